"""Decode text as Windows, spreadsheets and editors save it."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 2**16
_CODE_PAGES = ("cp1252", "cp850", "cp1253", "cp1251", "cp932", "gbk", "cp949", "big5")
_UNIT = re.compile(r"(?<![^\W_])([µμ]V|мк?В)\b")


def wide_or_marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 show."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:2000]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def encoding_of(content: bytes) -> str:
    """Judge by the first bytes. A code page shows itself by spelling µV, or is taken as Western."""
    if encoding := wide_or_marked_encoding(content):
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content[:_SAMPLE_BYTES])
    except UnicodeDecodeError:
        pages = (
            page for page in _CODE_PAGES if _UNIT.search(content[:4096].decode(page, "ignore"))
        )
        return next(pages, _CODE_PAGES[0])
    return "utf-8"


def decode(content: bytes) -> str:
    return content.decode(encoding_of(content), "replace").lstrip("\ufeff")
