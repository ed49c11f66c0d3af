"""Column names that carry a meaning. They support what the values show, and break ties."""

import re
import unicodedata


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
ROW_LABELS = _words(
    "scenario scenarios index id row no n t obs sim simulation path trial draw step"
)
TICKERS = _words(
    "ticker tickers symbol asset name stock security instrument permno isin code id tic variable"
)
NAMES = _words("name names nom nombre nome nazwa naam 名称")
UNIT_LABELS = _words("currency curr ccy unit units multiplier währung einheit devise moneda")
UNITS = _words(
    "usd eur gbp gbx jpy chf cad aud nzd cny cnh rmb hkd sgd twd krw inr idr thb myr sek nok dkk "
    "pln czk huf try rub ils zar brl mxn clp percent pct bp bps points"
)
RETURNS = _words("return returns ret rets dailyreturn totalreturn")
ADJUSTED_CLOSES = _words("adjclose adjustedclose adjusted adjprice closeadj 調整後終値")
CLOSES = _words(
    "close closelast closeprice closingprice last lastprice pxlast price prices prc "
    "zamkniecie schluss schlusskurs zuletzt dernier cloture cierre ultimo fechamento chiusura "
    "закрытие 收盘 收盘价 收盤 收盤價 終値 종가"
)
HIGHS = _words(
    "high highprice pxhigh najwyzszy hoch plushaut maximo maxima massimo макс максимум "
    "最高 最高价 最高價 高値 고가"
)
LOWS = _words(
    "low lowprice pxlow najnizszy tief plusbas minimo minima мин минимум "
    "最低 最低价 最低價 安値 저가"
)
VOLUMES = _words(
    "volume vol pxvolume volumen volumi wolumen umsatz turnover hacim объем 成交量 出来高 거래량"
)
OTHER_FIELDS = _words(
    "open openprice pxopen change dividends stocksplits capitalgains otwarcie eroffnung "
    "ouverture apertura abertura открытие 开盘 开盘价 開盤 始値 시가"
)
FIELDS = ADJUSTED_CLOSES | CLOSES | HIGHS | LOWS | VOLUMES | OTHER_FIELDS
VALUES = _words("value values")


def is_field(name: str) -> bool:
    return key(name) in FIELDS or name.upper().startswith("PX_")


def mentions_volume(name: str) -> bool:
    return "volum" in key(name) or any(key(word) in VOLUMES for word in re.split(r"[\W_]", name))
