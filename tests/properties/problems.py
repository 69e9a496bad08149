"""Hypothesis strategies for small problems that are feasible by construction.

Hypothesis chooses the structure (sizes, ranks, which constraints) and a seed chooses the numbers,
so that a failure shrinks to a short recipe.
"""

from dataclasses import dataclass, replace

import numpy as np
from hypothesis import strategies as st

import rrcone as rr

OBJECTIVES = ("utility", "min variance", "max return", "sharpe")
FINITE = ("scenarios", "joint scenarios", "polytope", "joint polytope")
REGRET_SETS = (*FINITE, "ellipsoid", "box")
SETS = (*REGRET_SETS, "covariance box", "factor")
ONE_COVARIANCE = ("scenarios", "polytope", "ellipsoid", "box")
BOUNDS = ("shorts", "free", "caps", "no budget")
LINEAR = (*BOUNDS, "equality", "inequalities", "group", "repeated rows", "max trade")
LIFTED = ("turnover", "leverage", "costs")
CHARGED = ("sided costs", "impact", "square impact", "soft limits", "soft turnover")
FEATURES = (*LINEAR, *LIFTED, *CHARGED, "tracking")


@dataclass(frozen=True)
class Recipe:
    """``deficiency`` is the nullity of each covariance; ``unit`` multiplies returns and risks.

    ``cash`` makes the first asset riskless, with a certain mean that is this far below the
    risk-free rate. A ``dominant`` last asset has a mean far above the others. If ``factored``,
    a set with one covariance has it in factor form.
    """

    seed: int = 0
    goal: str = "utility"
    shape: str = "ellipsoid"
    size: int = 3
    count: int = 2
    deficiency: int = 0
    flat: bool = False
    radius: float = 0.1
    limited: bool = True
    features: tuple = ()
    unit: float = 1.0
    order: tuple = ()
    cash: float | None = None
    dominant: bool = False
    factored: bool = False

    def but(self, **changes):
        return replace(self, **changes)

    def problem(self):
        return self.objective(), self.uncertainty(), self.constraints()

    def random(self, purpose):
        return np.random.default_rng([self.seed, *purpose.encode()])

    def _arranged(self, array, axes=(-1,)):
        for axis in axes:
            array = np.take(array, self.order or range(self.size), axis=axis)
        return array

    def anchor(self):
        """A portfolio strictly inside every inequality."""
        return self._arranged(self.random("anchor").dirichlet(np.full(self.size, 4.0)))

    def centre(self):
        means = self.random("centre").uniform(0.0, 0.3, self.size)
        if self.cash is not None:
            means[0] = self.rate() - self.cash
        means[-1] += self.dominant
        return self.unit * self._arranged(means)

    def rate(self):
        return self.random("objective").uniform(-0.05, 0.05)

    def _risky(self):
        return np.arange(self.size) >= (self.cash is not None)

    def _factor_form(self):
        """Return exposures and specific variances."""
        rng, rank = self.random("factor form"), max(1, self.size - self.deficiency)
        exposures = rng.normal(0, 0.15, (self.size, rank if self.deficiency else 1))
        specific = rng.uniform(0.01, 0.06, self.size) * self._risky() * (not self.deficiency)
        exposures *= np.sqrt(self.unit) * self._risky()[:, None]
        return self._arranged(exposures, (0,)), self.unit * self._arranged(specific)

    def covariance(self, index=0):
        if self.factored:
            exposures, specific = self._factor_form()
            return exposures @ exposures.T + np.diag(specific)
        rank = max(1, self.size - self.deficiency)
        columns = rank if self.deficiency else rank + 2
        root = self.random(f"covariance {index}").normal(size=(self.size, columns))
        root *= self._risky()[:, None]
        return self.unit * self._arranged(0.06 * root @ root.T / columns, (0, 1))

    def deviations(self):
        """``count`` rows; if ``flat``, the last is a multiple of the first."""
        rows = self.random("deviations").normal(size=(self.count, self.size)) * self._risky()
        if self.flat:
            rows[-1] = -0.5 * rows[0] if self.count > 1 else 0.0
        return self.unit * self.radius * self._arranged(rows)

    def uncertainty(self):
        centre, Q, rows = self.centre(), self.covariance(), self.deviations()
        lower, upper = centre - np.abs(rows[0]), centre + np.abs(rows[-1])
        if self.factored:
            Q = rr.FactorCovariance(*self._factor_form())
        if self.shape == "ellipsoid":
            return rr.Ellipsoid(centre, rows.T, Q)
        if self.shape == "box":
            return rr.Box(lower, upper, Q)
        if self.shape == "covariance box":
            width = 0.3 * np.abs(self.covariance(1))
            return rr.Box(lower, upper, covariance_lower=Q - width, covariance_upper=Q + width)
        if self.shape == "factor":
            return self._factor_set(lower, upper)
        if self.shape.startswith("joint"):
            Q = [self.covariance(i) for i in range(self.count)]
        return (rr.Polytope if "polytope" in self.shape else rr.Scenarios)(centre + rows, Q)

    def _factor_set(self, lower, upper):
        rng, m = self.random("factors"), min(self.count, 3)
        (first, second), risky = rng.normal(size=(2, m, m + 2)), self._risky()
        return rr.FactorSet(
            lower=lower,
            upper=upper,
            loadings=self._arranged(rng.normal(0.5, 0.5, (m, self.size)) * risky),
            factor_covariance=self.unit * 0.01 * first @ first.T,
            residual_variances=self.unit
            * self._arranged(rng.uniform(0.005, 0.03, self.size) * risky),
            loading_radii=self._arranged(rng.uniform(0, 0.3, self.size) * risky),
            loading_metric=second @ second.T / m,
        )

    def _risk_ceiling(self, x):
        """At least the variance of ``x`` anywhere in the set."""
        uncertainty, size = self.uncertainty(), np.abs(x)
        if self.shape == "factor":
            s = uncertainty
            widest = np.linalg.eigvals(np.linalg.solve(s.loading_metric, s.factor_covariance))
            spread = np.sqrt(widest.real.max()) * (s.loading_radii @ size)
            central = np.sqrt(x @ s.loadings.T @ s.factor_covariance @ s.loadings @ x)
            return (central + spread) ** 2 + s.residual_variances @ x**2
        if self.shape == "covariance box":
            return x @ self.covariance() @ x + 0.3 * size @ np.abs(self.covariance(1)) @ size
        count = self.count if self.shape.startswith("joint") else 1
        return max(x @ self.covariance(i) @ x for i in range(count))

    def objective(self):
        rng, x = self.random("objective"), self.anchor()
        if self.goal == "utility":
            return rr.Utility(float(10 ** rng.uniform(-1, 1.3)))
        if self.goal == "sharpe":
            return rr.Sharpe(self.unit * self.rate())
        if self.goal == "max return":
            cap = rng.uniform(1.05, 2) * self._risk_ceiling(x) + 1e-3 * self.unit
            return rr.MaxReturn(cap if self.limited else None)
        rows = self.deviations()
        if self.shape in FINITE:
            spread = -(rows @ x).min()
        else:
            spread = np.linalg.norm(rows @ x) if self.shape == "ellipsoid" else np.abs(rows[0]) @ x
        target = self.centre() @ x - spread - self.unit * rng.uniform(0.005, 0.02)
        return rr.MinVariance(target if self.limited else None)

    def constraints(self):
        x, n, has = self.anchor(), self.size, set(self.features).__contains__
        rng, given = self.random("constraints"), {}
        F, G = self._arranged(rng.normal(size=(1, n))), self._arranged(rng.normal(size=(2, n)))
        room, margins = rng.uniform(0.03, 0.4, 6), self._arranged(rng.uniform(0.05, 0.5, (3, n)))
        near = 0.8 * x + 0.2 * self._arranged(rng.dirichlet(np.ones(n)))
        copies = [[1.0], [-2.0]] if has("repeated rows") else [[1.0]]
        if has("shorts"):
            given["lower"] = -margins[0]
        if has("free"):
            given["lower"] = None
        if has("caps") or has("no budget"):
            given["upper"] = x + margins[1]
        if has("no budget"):
            given["budget"] = None
        if has("equality"):
            given["equalities"] = (copies * F, copies * F @ x)
        if has("inequalities") or has("one inequality"):
            rows = [0] if has("one inequality") else [0, 1] * len(copies)
            given["inequalities"] = (G[rows], (G @ x + room[:2])[rows])
        if has("group"):
            members = np.flatnonzero(self._arranged(np.arange(n) % 2 == 0))
            total = x[members].sum()
            given["groups"] = [rr.Group(members.tolist(), lower=total - 0.2, upper=total + room[2])]
        if has("turnover"):
            given |= {"previous": near, "max_turnover": np.abs(x - near).sum() + room[3]}
        if has("costs"):
            given |= {"previous": near, "costs": self.unit * 0.02 * margins[2]}
        if has("leverage"):
            given["max_leverage"] = 1 + room[4]
        if has("tracking"):
            limit = np.sqrt(self._risk_ceiling(x - near)) + 0.2 * room[5] * np.sqrt(self.unit)
            given |= {"benchmark": near, "max_tracking_error": limit}
        return rr.Constraints(**self._with_charges(given, near, G[0]))

    def _with_charges(self, given, previous, row):
        """The anchor pays under 0.005 for these, which is the least room that a target leaves."""
        x, has, rng = self.anchor(), set(self.features).__contains__, self.random("charges")
        rates = self.unit * self._arranged(rng.uniform(0, 0.01, (4, self.size)))
        room, penalties = rng.uniform(0, 0.1, 3), self.unit * 10 ** rng.uniform(-3, 0, 3)
        terms = {
            "max trade": {"max_trade": np.abs(x - previous) + 0.05 + 3 * room[0]},
            "sided costs": {"buy_costs": rates[0] / 2, "sell_costs": rates[1] / 4},
            "impact": {"impact": 4 * rates[2] * (rates[2] > 0.002 * self.unit)},
            "square impact": {"impact": 8 * rates[2], "impact_power": 2},
            "soft turnover": {
                "max_turnover": np.abs(x - previous).sum() + room[1],
                "turnover_penalty": penalties[0],
            },
        }
        for name in filter(has, terms):
            given = given | terms[name] | {"previous": previous}
        if has("sided costs"):
            given["borrow_costs"] = 3 * rates[3]
        if has("soft limits"):
            first = int(np.argmin(self._arranged(np.arange(self.size))))
            group = rr.Group([first], upper=x[first] + room[2], penalty=penalties[1])
            given["groups"] = [*given.get("groups", ()), group]
            given["linear"] = [rr.Linear(row, equals=row @ x, penalty=penalties[2] / 5)]
        return given


