"""Each portfolio's regret in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rrcone.api import dispatch, routing
from rrcone.api.cases import TIE
from rrcone.api.result import Result
from rrcone.base import blas, inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values, distinct
from rrcone.base.tolerances import GAP, NEGLIGIBLE
from rrcone.errors import InputError, arg
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.cuts import Cuts
from rrcone.methods.feasibility import require_region
from rrcone.methods.finite.scenarios import scenario_cases
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import FiniteSet


def regret_table(
    portfolios: Mapping[Any, Values],
    objective: Objective,
    scenarios: FiniteSet,
    constraints: Constraints | None = None,
    *,
    optima: bool = False,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    solver: str = "auto",
    threads: int | None = None,
) -> Any:
    """Return a DataFrame of regrets, with a row for each scenario and a column for each portfolio.

    A cell is how far the portfolio falls behind the best one for that scenario.
    ``table.attrs["worst"]`` names, for each portfolio, every scenario that ties for its worst.

    Parameters
    ----------
    portfolios
        Weights or a `Result` by name, or a DataFrame with a column for each portfolio. They may
        break the constraints, and their regret can then be negative.
    objective, scenarios, constraints, adversary, scaled, rivals, rival_constraints, solver, threads
        As in `max_regret`. The rows of a `Polytope` are its vertices.
    optima
        Add a column for each scenario's own best portfolio.

    Examples
    --------
    >>> import rrcone as rr
    >>> views = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]], names=["boom", "bust"])
    >>> best = rr.minimax_regret(rr.MaxReturn(), views)
    >>> table = rr.regret_table({"minimax": best, "even": [0.5, 0.5]}, rr.MaxReturn(), views)
    >>> table.round(6)
          minimax  even
    boom    0.075  0.15
    bust    0.075  0.05
    >>> table.attrs["worst"]
    {'minimax': ['boom', 'bust'], 'even': ['boom']}
    """
    if not isinstance(scenarios, FiniteSet):
        raise InputError(
            f"{arg('scenarios')} must be Scenarios or a Polytope, not {type(scenarios).__name__}: "
            "other sets have no rows. max_regret judges a portfolio over any set."
        )
    terms: dict[str, Any] = {"adversary": adversary, "scaled": scaled, "rivals": rivals}
    terms["rival_constraints"] = rival_constraints
    posed = pose(Criterion.MINIMAX_REGRET, objective, scenarios, constraints, **terms)
    weights = weights_by_name(portfolios, posed, "portfolios")
    regrets = Regrets.of(posed, dispatch.start(solver, GAP, None, threads, 0, None))
    names = distinct(scenarios.names) if scenarios.names else range(scenarios.count)
    best = regrets.optima(names, range(scenarios.count) if optima else ())
    if taken := weights.keys() & best.keys():
        raise InputError(f"{arg('optima', True)} adds the column {taken.pop()!r}. Rename yours.")
    return regrets.table(names, weights, best)


@dataclass(frozen=True, eq=False)
class Regrets:
    """The best rival in each scenario of a normalised problem, to read weights against."""

    problem: Problem
    cases: Cuts

    @classmethod
    def of(cls, posed: Problem, run: SolveContext) -> Self:
        routing.candidates(posed)
        with blas.limited(run.threads):
            problem = posed.normalised()
            require_region(problem, run)
            return cls(problem, scenario_cases(problem, run)[0])

    def of_weights(self, x: Array) -> Array:
        return self.cases.regrets(self.problem.own, self.problem.inward(x))

    def optima(self, names: Sequence[Any], rows: Sequence[int]) -> dict[str, Array]:
        return {
            f"{names[i]} optimum": self.problem.outward(self.cases.witness(i).rival) for i in rows
        }

    def table(
        self, names: Sequence[Any], portfolios: Mapping[Any, Array], optima: Mapping[str, Array]
    ) -> Any:
        """The optima are rivals, so they pay the rival's costs."""
        import pandas as pd

        problem, worst = self.problem, {}
        columns = {name: self.of_weights(x) for name, x in portfolios.items()}
        columns |= {
            name: self.cases.regrets(problem, problem.inward(x)) for name, x in optima.items()
        }
        for name, column in columns.items():
            tied = np.isclose(column, column.max(), TIE, NEGLIGIBLE)
            worst[name] = [names[i] for i in np.flatnonzero(tied).tolist()]
        table = pd.DataFrame(columns, names) * problem.value_unit
        table.attrs["worst"] = worst
        return table


def weights_by_name(
    portfolios: Mapping[Any, Values], posed: Problem, argument: str
) -> dict[Any, Array]:
    """Return each portfolio in the order of the assets."""
    if not (isinstance(portfolios, Mapping) or inputs.is_frame(portfolios)):
        raise InputError(
            f"{arg(argument)} must name each portfolio, as in {{'current': weights}}, "
            f"not be a {type(portfolios).__name__}."
        )
    found = {}
    for name, x in portfolios.items():
        if isinstance(x, Result):
            x = x.to_series() if x.assets and posed.assets else x.weights
        if name in found:
            raise InputError(f"{arg(argument)} repeats {name!r}. Name each once.")
        found[name] = inputs.vector(
            x, f"The portfolio {name!r}", posed.assets, posed.size, fill=0.0
        )
    return found
