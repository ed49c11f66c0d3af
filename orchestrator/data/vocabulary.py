"""Column names that carry a meaning."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATES = _words(
    "date dates datetime timestamp time day month year period caldt yyyymm yyyymmdd tradedate "
    "data datum fecha jour"
)
ROW_LABELS = _words(
    "scenario scenarios index id row no n t obs sim simulation path trial draw step"
)
TICKERS = _words(
    "ticker tickers symbol asset name stock security instrument permno isin code id tic variable"
)
RETURNS = _words("return returns ret rets dailyreturn totalreturn")
ADJUSTED_CLOSES = _words("adjclose adjustedclose adjusted adjprice closeadj")
CLOSES = _words(
    "close closelast closeprice closingprice last lastprice pxlast price prices prc "
    "zamkniecie schluss schlusskurs zuletzt dernier cloture cierre ultimo"
)
HIGHS = _words("high highprice pxhigh najwyzszy hoch plushaut maximo")
LOWS = _words("low lowprice pxlow najnizszy tief plusbas minimo")
OTHER_FIELDS = _words(
    "open openprice pxopen volume vol pxvolume change dividends stocksplits capitalgains "
    "otwarcie wolumen eroffnung volumen ouverture apertura"
)
FIELDS = ADJUSTED_CLOSES | CLOSES | HIGHS | LOWS | OTHER_FIELDS
VALUES = _words("value values")


def key(name: str) -> str:
    """A name without case, accents and punctuation; a placeholder for no name gives nothing."""
    if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+|__index_level_\d+__", name):
        return ""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())
