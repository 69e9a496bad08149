"""``rrcone solve``."""

from dataclasses import replace

import rrcone as rr
from rrcone.api.outline import UncertaintySet
from rrcone.cli import answer, options
from rrcone.cli.job import Job, load
from rrcone.cli.options.base import refuse
from rrcone.cli.options.goal import CriterionFlag, RoundTo
from rrcone.cli.trades import Trading
from rrcone.cli.watch import Watch, watching

_OWN_SHARE = 0.8  # of a time limit; the rest is kept for the baselines
_AGAIN_SHARE = 0.2  # of the time left, for each solve without a provider


def solve(
    *,
    files: options.Files,
    criterion: CriterionFlag = None,
    goal: options.Goal,
    round_to: RoundTo = None,
    standard: options.Standard,
    estimation: options.Estimation,
    limits: options.Limits,
    writing: options.Writing,
    trading: Trading,
    as_json: options.Json = False,
    solving: options.Solving,
    search: options.Search,
    reading: options.Reading,
) -> None:
    """Find the portfolio of least maximum regret, with proved bounds.

    Ctrl-C gives the best portfolio so far, with valid bounds.
    """
    writing.check(files)
    job = load(
        files,
        goal,
        standard,
        estimation,
        limits,
        reading,
        criterion=criterion,
        reported=writing.reports,
        seed=solving.seed,
    )
    if round_to is not None:
        job = replace(job, goals=job.goals | {"round_to": round_to})
    writing.check([*job.inputs, *filter(None, [trading.prices])])
    trading.check(job.inputs, writing.output or ())
    plan = trading.plan(job, limits)
    share = 0.5 if plan else 1.0 if writing.no_compare else _OWN_SHARE
    if job.criterion != "regret":
        refuse(search.given(), "it belongs to --criterion regret")
    with watching(solving.time_limit) as watch:
        with watch.showing("Solving", job.scale):
            result = _solve(job, solving, search, watch, share)

        def again(within: UncertaintySet) -> rr.Result:
            return _solve(replace(job, uncertainty=within), solving, search, watch, _AGAIN_SHARE)

        answer.deliver(result, job, watch, solving, search, writing, as_json, plan, again)


def _solve(
    job: Job, solving: options.Solving, search: options.Search, watch: Watch, share: float
) -> rr.Result:
    settings = solving.given() | watch.settings(share)
    settings["round_to"] = job.goals.get("round_to")
    if job.criterion == "regret":
        return rr.minimax_regret(*job.problem, **job.standard | search.given() | settings)
    if job.criterion == "worst-case":
        return rr.worst_case(*job.problem, **settings)
    mean, covariance = job.outline.centre
    named = dict(zip(job.assets, mean, strict=True))
    return rr.nominal(job.objective, named, covariance, job.constraints, **settings)
