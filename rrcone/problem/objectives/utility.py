"""Mean–variance utility."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Values
from rrcone.errors import InputError
from rrcone.problem.objectives.base import Objective, Score, Units


@dataclass(frozen=True, repr=False)
class Utility(Objective):
    """Maximise ``μᵀx − λ xᵀQx``, where ``λ`` is ``risk_aversion``. There is no factor ½.

    With a ``benchmark``, ``x`` there stands for the active weights ``x − benchmark``. An asset that
    a labelled benchmark leaves out has no weight in it.
    """

    kind = "utility"
    risk_aversion: float
    benchmark: Values = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        aversion = inputs.number(self.risk_aversion, "risk_aversion", least=0)
        inputs.assign(self, risk_aversion=aversion)
        if self.benchmark is None:
            return
        if np.isscalar(self.benchmark):
            raise InputError("benchmark must give a weight for each asset, not one number.")
        # Plain numbers, so that two objectives can be compared.
        labels = inputs.labels_in(self.benchmark, "benchmark")
        weights = tuple(inputs.vector(self.benchmark, "benchmark", labels).tolist())
        inputs.assign(
            self, benchmark=dict(zip(labels, weights, strict=True)) if labels else weights
        )

    def __repr__(self) -> str:
        active = "" if self.benchmark is None else f", benchmark=<{len(self.benchmark)} weights>"
        return f"Utility(risk_aversion={self.risk_aversion!r}{active})"

    @property
    def score(self) -> Score:
        return Score(penalty=self.risk_aversion)

    @property
    def origin(self) -> Array | None:
        return None if self.benchmark is None else np.array(self.benchmark)

    def aligned(self, assets: Assets, size: int) -> Self:
        if self.benchmark is None:
            return self
        return replace(
            self, benchmark=inputs.vector(self.benchmark, "benchmark", assets, size, fill=0.0)
        )

    def rescaled(self, units: Units) -> Self:
        return type(self)(self.risk_aversion * units.variances / units.returns)
