"""Between the fields of a result and the keys of the schema."""

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.problem.constraints import TERMS
from rrcone.problem.constraints.impact import POWERS
from rrcone.problem.covariance import is_factored
from rrcone.problem.factor_stack import ScenarioCovariance
from rrcone.problem.mandate import Mandate
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.required import BASES
from rrcone.storage.records import Evidence, Prior
from rrcone.storage.schema import RESULT

_ABSENT = {"lower": -np.inf, "upper": np.inf, "max_trade": np.inf}


def to_document(result: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a result as JSON values."""
    parts = SimpleNamespace(**result, **vars(result["_evidence"]))
    if parts.problem.uncertainty.fixed_covariance is not None:
        worst, prior = parts.worst_case, parts.prior
        parts.worst_case = worst and replace(worst, covariance=None)
        parts.prior = prior and SimpleNamespace(**vars(prior) | {"covariances": None})
    if parts.worst_case and len(parts.worst_case.ties) == 1:
        parts.worst_case = replace(parts.worst_case, ties=())  # as in version 1, which has no ties
    return dict(RESULT.write(parts))


def from_document(document: dict[str, Any], version: int) -> dict[str, Any]:
    """Invert `to_document`. The problem is validated as if the user had posed it."""
    result: dict[str, Any] = RESULT.read(document, version)
    problem = _problem(result.pop("problem"), Criterion(result["criterion"]), result["weights"])
    worst, prior = result["worst_case"], result["prior"]
    shared = problem.uncertainty.fixed_covariance
    if worst and worst.covariance is None:
        result["worst_case"] = replace(worst, covariance=shared)
    elif worst and is_factored(worst.covariance):
        result["worst_case"] = replace(worst, covariance=ScenarioCovariance.of(worst.covariance))
    if worst and worst.scenario is not None and not worst.ties:
        result["worst_case"] = replace(result["worst_case"], ties=(worst.scenario,))
    if prior:
        prior.covariances = shared if prior.covariances is None else prior.covariances
        result["prior"] = Prior(**vars(prior))
    result["_evidence"] = Evidence(problem, result.pop("units"), result.pop("certificate"))
    return result


def _problem(parts: dict[str, Any], criterion: Criterion, weights: Array) -> Problem:
    mandates = {name: part for name, part in parts.items() if isinstance(part, Mandate)}
    problem = pose(
        criterion,
        **{name: part for name, part in parts.items() if name not in mandates and part is not None},
        held=weights if criterion is Criterion.MAX_REGRET else None,
    )
    checked: dict[str, Any] = {name: _checked(m, problem.size) for name, m in mandates.items()}
    return replace(problem, **checked)


def _checked(mandate: Mandate, size: int) -> Mandate:
    """Refuse a mandate that no `Constraints` resolves to."""
    count = len(mandate.row_names)
    mandate = replace(mandate, rows=mandate.rows.reshape(count, size))
    for name, value in vars(mandate).items():
        if isinstance(value, float):
            inputs.number(value, name, least=0)
        if not isinstance(value, np.ndarray):
            continue
        if name != "rows" and value.shape != (count if name.startswith("row") else size,):
            raise ValueError(f"the constraint {name} has the wrong length")
        absent = _ABSENT.get(name.removeprefix("row_"), 0.0)
        if not (np.isfinite(value) | (value == absent)).all():
            raise ValueError(f"the constraint {name} is infinite")
        if name in TERMS and not value.min() >= TERMS[name].least:
            raise ValueError(f"the constraint {name} must be {TERMS[name].least:g} or more")
    if mandate.impact_power not in POWERS:
        raise ValueError("the power of the impact is neither 1.5 nor 2")
    if mandate.impact is not None and not mandate.impact.any():
        raise ValueError("it has an impact of 0")
    if mandate.turnover_penalty is not None and mandate.max_turnover is None:
        raise ValueError("it has a penalty on turnover, but no limit")
    if (required := mandate.required) is not None:
        rows = [*required.rows]
        listed = rows and rows == [i for i in range(count) if i in rows]
        if not (listed and required.basis in BASES and mandate.row_lower[rows[0]] > -1):
            raise ValueError("its required return is malformed")
    if (soft := mandate.soft) is not None:
        ends = np.reshape([soft.lower, soft.upper, soft.penalties], (3, len(soft)))
        usable = (ends[0] <= ends[1]) & (ends[0] < np.inf) & (ends[1] > -np.inf) & (ends[2] >= 0)
        finite = np.isfinite(soft.rows).all() and np.isfinite(ends[2]).all()
        if not (len(soft) and usable.all() and finite and soft.rows.shape == (len(soft), size)):
            raise ValueError("its soft limits are malformed")
    return mandate
