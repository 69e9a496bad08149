"""From a path to bytes: size limits and compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from rrcone.data.wording import listing
from rrcone.errors import InputError

FilePath = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
MAX_CELLS = 20_000_000
MAX_ROWS = 5_000_000

_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def too_large() -> InputError:
    """The error for a file beyond any of the size limits."""
    return InputError(
        f"The file is beyond the size limit of {MAX_BYTES // 2**20} MB (once decompressed), "
        f"{MAX_CELLS:,} cells or {MAX_ROWS:,} rows. Keep only the assets and dates that you need."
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


def read_bytes(path: FilePath) -> bytes:
    """Return a file's content, decompressed. A workbook comes back as its zip archive."""
    try:
        file = Path(path).expanduser()
        if file.stat().st_size > MAX_BYTES:
            raise too_large()
        with file.open("rb") as stream:
            content = _bounded(stream)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the file: {reason}. Check the path.") from error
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
