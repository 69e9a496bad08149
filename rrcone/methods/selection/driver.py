"""Relax, round, price, swap, and search.

One bound is that of the convex or the perspective relaxation, and the other that of the chosen
weights. Nothing that an integer solver says is taken for a proof.
"""

import math
from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.cones import Outcome
from rrcone.errors import InfeasibleError, Message, SolverError, arg
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.methods.selection import greedy, integer, pricing
from rrcone.methods.selection.trials import Convex, Trials
from rrcone.problem.problem import Problem

# The integer solver chooses among this many assets, if that leaves it a choice.
_SHORTLIST = 16
_SWAPS = 2
# The bound's accuracy is a share of the gap, so it is sought again once that has shrunk to this.
_SHRUNK = 0.25


def solve(problem: Problem, run: SolveContext, convex: Convex) -> Answer:
    """Return the best selection found, with a relaxation's bound on the optimum."""
    trials = Trials(problem, run, convex, rough=problem.size > _SHORTLIST)
    relaxed = trials.relaxed
    if not any(trials.selection.breaches(relaxed.x, None)):
        if trials.rough and not relaxed.is_tight:
            relaxed = trials.under(trials.convex.mandate, rough=False)
        run.method = relaxed.run.method
        run.notes += relaxed.run.notes
        return relaxed.answer
    with trials.optional():
        _round(trials, relaxed.x)
    room = trials.room
    with trials.optional():
        _price(trials)
    room = room if math.isinf(room) else trials.room
    if trials.best is None:
        _round(trials, feasible_portfolio(trials.convex, run)[0])
    if trials.rough:
        with trials.optional():
            _swap(trials)
    shortlist, searched = _shortlist(trials), False
    with trials.optional():
        searched = shortlist is not None and integer.search(trials, shortlist)
    if trials.room < _SHRUNK * room:
        with trials.optional():
            pricing.price(trials)
    exhaustive = searched and not trials.rough
    if (best := trials.best) is None:
        raise trials.failure or _no_selection(trials, exhaustive)
    if trials.rough and not (trials.done or best.is_tight):
        with trials.optional():
            proved = trials.on(trials.sides_of(best.x), rough=False)
            trials.best = best = proved if proved is not None and proved.loss < best.loss else best
        trials.report()
    run.method, run.details["selections"] = "selection", len(trials.tried)
    run.notes, run.deciding = run.notes + best.run.notes, best.run.deciding
    run.interrupted |= relaxed.run.interrupted
    if trials.failure and not run.converged(trials.floor, best.loss):
        run.notes.append(
            "A step in the search for the assets failed, so a better selection may have been "
            f"missed. The weights and bounds stand. The cause: {trials.failure}"
        )
    if not trials.done:
        run.notes.append(_gap_note(trials, exhaustive))
    certificate = replace(best.answer.certificate, optimum=trials.optimum)
    return Answer(best.x, certificate, relaxed.answer.warm)


def _round(trials: Trials, x: Array) -> None:
    """Try selections from ``x``, the cheapest to find first, until one is feasible."""
    covariance, first = greedy.parameters(trials, trials.relaxed)[1], not trials.tried
    thinned = greedy.thin(trials, x, covariance)
    if trials.attempt(thinned) is not None or not trials.rough:
        return
    if trials.narrowed(thinned) is not None:
        return  # it fails on risk or return, which the two other ways ignore
    if trials.attempt(greedy.largest(trials, x, int(np.count_nonzero(thinned)))) is not None:
        return
    outcome, sides = integer.nearest(trials, x)
    if sides is not None:
        trials.attempt(sides)
    elif outcome is Outcome.INFEASIBLE and first:
        raise _no_selection(trials, exhaustive=True)


def _price(trials: Trials) -> None:
    """Raise the bound, and try the assets that the perspective relaxation holds most fully."""
    if (found := pricing.price(trials)) is None or trials.done:
        return
    count = min(trials.selection.most, max(round(found.held.sum()), 1))
    kept, sides = np.argsort(-found.held, kind="stable")[:count], np.zeros(len(found.held))
    sides[kept] = trials.sides_of(found.weights)[kept]
    trials.attempt(sides)
    if not trials.done:
        trials.attempt(
            greedy.thin(trials, found.weights, greedy.parameters(trials, trials.relaxed)[1])
        )


def _swap(trials: Trials) -> None:
    """Let the most promising outsiders in, and thin the larger portfolio again."""
    for _ in range(_SWAPS):
        if (best := trials.best) is None or trials.done:
            return
        sides, (order, wanted) = trials.sides_of(best.x), greedy.outsiders(trials, best)
        guests = order[: max(5, np.count_nonzero(sides) // 2)]
        sides[guests] = wanted[guests]
        if (wider := trials.on(sides, least=False)) is not None:
            trials.attempt(greedy.thin(trials, wider.x, greedy.parameters(trials, wider)[1]))
        if trials.best is best:
            return


def _shortlist(trials: Trials) -> Indices | None:
    """Return the best selection's assets, then the relaxation's largest and the most promising."""
    if not trials.rough:
        return np.arange(trials.problem.size)
    best, sizes = trials.best or trials.relaxed, np.abs(trials.relaxed.x - trials.selection.empty)
    held = np.flatnonzero(trials.sides_of(best.x)) if trials.best else np.empty(0, int)
    if max(len(held), 0 if trials.best else trials.selection.most) > 3 * _SHORTLIST // 4:
        return None
    largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _SHORTLIST // 2)]
    ranked = dict.fromkeys([*held, *largest, *greedy.outsiders(trials, best)[0]])
    return np.sort(list(ranked)[:_SHORTLIST])


def _limits(trials: Trials) -> str:
    terms = (
        (name, getattr(trials.problem.own.mandate, name)) for name in ("max_assets", "min_position")
    )
    return " and ".join(arg(name, value) for name, value in terms if value)


def _no_selection(trials: Trials, exhaustive: bool) -> Exception:
    if exhaustive:
        return InfeasibleError(
            f"No portfolio meets {_limits(trials)} together with the other limits, by the integer "
            "solver's search. Allow more assets or smaller positions, or relax the others."
        )
    return SolverError(
        f"No portfolio was found that meets {_limits(trials)} together with the other limits, "
        "though one may exist. Allow more assets or smaller positions, or relax the others."
    )


def _gap_note(trials: Trials, exhaustive: bool) -> str:
    search = "An integer solver's search of all selections found none better, which is no proof."
    bound = f"ignores {_limits(trials)}, so the gap includes what that costs"
    if trials.priced:
        bound = (
            f"allows for {_limits(trials)} only on average over a mixture of portfolios, so the "
            "gap may include part of what that costs"
        )
    return Message(
        f"The bound on the optimum {bound}. "
        f"{search if exhaustive else 'The assets were chosen by a heuristic.'}"
    )
