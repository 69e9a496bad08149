"""How fast exchange, Sobol and random sampling raise the lower bound."""

from collections.abc import Iterator
from functools import partial

from bench.instances import Case
from bench.isolation import Job
from bench.measuring import regret
from bench.suite import Finding, Suite, at_most, overlap


def study(suite: Suite) -> Iterator[Finding]:
    chosen = [Case("factor4"), Case("factor8", cap=0.25)]
    if suite.full:
        chosen = [Case("factor6", cap=0.4), Case(suite.market("port1", 31), cap=0.1)]
    sampled = {"samples": 16384 if suite.full else 64}
    routes = {"splitting": {}, "exchange": {}, "sobol": sampled, "random": sampled}
    apart = 0
    for case in chosen:
        run = partial(regret, case, suite.folder, repeats=2, tolerance=1e-4)
        jobs = [Job(case.name, m, partial(run, method=m, **more)) for m, more in routes.items()]
        apart += not overlap([suite.run(job) for job in jobs])
    yield at_most("Cases in which the methods' brackets are apart", apart, 0, correctness=True)
