"""The layout of a saved result."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from rrcone.api.result import Evidence, Prior, Result, Stats, Status, WorstCase
from rrcone.base import inputs
from rrcone.certificate.check import Certificate
from rrcone.methods.context import Progress
from rrcone.problem.mandate import Mandate
from rrcone.problem.objectives import MaxReturn, MinVariance, Sharpe, Utility
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem, Units
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, Polytope, Scenarios
from rrcone.storage.values import array, pack, plain, unpack

_OBJECTIVES: dict[str, Any] = {c.__name__: c for c in (Utility, MinVariance, MaxReturn, Sharpe)}
_SETS: dict[str, Any] = {c.__name__: c for c in (Scenarios, Polytope, Ellipsoid, Box, FactorSet)}
_NUMBERS = ("value", "lower", "upper", "gap", "tolerance")


def to_document(result: Result) -> dict[str, Any]:
    """Return the result as JSON values."""
    evidence, worst, prior = result._evidence, result.worst_case, result.prior
    problem = evidence.problem
    # A covariance that the problem fixes is written there alone.
    shared = problem.uncertainty.fixed_covariance is not None
    document = {
        **{name: getattr(result, name) for name in ("criterion", "status", *_NUMBERS)},
        "assets": result.assets,
        "weights": result.weights,
        "notes": result.notes,
        "worst_case": worst and _fields(worst) | ({"covariance": None} if shared else {}),
        "prior": prior and _fields(prior) | ({"covariances": None} if shared else {}),
        "stats": asdict(result.stats),
        "problem": {
            "objective": _tagged(problem.objective, _OBJECTIVES),
            "uncertainty": _tagged(problem.uncertainty, _SETS),
            "constraints": _fields(problem.mandate),
            **{name: getattr(problem, name) for name in ("adversary", "scaled", "rivals")},
        },
        "units": asdict(evidence.units),
    }
    return {**plain(document), "certificate": pack(evidence.certificate)}


def from_document(document: dict[str, Any]) -> Result:
    """Invert `to_document`. The problem is validated as if the user had posed it."""
    weights, assets = array(document["weights"]), document["assets"]
    problem = _problem(document["problem"], Criterion(document["criterion"]), weights)
    units = Units(**{k: inputs.number(v, k, least=1e-300) for k, v in document["units"].items()})
    certificate = unpack(document["certificate"])
    if not isinstance(certificate, Certificate):
        raise ValueError("it has no certificate")
    stats, shared = document["stats"], problem.uncertainty.fixed_covariance
    trace = tuple(Progress(**_numbers(step, "lower", "upper", "gap")) for step in stats["trace"])
    worst, prior = document["worst_case"], document["prior"]
    if worst is not None:
        worst = WorstCase(**_numbers(_arrays(worst), "regret"))
        worst = worst if shared is None else replace(worst, covariance=shared)
    if prior is not None:
        prior = Prior(**_arrays(prior) | ({} if shared is None else {"covariances": shared}))
    return Result(
        weights=weights,
        assets=None if assets is None else inputs.as_labels(assets, "assets"),
        criterion=problem.criterion.value,
        status=Status(document["status"]),
        worst_case=worst,
        prior=prior,
        stats=Stats(
            **stats | {"trace": trace, "details": _numbers(stats["details"], *stats["details"])}
        ),
        notes=tuple(map(str, document["notes"])),
        _evidence=Evidence(problem, units, certificate),
        **{name: float(document[name]) for name in _NUMBERS},
    )


def _problem(entry: dict[str, Any], criterion: Criterion, weights: Any) -> Problem:
    problem = pose(
        criterion,
        _built(entry["objective"], _OBJECTIVES),
        _built(entry["uncertainty"], _SETS),
        adversary=entry["adversary"],
        scaled=entry["scaled"],
        rivals=entry["rivals"],
        held=weights if criterion is Criterion.MAX_REGRET else None,
    )
    limits = dict(entry["constraints"])
    names = tuple(map(str, limits.pop("row_names")))
    limits = _arrays(limits)
    limits["rows"] = limits["rows"].reshape(len(names), problem.size)
    for name, value in limits.items():
        if name.startswith("max_"):
            inputs.optional_number(value, name, least=0)
        elif name != "rows" and np.shape(value) != (len(names) if "row" in name else problem.size,):
            raise ValueError(f"the constraint {name} has the wrong length")
    inputs.number(limits["costs"].min(), "costs", least=0)
    return replace(problem, mandate=Mandate(row_names=names, **limits))


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _tagged(instance: Any, classes: dict[str, Any]) -> dict[str, Any]:
    kind = next(name for name, cls in classes.items() if isinstance(instance, cls))
    return {
        "kind": kind,
        **{field.name: getattr(instance, field.name) for field in fields(classes[kind])},
    }


def _built(entry: dict[str, Any], classes: dict[str, Any]) -> Any:
    return classes[entry["kind"]](**{key: value for key, value in entry.items() if key != "kind"})


def _arrays(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: array(value) if isinstance(value, list) else value for key, value in entry.items()}


def _numbers(entry: dict[str, Any], *names: str) -> dict[str, Any]:
    return entry | {name: float(entry[name]) for name in names if entry[name] is not None}
