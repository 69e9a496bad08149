"""Saving and loading results as versioned JSON. The format is in ``docs/results.md``."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rrcone.base.files import write_text
from rrcone.base.version import __version__
from rrcone.errors import InputError, RRConeError
from rrcone.storage.document import from_document, to_document

FORMAT = "rrcone-result"
VERSION = 3
_FAULTS = ValueError, TypeError, AttributeError, IndexError, ArithmeticError, RecursionError


def write(path: str | os.PathLike[str], result: Mapping[str, Any]) -> None:
    """Write the fields of a result atomically, with one top-level key on each line."""
    signed = {**result, "written_by": __version__}
    document = {"format": FORMAT, "version": VERSION, **to_document(signed)}
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields of a result, from a file of any version."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a saved result, not {type(path).__name__}.")
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    foreign = InputError(
        f"{path} is not an rrcone result. Give a file written by Result.save or by "
        "rrcone solve --output result.json."
    )
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if content and FORMAT.encode() not in content[:200].replace(b"\0", b""):
            raise foreign from error
        raise InputError(
            f"{path} is truncated or damaged ({error}). Save or copy it again."
        ) from error
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise foreign
    version = document.pop("version", None)
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {VERSION} that this release "
            "reads. Upgrade rrcone."
        )
    try:
        if version not in range(1, VERSION + 1):
            raise ValueError(f"its version is {version!r}")
        with np.errstate(over="raise"):
            return from_document(document, version)
    except KeyError as error:
        raise InputError(f"{path} is damaged: it lacks {error}. Save or copy it again.") from error
    except (RRConeError, *_FAULTS) as error:
        reason = str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {reason}. Save or copy it again.") from error
