"""The order of the affine method: the search chooses the weights, and one program bounds them."""

import math
from dataclasses import replace

import numpy as np

from rrcone import solvers
from rrcone.base.arrays import Array, Indices
from rrcone.base.memo import remembered
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.affine import AffineProof
from rrcone.certificate.roundoff import score_range
from rrcone.certificate.separable import is_separable
from rrcone.certificate.signals import checked_signals, on_factors, wide_columns
from rrcone.cones import ConeProgram
from rrcone.errors import SolverError, arg
from rrcone.methods.bounds.affine.interior import iterates
from rrcone.methods.bounds.affine.program import Program
from rrcone.methods.bounds.scope import (
    has_thin_factor,
    is_limited,
    is_open,
    signal_count,
    understates_impact,
    unless_small,
)
from rrcone.methods.bounds.signals import decoupling_of, resume, searched
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.engine.search import Loop, explore
from rrcone.models.affine import affine_model
from rrcone.problem.breakpoints import Breakpoints
from rrcone.problem.covariance import dense, is_factored
from rrcone.problem.problem import Problem


def _serves(problem: Problem) -> bool:
    plain = is_open(problem) and is_separable(problem)
    return plain and signal_count(problem) > 0 and is_limited(problem)


@remembered
def _columns(problem: Problem) -> Indices:
    """Return the signals. Of very many, first drop those that follow the risk model's factors."""
    factor, risk = problem.uncertainty.axes()[1], problem.covariance
    columns, most = wide_columns(factor), settings.MOST_SIGNALS
    if not is_factored(risk) or not most < len(columns) <= problem.size / 4:
        return columns
    wide = dense(factor[:, columns])
    sizes, errors = np.linalg.norm(wide, axis=0), on_factors(risk.loadings, wide)[1]
    return np.sort(columns[np.lexsort([-sizes, errors <= NEAR * sizes])[:most]])


def _cost(problem: Problem, solver: str) -> float:
    """About fifteen steps, each of which inverts a block for every asset and sums products."""
    thin, few = has_thin_factor(problem), len(_columns(problem)) <= settings.MOST_SIGNALS
    if not (thin or (few and is_factored(problem.covariance))):
        return math.inf
    risk, mandate, order = problem.covariance, problem.mandate, len(_columns(problem)) + 1.0
    rows = len(mandate.rows) + (risk.loadings.shape[1] if is_factored(risk) else problem.size)
    width = order * (2 + bool(mandate.kinks) + 2 * understates_impact(problem))
    step = 2e4 + 2.5 * width**3 + order**2 * (rows**2 + order * rows + width**2) / 6
    cost = 15 * (problem.size + rows) * step + (order * (rows + order / 2)) ** 3
    return unless_small(cost + (2e8 if thin else 4e8), problem, solver)


