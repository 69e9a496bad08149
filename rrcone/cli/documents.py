"""What ``--json`` prints."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any

import rrcone as rr
from rrcone.api.outline import Objective
from rrcone.base.arrays import Array
from rrcone.cli.job import Job
from rrcone.cli.messages import for_command
from rrcone.report import Comparison, Portfolio, risk
from rrcone.report.growth import Projection
from rrcone.report.wording import scale_for

# A prior with hundreds of scenarios for thousands of assets would be a hundred megabytes of text.
_MOST_NUMBERS, _LIKELIEST = 250_000, 10


def answer(
    comparison: Comparison, job: Job, notes: Sequence[str], projection: Projection | None = None
) -> dict[str, Any]:
    """Describe the result of ``solve`` or ``audit``."""
    result, assets = comparison.result, comparison.assets
    stats, signals = asdict(result.stats), comparison.outline.signals
    del stats["trace"]
    document = {
        "weights": by_name(assets, result.weights),
        **_bounds(result),
        "criterion": result.criterion,
        "annual": comparison.outline.annual,
        "unit": scale_for(comparison.outline).unit,
        "objective": _objective(job.objective),
        **job.goals,
        "uncertainty": job.region,
        "scenarios": comparison.scenarios or None,
        "signals": signals and by_name(signals.names, signals.weights),
        "data": data(job.history),
        "worst_case": _worst_case(assets, result.worst_case),
        "prior": _prior(assets, result.prior),
        "comparison": {key(p.name): _portfolio(assets, p) for p in comparison.portfolios},
        **_regrets(comparison),
        **_providers(comparison),
        "growth": _growth(comparison, projection or Projection()),
        "risk": _risk(comparison),
        "limits": [_limit(assets, limit) for limit in result.binding],
        "price_note": result.price_note,
        "costs": result.costs,
        "stats": stats,
        **remarks([*job.notes, *notes], job.warnings),
    }
    if result.criterion == "max_regret":
        document["least_regret"] = _bounds(comparison.least) if comparison.least else None
    return document


def data(history: "rr.History | None") -> dict[str, Any]:
    """Describe a history. Every value is null for a problem that has none."""
    if history is None:
        return dict.fromkeys(("observations", "periods_per_year", "start", "end", "kind", "unit"))
    return {
        "observations": history.observations,
        "periods_per_year": history.periods_per_year,
        "start": date(history.start),
        "end": date(history.end),
        "kind": history.kind,
        "unit": history.unit,
    }


def date(moment: Any) -> str | None:
    """Write a date in ISO form, with its time only if it has one."""
    if not hasattr(moment, "isoformat"):
        return None if moment is None else str(moment)
    return str(moment.isoformat()).removesuffix("T00:00:00")


def remarks(notes: Sequence[str], warnings: Sequence[str]) -> dict[str, list[str]]:
    """Repeat what standard error was told."""
    return {"notes": [*map(for_command, notes)], "warnings": [*map(for_command, warnings)]}


def key(name: str) -> str:
    """Spell a portfolio's name as a key."""
    return name.replace(" ", "_")


def by_name(assets: Sequence[str], values: Array) -> dict[str, float]:
    """Label a number for each asset."""
    return dict(zip(assets, (values + 0.0).tolist(), strict=True))


def _bounds(result: rr.Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("value", "lower", "upper", "gap", "status")}


def _objective(objective: Objective) -> dict[str, Any]:
    parameters = {name: value for name, value in vars(objective).items() if name != "liabilities"}
    origin = "surplus" if objective.hedged else "active"
    active = {} if parameters.pop("benchmark", None) is None else {origin: True}
    return {"kind": objective.kind, **parameters, **active}


def _growth(comparison: Comparison, projection: Projection) -> dict[str, Any] | None:
    if projection.obstacle(comparison):
        return None
    names, columns = projection.columns(comparison)
    figures = {heading: cells.tolist() for heading, cells in columns.items()}
    return {"horizon": projection.horizon, "forecasts": names, "table": figures}


def _risk(comparison: Comparison) -> dict[str, Any]:
    split = risk.of(comparison)
    table = split.to_frame().set_axis(risk.names(comparison, split))
    kind = {"by": "factor" if split.by_factor else "asset", "active": split.active}
    return {**kind, "table": table.to_dict("index"), **risk.numbers(comparison)}


def _providers(comparison: Comparison) -> dict[str, Any]:
    assets, found = comparison.assets, dict[str, Any]()
    for row in comparison.left_out:
        found.setdefault("without", {})[row.name] = {
            "weights": by_name(assets, row.weights),
            "among_rest": dict(zip(("lower", "upper"), row.among_rest, strict=True)),
            "against_all": dict(zip(("lower", "upper"), row.against_all, strict=True)),
        }
    if (owed := comparison.liabilities) is not None:
        own = comparison.portfolios[0]
        mean, volatility = owed.surplus(own.weights, own.expected_return, own.volatility)
        found["surplus"] = {"expected_return": mean, "volatility": volatility}
        found["surplus"]["funded_ratio"] = owed.funded_ratio
    if comparison.fees is not None:
        found["fees"] = by_name(assets, comparison.fees)
    return found


def _limit(assets: Sequence[str], limit: rr.Limit) -> dict[str, Any]:
    asset = None if limit.asset is None else assets[limit.asset]
    return asdict(limit) | {"asset": asset, "excess": limit.excess}


def _regrets(comparison: Comparison) -> dict[str, Any]:
    if (table := comparison.regret_table) is None:
        return dict.fromkeys(("regret_table", "regret_weights", "worst_scenarios"))
    weights = comparison.regret_weights.items()
    return {
        "regret_table": table.to_dict("index"),
        "regret_weights": {name: by_name(comparison.assets, x) for name, x in weights},
        "worst_scenarios": table.attrs["worst"],
    }


def _worst_case(assets: Sequence[str], worst: rr.WorstCase | None) -> dict[str, Any] | None:
    if worst is None:
        return None
    return {
        "mean": by_name(assets, worst.mean),
        "rival": None if worst.rival is None else by_name(assets, worst.rival),
        "regret": worst.regret,
        "scenario": worst.scenario,
        **_signals(worst.signals, worst.signal_weights, worst.independent_share),
    }


def _signals(names: Sequence[str], weights: Array | None, share: float | None) -> dict[str, Any]:
    if weights is None:
        return {}
    return {"signals": by_name(names, weights), "independent_share": share}


def _prior(assets: Sequence[str], prior: rr.Prior | None) -> list[dict[str, Any]] | None:
    if prior is None:
        return None
    most = None if prior.means.size <= _MOST_NUMBERS else _LIKELIEST
    absent = [None] * len(prior.probabilities)
    told = (absent if a is None else a for a in (prior.signal_weights, prior.independent_shares))
    entries = zip(prior.probabilities, prior.means, prior.rivals, *told, strict=True)
    return [
        {"probability": share, "mean": by_name(assets, mean), "rival": by_name(assets, rival)}
        | _signals(prior.signals, weights, taken)
        for share, mean, rival, weights, taken in islice(entries, most)
    ]


def _portfolio(assets: Sequence[str], portfolio: Portfolio) -> dict[str, Any]:
    regret = portfolio.regret
    return {
        "weights": by_name(assets, portfolio.weights),
        "regret": None if regret is None else {"lower": regret[0], "upper": regret[1]},
        "expected_return": portfolio.expected_return,
        "volatility": portfolio.volatility,
        "worst_objective": portfolio.worst_objective,
        "tracking_error": portfolio.tracking_error,
        "breaks": portfolio.breaks,
    }
