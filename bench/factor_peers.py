"""What a user would write for a mandate in factor form: in CVXPY, or as a solver's own matrices.

Each time includes building the model from the table. The values are the solvers' own.
"""

from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from bench.isolation import Record
from bench.mandates import YEARS, Desk
from bench.measuring import fastest
from bench.signals import Signals
from rrcone.base.arrays import Array


class _Book:
    """A mandate's arrays. ``least ≤ sectors @ x ≤ most``, and ``‖x − centre‖₁ ≤ distance``."""

    def __init__(self, desk: Desk, universe: Any) -> None:
        terms, n = desk.terms(universe), len(universe)
        self.mean, self.benchmark = universe["mean"].to_numpy(), universe["benchmark"].to_numpy()
        self.loadings = universe.filter(regex=r"^f\d").to_numpy()
        self.own = universe["specific_variance"].to_numpy() ** 0.5
        self.aversion, self.tracking = desk.risk_aversion, terms.get("max_tracking_error")
        self.terms, self.lower = terms, np.full(n, terms.get("lower", 0.0))
        self.upper = np.full(n, terms["upper"]) if "upper" in terms else None
        if reach := terms.get("max_active"):
            self.lower, self.upper = (
                np.maximum(self.benchmark - reach, self.lower),
                self.benchmark + reach,
            )
        groups = terms.get("groups", [])
        members = np.zeros((len(groups), n))
        for row, group in zip(members, groups, strict=True):
            row[list(group.assets)] = 1.0
        self.sectors = sparse.csr_array(members)
        self.least = members @ self.benchmark + [group.lower for group in groups]
        self.most = members @ self.benchmark + [group.upper for group in groups]
        self.distance = terms.get("max_turnover", terms.get("max_leverage"))
        self.centre, self.costs = terms.get("previous", np.zeros(n)), terms.get("costs", 0.0)

    def model(self, *, active: bool = False) -> tuple[Any, Any, list[Any]]:
        """Return CVXPY's weights, what risk and trading cost them, and their constraints."""
        import cvxpy as cp

        x, exposure = cp.Variable(len(self.own)), cp.Variable(self.loadings.shape[1])
        away = [
            exposure - self.benchmark @ self.loadings,
            cp.multiply(self.own, x - self.benchmark),
        ]
        parts = away if active else [exposure, cp.multiply(self.own, x)]
        charge = self.aversion * sum(map(cp.sum_squares, parts))
        limits = [exposure == self.loadings.T @ x, cp.sum(x) == 1, x >= self.lower]
        if self.upper is not None:
            limits.append(x <= self.upper)
        if "impact" in self.terms:
            charge += self._production(x)
        else:
            if len(self.most):
                limits += [self.sectors @ x >= self.least, self.sectors @ x <= self.most]
            if self.distance:
                trades = cp.norm1(x - self.centre)
                charge += self.costs * trades if self.costs else 0.0
                limits.append(trades <= self.distance)
        if self.tracking:
            limits.append(cp.norm(cp.hstack(away)) <= self.tracking)
        return x, charge, limits

    def _production(self, x: Any) -> Any:
        """Return the costs and penalties of a mandate whose rows and turnover are soft."""
        import cvxpy as cp

        def outside(totals: Any, least: Any, most: Any) -> Any:
            return cp.sum(cp.pos(cp.maximum(least - totals, totals - most)))

        terms, trades = self.terms, cp.abs(x - self.centre)
        styles, style = (
            np.array([each.coefficients for each in terms["linear"]]),
            terms["linear"][0],
        )
        charge = self.costs * cp.sum(trades) + terms["impact"] @ cp.power(trades, 1.5)
        charge += terms["borrow_costs"] * cp.sum(cp.neg(x)) if self.lower.min() < 0 else 0.0
        charge += terms["turnover_penalty"] * cp.pos(cp.sum(trades) - self.distance)
        charge += terms["groups"][0].penalty * outside(self.sectors @ x, self.least, self.most)
        active = styles @ (x - self.benchmark)
        return charge + style.penalty * outside(active, style.lower, style.upper)

    def matrices(self) -> tuple[Any, ...]:
        """Return ``P, q, A, b, G, h`` without the bounds, for weights, exposures and trades."""
        (n, r), eye = self.loadings.shape, sparse.eye_array
        t = n if self.distance else 0
        curvature = 2 * self.aversion * np.r_[self.own**2, np.ones(r), np.zeros(t)]
        equal = np.zeros((r + 1, n + r + t))
        equal[0, :n], equal[1:, :n], equal[1:, n : n + r] = 1.0, self.loadings.T, -np.eye(r)
        x = eye(n, n + r + t, format="csr")
        rows, sides = [self.sectors @ x, -self.sectors @ x], [self.most, -self.least]
        if t:
            trades = eye(n, n + r + t, k=n + r, format="csr")
            rows += [x - trades, -x - trades, sparse.csr_array(trades.sum(axis=0)[None])]
            sides += [self.centre, -self.centre, [self.distance]]
        return (
            sparse.diags_array(curvature, format="csc"),
            np.r_[-self.mean, np.zeros(r), np.full(t, self.costs)],
            sparse.csc_array(equal),
            np.eye(1, r + 1)[0],
            sparse.vstack(rows, "csc"),
            np.concatenate(sides),
        )


