"""A covariance in a problem file: a matrix, volatilities with correlations, or a risk model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rrcone.base import inputs
from rrcone.data.correlation import Fault, checked_correlations
from rrcone.data.history import History
from rrcone.data.labelled import read_matrix
from rrcone.data.problem_file.exposures import SPECIFIC, read_exposures
from rrcone.data.problem_file.long_form import read_long
from rrcone.data.problem_file.section import Section
from rrcone.data.wording import listing
from rrcone.errors import InputError
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.slips import looks_like_correlations

_FACTORS = ("factor_covariance", "factor_volatilities", "factor_correlations")


def square(section: Section, key: str, names: Sequence[str], order: Sequence[str] | None) -> Any:
    """A matrix over ``names``. Its lists follow ``order``, or else the order of its own rows."""
    section.require(key)
    if (long := read_long(section, key, None)) is not None:
        for i, j in np.argwhere(long.isna().to_numpy()):
            raise InputError(
                f"{section.where(key)} lacks {long.index[i]} with {long.index[j]}. Add it, as 0 if "
                "it is zero."
            )
        return long
    value = section.content[key]
    if isinstance(value, dict) and order is None:
        order = list(value)
    return section.matrix(key, order or names or None, order)


def covariance(
    section: Section, names: Sequence[str], order: Sequence[str] | None, prefix: str = ""
) -> pd.DataFrame:
    """The key ``covariance``, or ``volatilities`` with ``correlations``, each after ``prefix``."""
    whole, *parts = (prefix + key for key in ("covariance", "volatilities", "correlations"))
    if not any(key in section for key in parts):
        return square(section.scaled("covariance_unit", power=2), whole, names, order)
    section.require(*parts)
    section.refuse_both(whole, parts[0])
    deviations = pd.Series(volatilities(section, parts[0], order))
    order = list(order or deviations.index)
    deviations = inputs.vector(deviations, section.where(parts[0]), tuple(order))
    values = _correlations(section.scaled(None), parts[1], order)
    try:
        values = checked_correlations(values, order, section.notes.append, section.notes.append)
    except Fault as fault:
        raise InputError(f"{section.where(parts[1])}: {fault}") from None
    return pd.DataFrame(np.outer(deviations, deviations) * values, order, order)


def volatilities(section: Section, key: str, order: Sequence[str] | None) -> dict[str, float]:
    """Standard deviations, which must look like fractions."""
    found = section.scaled("unit").vector(key, order)
    if negative := [name for name, value in found.items() if value < 0]:
        raise InputError(f"{section.where(key)} is negative for {listing(negative)}. Correct it.")
    if (typical := np.median([*found.values()] or [0])) > 1.5 and section.checks_units:
        raise InputError(
            f"{section.where(key)} are about {typical:.3g}, which looks like percent. Write "
            f'fractions, or set {section.where("unit")} = "percent".'
        )
    return found


def _correlations(section: Section, key: str, order: list[str]) -> Any:
    """The matrix in order. Either triangle is enough, and so is each pair once."""
    value = section.get(key, dict, list, str)
    rows: dict[str, dict[str, float]] = {}
    if (long := read_long(section, key, None)) is not None:
        rows = long.to_dict("index")
    elif isinstance(value, str):
        frame = read_matrix(section.path(key), gaps=True)
        if isinstance(frame.index, pd.RangeIndex) and len(frame) == frame.shape[1]:
            frame.index = frame.columns
        rows = frame.to_dict("index")
    else:
        entries = section.rows(key, order)
        sizes = {
            n: len(row) for n, (s, at) in entries.items() if isinstance(row := s.content[at], list)
        }
        inputs.positions_of(entries, tuple(order), section.where(key))
        lower = all(size == order.index(name) + 1 for name, size in sizes.items())
        upper = all(size == len(order) - order.index(name) for name, size in sizes.items())
        for name, (parent, item) in entries.items():
            i = order.index(name)
            rows[name] = parent.vector(
                item, order[: i + 1] if lower else order[i:] if upper else order
            )
    matrix = np.full((len(order), len(order)), math.nan)
    places = inputs.positions_of(rows, tuple(order), section.where(key))
    for i, row in zip(places, rows.values(), strict=True):
        matrix[i, inputs.positions_of(row, tuple(order), section.where(key))] = [*row.values()]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, np.nan_to_num(np.diag(matrix), nan=1))
    for i, j in np.argwhere(np.isnan(matrix)):
        raise InputError(f"{section.where(key)} lacks {order[i]} with {order[j]}. Add it.")
    return matrix


def read_risk(
    section: Section, assets: list[str] | None, history: History | None, factors: History | None
) -> FactorCovariance:
    """The ``[risk]`` table: a factor model that is given, or else estimated from the history."""
    units = ("unit", "covariance_unit")
    section.allow(("exposures", "categories", *SPECIFIC, *_FACTORS, *units, "factors"))
    if history is not None and section.content.keys() <= {"factors"}:
        with section.spelling():
            return FactorCovariance.from_returns(
                history.returns,
                None if factors is None else factors.returns,
                factors=section.get("factors", int),
                periods_per_year=history.periods_per_year,
            )
    if "factors" in section or factors is not None:
        raise InputError(
            f"{section.where('factors')} and [factors] are for a risk model that is estimated "
            "from [history]. Remove them, or give nothing else under [risk]."
        )
    section.refuse_both(*SPECIFIC)
    exposures = read_exposures(section, assets)
    if SPECIFIC[1] in section:
        specific = pd.Series(volatilities(section, SPECIFIC[1], assets)) ** 2
    else:
        section.require(SPECIFIC[0])
        specific = pd.Series(section.scaled("covariance_unit", power=2).vector(SPECIFIC[0], assets))
    middle = None
    if any(key in section for key in _FACTORS):
        names = list(exposures.columns)
        middle = covariance(section, names, names, "factor_")
        # A vendor's model has factors to which none of these assets is exposed.
        inputs.positions_of(names, tuple(middle.columns), section.where("exposures"))
        if unused := [name for name in middle.columns if name not in names]:
            section.notes.append(f"No asset has an exposure to {listing(unused)}.")
            exposures = exposures.reindex(columns=middle.columns, fill_value=0.0)
        if looks_like_correlations(middle.reindex(middle.columns).to_numpy()):
            raise InputError(
                f"{section.where(_FACTORS[0])} has a diagonal of ones, as correlations do. Give it "
                f"as {_FACTORS[2]}, with {_FACTORS[1]}."
            )
    if assets is not None:  # and assets that are not in this universe
        exposures, specific = (part[part.index.isin(assets)] for part in (exposures, specific))
    with section.spelling():
        return FactorCovariance(exposures, specific, middle, assets=assets)
