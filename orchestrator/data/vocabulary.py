"""Names that carry a meaning. Alone they decide nothing: values must bear them out."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(2**16)
def key(name: str) -> str:
    """A name without case, accents and punctuation; a placeholder for no name gives nothing."""
    if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+|__index_level_\d+__", name):
        return ""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())


def _words(text: str) -> frozenset[str]:
    return frozenset(map(key, text.split()))


DATES = _words(
    "date dates datetime timestamp time day month year period caldt yyyymm yyyymmdd tradedate "
    "data datum fecha jour tarih дата 日期 日付 날짜 일자"
)
NAMES = _words("name names nom nombre nome nazwa naam 名称")
UNIT_LABELS = _words("currency curr ccy unit units multiplier währung einheit devise moneda")
_CURRENCIES = _words(
    "usd eur gbp gbx jpy chf cad aud nzd cny cnh rmb hkd sgd twd krw inr idr thb myr sek nok dkk "
    "pln czk huf try rub ils zar brl mxn clp"
)
RETURNS = _words("return returns ret rets dailyreturn totalreturn")
ADJUSTED_CLOSES = _words("adjclose adjustedclose adjusted adjprice closeadj 調整後終値")
CLOSES = _words(
    "close closelast closeprice closingprice last lastprice pxlast price prices prc "
    "zamkniecie schluss schlusskurs zuletzt dernier cloture cierre ultimo fechamento chiusura "
    "закрытие 收盘 收盘价 收盤 收盤價 終値 종가"
)
VOLUMES = _words(
    "volume vol volumen volumi wolumen umsatz turnover hacim объем 成交量 出来高 거래량"
)
OPENS = _words(
    "open otwarcie eroffnung ouverture apertura abertura открытие 开盘 开盘价 開盤 始値 시가"
)
FIELDS = ADJUSTED_CLOSES | CLOSES | VOLUMES | OPENS
FIELDS |= _words("high low change dividends stocksplits capitalgains")
VALUES = _words(
    "value values amount pnl pl plamount pnlamount profit loss losses meanloss verlust schaden"
)

# What a column numbers or names: see `subject`.
TICKERS = _words(
    "ticker tickers symbol asset name stock security instrument permno isin code id tic variable"
)
BOOKS = TICKERS | _words(
    "book books desk portfolio trade position line lob lineofbusiness summary account entity "
    "segment fund treaty contract layer policy riskclass riskfactor agg"
)
SCENARIOS = _words(
    "scenario scenarios scen sim sims simulation trial path iteration iter run draw "
    "replication szenario escenario pfad stress stressscenario stresstest"
)
YEARS = _words("year yr period simyear simulationyear simulatedyear jahr annee ano")
STEPS = YEARS | _words("time t step timestep month quarter week day hour minute tenor horizon")
EVENTS = _words("event occurrence ereignis")
SAMPLES = _words("sample sidx")
REALISATIONS = _words("rlz realisation realization branch")
PROBABILITIES = _words(
    "probability probabilities prob probs likelihood chance periodweight scenarioweight "
    "wahrscheinlichkeit probabilite probabilidad"
)
WEIGHTS = _words("p w wt wgt wght weight weights gewicht likelihoodratio")
TOTALS = _words(
    "total totals all sum subtotal grandtotal aggregate overall firmwide gesamt "
    "summe somme totale suma 合计"
)
_NUMBERING = _words("id no nr num number idx index key name label")
_SUBJECTS = SCENARIOS | STEPS | EVENTS | SAMPLES | REALISATIONS | BOOKS

# Words within a name: see `mentions`.
LOSS = _words("loss losses claim claims verlust verluste schaden perte pertes perdida perdidas")
GAIN = _words("profit profits gain gains gewinn pnl premium income revenue stop ratio")
MONEY = _words("pnl pl profit amount")
VARIANTS = _words("type quantile percentile perspective perspcode measure basis version")
MODELS = _words("model vendor provider view perspective perspcode")
RATE = _words("rate frequency freq lambda")
DESCRIPTION = _words("num count code percentile quantile rank std stddev sd exposure")
STATISTIC = re.compile(
    r"(?i)^(grand |sub)?(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|sd|std(\W?dev)?"
    r"|count|aal|mtm|npv|notional|highest|lowest|(t|c)?var\W*[\d.,% ]*|1\W?in\W?\d+)\W*$"
    r"|percentile|quantile|deviation|^number of|return ?period|(peer|group|category) (av|me)"
    r"|magnitude|(^|[ _])(lon|lat|longitude|latitude|depth)$"
)


@lru_cache(2**16)
def words_in(name: str) -> tuple[str, ...]:
    """The keys of its words, also where capitals alone part them."""
    name = re.sub(r"(?i)(?<![a-z])p ?[n&/] ?l(?![a-z])", " pnl ", name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", name)
    return tuple(own for word in re.split(r"[\s_.,:;/()\[\]#-]+", spaced) if (own := key(word)))


def mentions(name: str, vocabulary: frozenset[str] | set[str]) -> bool:
    return not vocabulary.isdisjoint(words_in(name))


def mentions_losses(name: str) -> bool:
    return mentions(name, LOSS) and not mentions(name, GAIN)


def are_losses(names: list[str], kind: str | None) -> bool:
    return kind == "losses" or any(map(mentions_losses, names))


def counts_steps(name: str) -> bool:
    return subject(name) in STEPS or not STEPS.isdisjoint(words_in(name)[-1:])


def is_a_value(name: str) -> bool:
    """Whether it says what the numbers are, and not whose they are."""
    return key(name) in VALUES | RETURNS | CLOSES | ADJUSTED_CLOSES


def subject(name: str) -> str:
    """What a column numbers or names: `scenario` for Scenario No. and scenario_id alike."""
    stems = (key(name).removesuffix(end) for end in _NUMBERING)
    return next((stem for stem in stems if stem in _SUBJECTS), key(name))


def is_a_currency(cell: str) -> bool:
    return cell.lower() in _CURRENCIES or bool(re.fullmatch("[A-Z]{0,2}[$£€¥]", cell))


def is_field(name: str) -> bool:
    return key(name) in FIELDS or name.upper().startswith("PX_")


def folded(name: str) -> str:
    """The same for all spellings of a name that differ only in case or in Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold()
