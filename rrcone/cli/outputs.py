"""The files that a command writes. They are checked before any work is done."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from rrcone import InputError, Result
from rrcone.cli import terminal
from rrcone.files import write_text
from rrcone.report.wording import names_of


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


def save(result: Result, paths: Iterable[Path]) -> None:
    """Write the whole result as JSON, or its weights as CSV."""
    from rrcone.data import weights_csv

    for path in paths:
        if path.suffix.lower() == ".json":
            result.save(path)
        else:
            weights = zip(names_of(result), result.weights.tolist(), strict=True)
            write_text(path, weights_csv(dict(weights)))
        announce(path)


def announce(path: Path) -> None:
    """Say that a file has been written."""
    terminal.remark("Note", f"Wrote {path}.")
