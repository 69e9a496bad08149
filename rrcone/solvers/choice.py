"""Which back ends can be used here, and which one a name stands for."""

import importlib
import importlib.metadata
import importlib.util
from dataclasses import dataclass
from types import ModuleType

from rrcone.errors import InputError, SolverError

NAMES = ("mosek", "clarabel", "scs")


@dataclass(frozen=True)
class Choice:
    """The back end to use, with a note when ``"auto"`` had to pass over MOSEK.

    The note is ``routine`` if there is no licence at all, which is no news to the user.
    """

    name: str
    note: str | None = None
    routine: bool = False


@dataclass(frozen=True)
class SolverInfo:
    """One back end on this machine. ``reason`` says why it is not usable."""

    name: str
    installed: bool
    version: str | None
    usable: bool
    reason: str | None


def choose(name: str) -> Choice:
    """Resolve ``"auto"``, or check that the named back end can be used."""
    if name == "auto":
        return _automatic()
    if name not in NAMES:
        raise InputError(f"Unknown solver {name!r}. Choose auto, mosek, clarabel or scs.")
    module = back_end(name)
    if name == "mosek":
        module.require_licence()
    return Choice(name)


def available() -> tuple[SolverInfo, ...]:
    """Describe every back end."""
    return tuple(_describe(name) for name in NAMES)


def back_end(name: str) -> ModuleType:
    """Import the module of a back end, and with it the solver's package."""
    try:
        return importlib.import_module(f"rrcone.solvers.{name}")
    except (ImportError, OSError) as error:
        name = "highspy" if name == "highs" else name
        state = f"cannot be loaded ({error})" if _installed(name) else "is not installed"
        target = name if name in ("clarabel", "highspy") else f"'rrcone[{name}]'"
        raise SolverError(
            f"The package {name} {state}. Install it with: pip install {target}"
        ) from error


def _automatic() -> Choice:
    if not _installed("mosek"):
        return Choice("clarabel")
    try:
        licence = back_end("mosek").licence
    except SolverError:
        return Choice("clarabel", "MOSEK is installed but cannot be loaded, so auto is Clarabel.")
    if (refusal := licence.refusal()) is None:
        return Choice("mosek")
    note = f"MOSEK has no usable licence ({refusal}), so auto is Clarabel."
    return Choice("clarabel", note, routine=refusal.startswith(licence.ABSENT))


def _installed(name: str) -> bool:
    try:
        return importlib.util.find_spec(name) is not None
    except (ImportError, ValueError):
        return False


def _describe(name: str) -> SolverInfo:
    installed = _installed(name)
    try:
        version = importlib.metadata.version(name) if installed else None
    except importlib.metadata.PackageNotFoundError:
        version = None
    try:
        module = back_end(name)
        if name == "mosek" and (refusal := module.licence.refusal()):
            raise module.licence.error(refusal)
    except SolverError as error:
        return SolverInfo(name, installed, version, False, str(error))
    return SolverInfo(name, installed, version, True, None)
