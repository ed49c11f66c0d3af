"""Text in any usual encoding and with any line end, as UTF-8 whose lines end in a line feed."""

import codecs
import re

import charset_normalizer

from orchestrator.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)
]
# What other code pages look like when read as Western: rare signs, or runs of accents.
_NOT_WESTERN = re.compile(r"[¤¦¨¬¯´¸¹¼¾ÐÞðþ\ufffd]|\w[³¿¥]\w|£[a-z]|[À-ÿ]{3}")  # noqa: RUF001


def decode(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:4096])
    if encoding is None and b"\0" in content[:4096]:
        raise InputError("it is not text, xlsx or Parquet: save it as one of those.")
    if encoding is None and not content.isascii():
        encoding = _guess(content, notes)
    if encoding is not None:
        try:
            content = content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
        except (UnicodeError, LookupError) as error:
            raise InputError(f"it is not {encoding} ({error}): set dataset.encoding.") from None
    if re.search(rb"\r[^\n]", content[:65536]) or content.endswith(b"\r"):
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _unmarked_utf16(head: bytes) -> str | None:
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return name
    return None


def _guess(content: bytes, notes: list[str]) -> str:
    try:
        content.decode()
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    # Only the words with foreign letters are evidence; the numbers would drown them.
    lines = [line for line in content.splitlines() if not line.isascii()][:200]
    sample = b" ".join(word for line in lines for word in re.findall(rb"[^\d,;\t]{2,}", line))
    encoding = "cp1252"
    if _NOT_WESTERN.search(sample.decode(encoding, errors="replace")):
        best = charset_normalizer.from_bytes(sample, cp_isolation=[*_CODE_PAGES, "gb18030"]).best()
        if best is None:
            raise InputError("its encoding is unclear: set dataset.encoding, such as cp1250.")
        encoding = best.encoding
    notes.append(f"Not UTF-8, so read as {encoding}; if names look wrong, set dataset.encoding.")
    return encoding
