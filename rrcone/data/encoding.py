"""From bytes to text."""

import codecs
import re

from rrcone.data.code_pages import code_page
from rrcone.data.wording import option
from rrcone.errors import InputError, Message

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode by the given encoding, the byte-order mark or the bytes' look. Lines end in LF."""
    name = encoding or _marked(content)
    text = _as(content, name) if name else _unmarked(content, notes)
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if "\x00" in text:
        raise InputError(
            "The file has NUL bytes, so it is neither text nor a workbook. "
            f"Save it as CSV or .xlsx; if it is text, pass {option('encoding')}."
        )
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    return text.replace("\ufeff", "")


def _as(content: bytes, name: str) -> str:
    try:
        return content.decode(name)
    except LookupError:
        raise InputError(
            f"There is no encoding {name!r}. Pass one such as cp1252 to {option('encoding')}."
        ) from None
    except ValueError as error:
        raise InputError(
            f"The file is not {name} text ({error}). "
            f"Save it as UTF-8, or pass {option('encoding')}."
        ) from error


def _marked(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unmarked(content: bytes, notes: list[str]) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = content[max(0, error.start - 2**16) : error.start + 2**16]
    if b"\x00" in sample:
        return content.decode("latin-1")  # for the caller to refuse
    partly = sample.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", partly))
    if len(re.findall("[^\x00-\x7f]", partly)) >= 3 * strays:
        notes.append("The text is UTF-8 but for some stray bytes, which were read as cp1252.")
        return content.decode("utf-8", "surrogateescape").translate(_STRAYS)
    name = code_page(sample)
    remedy = f"if names look wrong, pass {option('encoding')}"
    notes.append(Message(f"The text is not UTF-8 and was read as {name}; {remedy}."))
    return _as(content, name)