@st.composite
def recipes(
    draw,
    goals=OBJECTIVES,
    shapes=REGRET_SETS,
    features=FEATURES,
    sizes=(2, 4),
    counts=(1, 4),
    units=(1.0, 1e-6, 1e-3, 1e4),
):
    goal, shape = draw(st.sampled_from(goals)), draw(st.sampled_from(shapes))
    chosen = draw(st.sets(st.sampled_from(features), max_size=3)) if features else set()
    # A hedge would have a riskless gain, and so an infinite Sharpe ratio.
    deficiency = 0 if goal == "sharpe" else draw(st.sampled_from((0, 0, 1, 2)))
    limited = draw(st.sampled_from((True, True, True, False)))
    # Without lower bounds, only a price or a cap on risk ensures that there is a best portfolio.
    if deficiency or goal == "sharpe" or (goal == "max return" and not limited):
        chosen = chosen - {"free"}
    return Recipe(
        seed=draw(st.integers(0, 10**6)),
        goal=goal,
        shape=shape,
        size=draw(st.integers(*sizes)),
        count=draw(st.integers(*counts)),
        deficiency=deficiency,
        flat=draw(st.sampled_from((False, False, True))),
        radius=draw(st.sampled_from((0.1, 0.03, 0.3, 1e-3, 2.0))),
        limited=limited,
        features=tuple(sorted(chosen)),
        unit=draw(st.sampled_from(units)),
        cash=draw(st.sampled_from((None, None, 0.0, 0.01))),
        dominant=draw(st.sampled_from((False, False, False, True))),
        factored=shape in ONE_COVARIANCE and draw(st.booleans()),
    )
