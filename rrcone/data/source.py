"""From a path to bytes: size limits and compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

from rrcone.data.wording import listing
from rrcone.errors import InputError

FilePath = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
MAX_CELLS = 20_000_000
MAX_ROWS = 5_000_000
# What a long table may hold, against those three. It is parsed in bulk, into far less memory.
_LONG_BYTES, _LONG_CELLS, _LONG_ROWS = 4, 5, 2

_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def too_large() -> InputError:
    """The error for a file beyond any of the size limits."""
    megabytes = MAX_BYTES // 2**20
    return InputError(
        f"The file is beyond the size limit of {megabytes} MB (once decompressed), "
        f"{MAX_CELLS:,} cells or {MAX_ROWS:,} rows; or, for text or Parquet with a row for each "
        f"date and asset, {_LONG_BYTES * megabytes:,} MB, {_LONG_CELLS * MAX_CELLS:,} cells or "
        f"{_LONG_ROWS * MAX_ROWS:,} rows. Keep only the assets and dates that you need."
    )


def file_list(paths: Sequence[FilePath | Sequence[FilePath]]) -> list[FilePath]:
    """Flatten arguments that are paths or lists of paths."""
    files: list[FilePath] = []
    for path in paths:
        many = isinstance(path, list | tuple | set | Iterator)
        for file in path if many else [path]:  # type: ignore[union-attr]
            if not isinstance(file, str | os.PathLike):
                raise InputError(f"Expected the path of a file, not a {type(file).__name__}.")
            files.append(file)
    if not files:
        raise InputError("There is no file to read. Pass at least one path.")
    return files


def check_size(size: int, rows: int, cells: int, *, long: bool = False) -> None:
    """Refuse more bytes, rows or cells than a file may hold."""
    if long:
        size, rows, cells = size // _LONG_BYTES, rows // _LONG_ROWS, cells // _LONG_CELLS
    if size > MAX_BYTES or rows > MAX_ROWS or cells > MAX_CELLS:
        raise too_large()


def read_bytes(path: FilePath, is_long: Callable[[bytes], bool] = lambda head: False) -> bytes:
    """Return a file's content, decompressed. A workbook comes back as its zip archive.

    ``is_long`` says from its first megabyte whether the content may pass the usual limit.
    """
    try:
        file = Path(path).expanduser()
        check_size(size := file.stat().st_size, 0, 0, long=True)
        with file.open("rb") as stream:
            content = (
                stream.read(size)
                if file.is_file() and 0 < size <= MAX_BYTES
                else _bounded(stream, is_long)
            )
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the file: {reason}. Check the path.") from error
    try:
        # Twice, as a browser may gzip a download that is already compressed.
        return _unpack(_unpack(content, is_long), is_long)
    except _DAMAGE as error:
        raise InputError(
            f"The compressed file is damaged or locked ({error}). Download or save it again."
        ) from error


def is_zip(content: bytes) -> bool:
    """Whether the bytes begin a zip archive, as a workbook's do."""
    return content.startswith(b"PK\x03\x04")


def _bounded(stream: io.BufferedIOBase | IO[bytes], is_long: Callable[[bytes], bool]) -> bytes:
    head, content, long = stream.read(2**20), io.BytesIO(), False
    chunk = head
    while chunk:
        content.write(chunk)
        long = long or (content.tell() > MAX_BYTES and is_long(head))
        check_size(content.tell(), 0, 0, long=long)
        chunk = stream.read(2**20)
    return content.getvalue()


def _unpack(content: bytes, is_long: Callable[[bytes], bool]) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(content)), is_long)
    if re.match(rb"BZh\d1AY&SY", content):
        return _bounded(bz2.BZ2File(io.BytesIO(content)), is_long)
    if content.startswith(b"\xfd7zXZ\x00"):
        return _bounded(lzma.LZMAFile(io.BytesIO(content)), is_long)
    return _unzip(content, is_long) if is_zip(content) else content


def _unzip(content: bytes, is_long: Callable[[bytes], bool]) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            check_size(sum(member.file_size for member in archive.infolist()), 0, 0)
            return content
        if "mimetype" in names:
            raise InputError("This is an OpenDocument file. Save it as .xlsx or CSV.")
        names = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
        if len(names) != 1:
            raise InputError(
                f"The zip archive holds {len(names)} files ({listing(names)}). "
                "Unpack it and pass the files that you want."
            )
        with archive.open(names[0]) as member:
            return _bounded(member, is_long)