def _cvxpy(book: _Book, radius: float = 0.0) -> float:
    import cvxpy as cp

    x, charge, limits = book.model()
    gain = book.mean @ x
    if radius:
        errors = radius * np.sqrt((book.own**2 + (book.loadings**2).sum(axis=1)) / YEARS)
        gain -= errors @ (x if book.lower.min() >= 0 else cp.abs(x))
    return float(cp.Problem(cp.Maximize(gain - charge), limits).solve("CLARABEL"))


def _clarabel(book: _Book) -> float:
    import clarabel

    curvature, slope, equal, totals, unequal, most = book.matrices()
    (n, r), x = book.loadings.shape, sparse.eye_array(len(book.own), len(slope))
    rows, sides = [equal, unequal, -x], [totals, most, -book.lower]
    if book.upper is not None:
        rows, sides = [*rows, x], [*sides, book.upper]
    cones = [clarabel.ZeroConeT(r + 1), clarabel.NonnegativeConeT(sum(map(len, sides[1:])))]
    if book.tracking:
        scales = np.r_[book.own, np.ones(r)]
        root = sparse.diags_array(scales, shape=(n + r, len(slope)))
        rows += [sparse.csr_array((1, len(slope))), root]
        sides += [[book.tracking], scales * np.r_[book.benchmark, book.benchmark @ book.loadings]]
        cones.append(clarabel.SecondOrderConeT(n + r + 1))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    matrix, side = sparse.vstack(rows, "csc"), np.concatenate(sides)
    return -clarabel.DefaultSolver(curvature, slope, matrix, side, cones, settings).solve().obj_val


def _piqp(book: _Book) -> float:
    import piqp

    curvature, slope, equal, totals, unequal, most = book.matrices()
    lower, upper, n = np.full(len(slope), -np.inf), np.full(len(slope), np.inf), len(book.own)
    lower[:n], upper[:n] = book.lower, np.inf if book.upper is None else book.upper
    curvature, equal, unequal = map(sparse.csc_matrix, (curvature, equal, unequal))
    solver = piqp.SparseSolver()
    solver.setup(curvature, slope, equal, totals, unequal, None, most, lower, upper)
    solver.solve()
    return -float(solver.result.info.primal_obj)


def nominal(desk: Desk, package: str = "cvxpy") -> Record:
    """Time the classical problem in ``"cvxpy"``, ``"clarabel"`` or, with no cone, ``"piqp"``."""
    import_module(package)  # a slow import would use up the repeats
    universe, solve = desk.universe(), {"cvxpy": _cvxpy, "clarabel": _clarabel, "piqp": _piqp}
    seconds, value = fastest(lambda: solve[package](_Book(desk, universe)))
    return {"seconds": seconds, "value": value}


def worst_case(desk: Desk) -> Record:
    """Time the best worst case over the desk's box, in CVXPY."""
    import_module("cvxpy")
    universe = desk.universe()
    seconds, value = fastest(lambda: _cvxpy(_Book(desk, universe), float(desk.radius)))
    return {"seconds": seconds, "value": value}


def two_stages(case: Signals) -> Record:
    """Time the minimax regret in CVXPY: one parametrised program for each mean, then the master."""
    small, universe = Desk(30, "active", factors=2), case.universe()
    _cvxpy(_Book(small, small.universe()))  # loads the libraries
    seconds, value = fastest(lambda: _two_stages(_Book(case.desk, universe), case.means(universe)))
    return {"seconds": seconds, "value": value}


def _two_stages(book: _Book, means: Array) -> float:
    import cvxpy as cp

    (x, charge, limits), mean = book.model(active=True), cp.Parameter(means.shape[1])
    classical, best = cp.Problem(cp.Maximize(mean @ x - charge), limits), []
    for mean.value in means:
        best.append(classical.solve("CLARABEL"))
    worst = cp.max(np.array(best) - means @ x)
    return float(cp.Problem(cp.Minimize(worst + charge), limits).solve("CLARABEL"))