class _Bounding:
    """The program for a loop's weights."""

    def __init__(self, loop: Loop) -> None:
        self.loop, self.x, self.problem = loop, loop.x, (problem := loop.bracket.problem)
        self.given, self.columns = decoupling_of(loop), _columns(problem)
        form = self.given.rival
        self.signals = checked_signals(problem, form, self.columns)
        self.grid = Breakpoints.of(form, form.knots if form.impact else None)
        work = f"The affine bound for {len(self.columns)} signals"
        remedy = f"Use fewer signals, or {arg('method', 'separable')}."
        (size, count), order = self.grid.ends.shape, len(self.columns) + 1
        solvers.require_squares(count * order, work, remedy, 3 * size)
        solvers.require_squares(order * (len(self.grid.sides) + order), work, remedy, 4)
        self.program = Program(self.grid, self.signals, self.x)
        self.own = problem.own.score(
            self.x, self.signals.centre[: problem.size], problem.covariance
        )
        self.size = max(abs(loop.value), 1e-4)

    def solved(self, accuracy: float) -> tuple[AffineProof, Array, float]:
        """Return the best iterate's proof, its moment matrix of ``(1, u)``, and its bound."""
        bracket, run, program = self.loop.bracket, self.loop.run, self.program
        scalars = [1.0] * len(self.grid.form.balls) + [0.25 / self.size] * program.independent
        best, least, order = None, math.inf, program.order
        for point in iterates(program, np.array(scalars), self.size):
            run.iterations += 1
            proof = program.proof(point.local, point.shared, self.columns, self.given.split)
            with run.timing("check"):
                value = proof.best_gain(self.x, self.grid, self.given.residual, self.signals)
            if best is None or value < least:
                best, least = (proof, point.duals[-1][:order, :order]), value
            # The program's own estimate of the least that it can reach.
            floor = min(program.objective @ point.shared, value) - point.gap
            converged = least - floor <= accuracy * max(abs(least - self.own), NEGLIGIBLE)
            hopeless = floor - point.gap > self.own + bracket.upper
            if converged or hopeless or run.report("affine"):
                break
        if best is None:
            raise SolverError("The interior-point method failed on the affine bound.")
        problem = self.problem
        mean = self.signals.centre[: problem.size]
        return *best, least - score_range(problem.own, self.x, mean, problem.covariance)[0]

    def by_solver(self, proof: AffineProof) -> AffineProof | None:
        """Return what a named solver finds, at this proof's ``h``."""
        run, program, grid = self.loop.run, self.program, self.grid
        with run.timing("build"):
            model = affine_model(grid, self.given.own.fixed_at(self.x), self.signals, proof.pull)
        if not (primal := run.solve(model).primal):
            return None
        local = np.hstack(
            [primal[name].reshape(len(grid.ends), -1) for name in ("majorants", "chords")]
        )
        scalars = [*primal.get("risk_prices", ()), *[proof.pull] * program.independent, 0.0]
        shared = np.concatenate([primal["prices"], scalars, primal["eta"]])
        found = program.proof(local, shared, self.columns, self.given.split)
        # The model subtracts the weights' own exposure once, and the proof in each coordinate.
        exposures = grid.pad(self.x[:, None] * self.signals.loadings)
        return replace(found, slopes=found.slopes - exposures)


@np.errstate(all="ignore")
def _solve(bracket: Bracket) -> None:
    loop, run = searched(bracket), bracket.run
    for _ in range(2):
        bounding = _Bounding(loop)
        accuracy = 0.1 if bracket.request.rough else max(min(run.tolerance / 5, 0.01), 1e-6)
        proof, moments, value = bounding.solved(accuracy)
        if run.solver != "auto" and (found := bounding.by_solver(proof)):
            bracket.offer("affine", bounding.x, found)
        else:
            value += bracket.request.tradeoff.charge(bracket.problem, bounding.x)
            bracket.offer("affine", bounding.x, proof, value)
        if bracket.done or bracket.request.rough or not _audit(loop, bounding.columns, moments):
            break


def _audit(loop: Loop, columns: Indices, moments: Array) -> bool:
    """Climb from draws that have the dual's moments, and tell whether that moved the weights."""
    mean = moments[0, 1:]
    values, vectors = np.linalg.eigh(moments[1:, 1:] - np.outer(mean, mean))
    points = loop.run.rng.standard_normal((2 * settings.LEADERS, loop.game.axes.size))
    signals = mean + points[:, columns] * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
    points *= np.sqrt(max(1 - np.trace(moments[1:, 1:]), 0.0) / points.shape[1])
    points[:, columns] = signals
    explore(loop, points)
    return resume(loop, settings.CLEARLY / 3)


@np.errstate(all="ignore")
def _program(problem: Problem, run: SolveContext, bind: bool) -> ConeProgram:
    """Return the cone program, at the ``h`` that is best for the minimax-regret weights."""
    bounding = _Bounding(searched(Bracket(problem, run)))
    pull = bounding.solved(1e-4)[0].pull if bounding.program.independent else 0.0
    own = bounding.given.own if problem.held is None else bounding.given.own.fixed_at(problem.held)
    own = own if bind else own.unlimited()
    return affine_model(bounding.grid, own, bounding.signals, pull, problem.value_unit)


BOUND = Bound(
    name="affine",
    scope="unscaled regret in utility or return over an Ellipsoid of signals, for bounded weights",
    serves=_serves,
    feed=_solve,
    cost=_cost,
    program=_program,
    named=True,
    exported=False,
    enough=0.3,
)
