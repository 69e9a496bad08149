"""The uncertainty set that the flags make of capital market assumptions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import rrcone as rr
from rrcone.cli.options import Estimation, Reading
from rrcone.cli.options.base import name_list, refuse
from rrcone.cli.options.reading import CHOICES
from rrcone.report.wording import counted


def are_assumptions(files: Sequence[Path], reading: Reading) -> bool:
    """Tell assumptions from histories."""
    from rrcone.data.assumptions import holds_assumptions

    return holds_assumptions(files, reading.sheet)


def read(files: Sequence[Path], flags: Estimation, reading: Reading) -> "rr.Assumptions":
    """Read the files, with the set that the flags ask for in place of their own."""
    return reshaped(rr.read_assumptions(files, **arguments(files, reading)), flags, files[0])


def arguments(files: Sequence[Path], reading: Reading) -> dict[str, Any]:
    """Return the keyword arguments of `read_assumptions` that the flags give."""
    given = {name: value for name, value in reading.given().items() if name not in CHOICES}
    for_history = [name for name in given if name not in ("encoding", "sheet", "assets", "gaps")]
    refuse(for_history, f"it is for a history, and {files[0]} holds annual assumptions")
    if reading.assets:
        given["assets"] = [name for text in reading.assets for name in name_list(text)]
    return given | reading.choices()


def reshaped(given: "rr.Assumptions", flags: Estimation, file: Path) -> "rr.Assumptions":
    """Put the set that the flags ask for in place of the assumptions' own."""
    from rrcone.data.assumptions.assembly import LONE

    for_history = sorted(flags.given().keys() - {"set_", "years", "confidence", "radius"})
    refuse(for_history, f"it is for a history, and {file} holds annual assumptions")
    size = {name: value for name, value in flags.given().items() if name != "set_"}
    within, kind = given.uncertainty, flags.set_ or ("ellipsoid" if size else None)
    if kind == "ellipsoid":
        if flags.years is None and not isinstance(within, rr.Ellipsoid):
            raise rr.InputError(
                "An ellipsoid needs standard errors. Add --years with the years of evidence, or "
                "give a lone forecast a column headed 'Standard error'."
            )
        if flags.radius is not None:
            refuse(size.keys() & {"confidence"}, "--radius sets the size")
        if flags.years is not None:
            given = replace(given, errors=None, years=size.pop("years"))
        notes = tuple(note for note in given.notes if note != LONE)
        return replace(given, uncertainty=given.ellipsoid(**size), notes=notes)
    refuse(size, "it belongs to --set ellipsoid")
    if kind in (None, within.kind):
        return given
    if not isinstance(within, rr.Scenarios) or kind not in ("polytope", "box"):
        raise rr.InputError(f"--set {kind} cannot be made from these assumptions. Leave it out.")
    if kind == "polytope":
        mixtures = rr.Polytope(given.returns.T, within.covariances, names=given.scenarios)
        return replace(given, uncertainty=mixtures)
    if within.fixed_covariance is None:
        raise rr.InputError("--set box needs one set of volatilities and correlations for all.")
    ends = given.returns.min(axis=1), given.returns.max(axis=1)
    return replace(given, uncertainty=rr.Box(*ends, within.fixed_covariance))


def describe(given: "rr.Assumptions", flags: Estimation) -> str:
    """Name the set in a phrase."""
    within, several = given.uncertainty, given.returns.shape[1] > 1
    if isinstance(within, rr.Ellipsoid):
        errors = "its standard errors"
        if given.errors is None:
            errors = f"{given.years:g} years of evidence"
        centre = "the average forecast" if several else "the forecast"
        return f"{replace(flags, set_='ellipsoid').describe()}, around {centre}, from {errors}"
    if isinstance(within, rr.Box):
        ends = "its lowest and its highest forecast" if flags.set_ else "its low and its high"
        return f"each asset's expected return anywhere between {ends}"
    mixed = "every mixture of " if isinstance(within, rr.Polytope) else ""
    return f"{mixed}the {counted(len(given.scenarios), 'forecast')}" if several else "none"
