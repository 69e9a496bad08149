"""From a path to text: size limits, compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path

from rrcone.data.wording import listing, option
from rrcone.errors import InputError

FilePath = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
MAX_CELLS = 20_000_000
MAX_ROWS = 5_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def too_large() -> InputError:
    """The error for a file beyond any of the size limits."""
    return InputError(
        f"The file is beyond the size limit of {MAX_BYTES // 2**20} MB (once decompressed), "
        f"{MAX_CELLS:,} cells or {MAX_ROWS:,} rows. Keep only the assets and dates that you need."
    )


def read_bytes(path: FilePath) -> bytes:
    """Return a file's content, decompressed. A workbook comes back as its zip archive."""
    try:
        file = Path(path).expanduser()
        if file.stat().st_size > MAX_BYTES:
            raise too_large()
        with file.open("rb") as stream:
            content = _bounded(stream)
    except OSError as error:
        raise InputError(
            f"Cannot read the file: {error.strerror or error}. Check the path."
        ) from error
    try:
        # Twice, as a browser may gzip a download that is already compressed.
        return _unpack(_unpack(content))
    except _DAMAGE as error:
        raise InputError(
            f"The compressed file is damaged or locked ({error}). Download or save it again."
        ) from error


def is_zip(content: bytes) -> bool:
    """Whether the bytes begin a zip archive, as a workbook's do."""
    return content.startswith(b"PK\x03\x04")


def _bounded(stream: io.BufferedIOBase | zipfile.ZipExtFile) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        if size > MAX_BYTES:
            raise too_large()
        chunks.append(chunk)
    return b"".join(chunks)


def _unpack(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if re.match(rb"BZh\d1AY&SY", content):
        return _bounded(bz2.BZ2File(io.BytesIO(content)))
    if content.startswith(b"\xfd7zXZ\x00"):
        return _bounded(lzma.LZMAFile(io.BytesIO(content)))
    return _unzip(content) if is_zip(content) else content


def _unzip(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large()
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return content
        if "mimetype" in names:
            raise InputError("This is an OpenDocument file. Save it as .xlsx or CSV.")
        names = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
        if len(names) != 1:
            raise InputError(
                f"The zip archive holds {len(names)} files ({listing(names)}). "
                "Unpack it and pass the files that you want."
            )
        return archive.read(names[0])


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode text by the given encoding, its byte-order mark, or its look, with LF line ends."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "This is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV."
        )
    name = encoding or _unicode_form(content) or _code_page(content, notes)
    try:
        text = content.decode(name)
    except LookupError:
        raise InputError(
            f"There is no encoding {name!r}. Pass one such as cp1252 to {option('encoding')}."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"The file is not {name} text ({error}). Save it as UTF-8, or pass {option('encoding')}."
        ) from error
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if "\x00" in text:
        raise _not_text()
    return (
        text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )


def _not_text() -> InputError:
    return InputError(
        "The file is neither text nor an .xlsx workbook. Save it as CSV or .xlsx; "
        f"if it is text, pass {option('encoding')}."
    )


def _unicode_form(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(content: bytes, notes: list[str]) -> str:
    if b"\x00" in content[:4096]:
        raise _not_text()
    name = "cp1252"
    # Detectors mistake a few accents among digits for exotic scripts, so they are asked only
    # about whole words of high bytes, or bytes that Windows-1252 lacks.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        words = re.findall(rb"[^,;\t\r\n]+", content[: 2**18])
        best = from_bytes(b" ".join(word for word in words if not word.isascii())).best()
        name = best.encoding if best else "latin-1"
    notes.append(
        f"The text is not UTF-8 and was read as {name}; if names look wrong, "
        f"pass {option('encoding')}."
    )
    return name
