"""Writing a file so that a reader sees the old content or the new, never part of it."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rrcone.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to ``path`` on success."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        if target.exists() and not (target.is_file() or target.is_dir()):
            yield target  # a pipe or a device cannot be replaced
            return
        # Asked first, since Windows would not delete a scratch file with a read-only mode.
        if target.is_file() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only")
        scratch.touch()
        if target.is_file():
            scratch.chmod(target.stat().st_mode)
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a file in a folder that exists and that you may write to."
        ) from error
    finally:
        with suppress(OSError):  # it is gone, or its removal must not hide the first error
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
