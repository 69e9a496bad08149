"""Where a portfolio's variance comes from, at the centre of the set."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Label, distinct
from rrcone.base.tolerances import ROUND_OFF
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.sets import FactorSet, UncertaintySet

SPECIFIC = "specific"


@dataclass(frozen=True, eq=False)
class Risk:
    """A variance split by Euler's rule: exposure ``e_k`` has ``e_k (F e)_k``, of either sign.

    If it is ``by_factor``, the last row is specific risk, which has no exposure.
    """

    names: tuple[Label, ...]
    exposures: Array
    variances: Array
    by_factor: bool
    active: bool

    @classmethod
    def of(cls, within: UncertaintySet, weights: Array, benchmark: Array | None) -> Self:
        active = benchmark is not None
        x = weights if benchmark is None else weights - benchmark
        if models := _factor_models(within):
            return cls(*_by_factor(models, x), by_factor=True, active=active)
        variances = x * (within.covariance_at(within.middle) @ x)
        names = within.assets or tuple(range(len(x)))
        return cls(names, x, variances, by_factor=False, active=active)

    @property
    def volatility(self) -> float:
        return float(np.sqrt(max(self.variances.sum(), 0.0)))

    @property
    def shares(self) -> Array:
        """They are 0 where there is no variance to share."""
        total = self.variances.sum()
        if total <= ROUND_OFF * np.abs(self.variances).sum():
            return np.zeros(len(self.names))
        return np.asarray(self.variances / total)

    def to_frame(self) -> Any:
        import pandas as pd

        columns = {"exposure": self.exposures, "variance": self.variances, "share": self.shares}
        index = pd.Index(self.names, name="factor" if self.by_factor else "asset")
        frame = pd.DataFrame(columns, index, copy=True)
        frame.attrs["active"] = self.active
        return frame


def _factor_models(within: UncertaintySet) -> Sequence[FactorCovariance]:
    """Return the models whose average is the central covariance, if their factors match."""
    if isinstance(within, FactorSet):
        return [within.central_model]
    if (form := within.factor_form) is None:
        return []
    models = [form] if form.ndim == 2 else form.models
    named = all(model.factor_names for model in models)
    alike = (np.array_equal(model.exposures, models[0].exposures) for model in models)
    return models if named or all(alike) else []


def _by_factor(
    models: Sequence[FactorCovariance], x: Array
) -> tuple[tuple[str, ...], Array, Array]:
    exposures = defaultdict[str, list[float]](list)
    variances = defaultdict[str, float](float)
    named = all(model.factor_names for model in models)
    for model in models:
        totals = x @ model.exposures
        given = model.factor_names if named else [f"factor {k}" for k in range(len(totals))]
        names = distinct([*given, SPECIFIC])[:-1]
        parts = totals * (model.factor_covariance @ totals)
        for name, total, part in zip(names, totals, parts, strict=True):
            exposures[name].append(total)
            variances[name] += part / len(models)
    variances[SPECIFIC] = float(np.mean([model.specific_variances @ x**2 for model in models]))
    averages = [*map(np.mean, exposures.values()), np.nan]
    return tuple(variances), np.array(averages), np.array([*variances.values()])
