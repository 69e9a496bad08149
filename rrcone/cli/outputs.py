"""The files that a command writes. They are checked before any work is done."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from rrcone import InputError, Result, RRConeError
from rrcone.api.outline import as_read, names_of
from rrcone.base.files import write_text
from rrcone.cli import terminal


def require_writable(
    wanted: Iterable[tuple[str, Path | None, Sequence[str]]], inputs: Iterable[Path]
) -> None:
    """Check each ``(flag, path, suffixes)``, so that no solve is lost to a bad file name."""
    sources = [source for source in inputs if source.exists()]
    for flag, path, suffixes in wanted:
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise InputError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}.")
        target = Path(os.path.realpath(path))
        if fault := _obstacle(target):
            raise InputError(f"Cannot write {flag} {path}: {fault}. Choose another place.")
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{flag} {path} would overwrite an input. Choose another name.")


def _obstacle(target: Path) -> str | None:
    try:
        if target.is_dir():
            return "it is a folder"
        if not target.parent.is_dir():
            return "its folder does not exist"
    except OSError as error:
        return str(error.strerror)
    allowed = os.access(target.parent, os.W_OK) and (
        not target.exists() or os.access(target, os.W_OK)
    )
    return None if allowed else "you may not write there"


class Delivery:
    """Writes files one by one. A failure, such as a full disk, costs only its own file."""

    def __init__(self) -> None:
        self._failures: list[str] = []

    def write(self, path: Path, writer: Callable[[Path], object]) -> None:
        try:
            writer(path)
        except RRConeError as error:
            self._failures.append(str(error))
        else:
            announce(path)

    def finish(self) -> None:
        """Raise the failures, once everything else has been delivered."""
        if self._failures:
            raise RRConeError(" ".join(self._failures))


def save(result: Result, path: Path, *, annual: bool, fees: dict[str, float] | None) -> None:
    """Write the whole result as JSON, or its weights as CSV."""
    from rrcone.data import weights_csv

    if path.suffix.lower() == ".json":
        as_read(result, annual, fees).save(path)
    else:
        weights = zip(names_of(result), result.weights.tolist(), strict=True)
        write_text(path, weights_csv(dict(weights)))


def announce(path: Path) -> None:
    """Say that a file has been written."""
    terminal.remark("Note", f"Wrote {path}.")
