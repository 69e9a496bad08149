"""A good guest in a host process: quiet, tidy, repeatable and willing to stop, on every route."""

import copy
import logging
import multiprocessing
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import rrcone as rr
from tests.guest_routes import ROUTES, UTILITY, arrays, capped, ellipsoid, solve

each_route = pytest.mark.parametrize("name", ROUTES)
BLAS = ThreadpoolController().select(user_api="blas")

IMPORT = """
import sys, logging, warnings, os, numpy, scipy.linalg, scipy.sparse, clarabel, daqp, threadpoolctl

def state():
    packages = {name.split(".")[0] for name in sys.modules} - sys.stdlib_module_names - {"rrcone"}
    parts = {name.split(".")[1] for name in sys.modules if name.startswith("scipy.")}
    return packages, parts, list(warnings.filters), dict(os.environ), list(logging.root.handlers)

before = state()
import rrcone as rr
assert state() == before, [(a, b) for a, b in zip(before, state()) if a != b]
rr.nominal(rr.MinVariance(), [0.1, 0.2], numpy.eye(2))
assert not {"pandas", "sklearn", "cvxpy", "picos", "matplotlib"} & set(sys.modules)
"""

IMPORT_BESIDE_LIMITS = """
import threading
from rrcone.base import blas

def limit():
    while not imported.is_set():
        with blas.limited(1):
            pass

imported = threading.Event()
threading.Thread(target=limit).start()
import scipy.stats
imported.set()
"""


@cache
def reference(name):
    """Return a route's result when left alone, and the phase at each call of the callback."""
    phases = []
    return solve(name, progress=lambda step: phases.append(step.phase)), phases


def answer(result):
    return result.weights.tolist(), result.lower, result.value, result.upper, result.status


def blas_threads():
    return max((pool["num_threads"] for pool in BLAS.info()), default=None)


@pytest.fixture
def two_blas_threads():
    """Set them from a thread that ends: threadpoolctl lets one live thread own the setting."""
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(BLAS.limit, limits=2).result()
    if blas_threads() != 2:
        pytest.skip("this BLAS has no thread setting")
    with limit:
        yield


def host_state():
    return (
        pickle.dumps(np.random.get_state()),  # noqa: NPY002 (the host's legacy generator)
        random.getstate(),
        np.geterr(),
        np.get_printoptions(),
        list(warnings.filters),
        dict(os.environ),
        os.getcwd(),  # noqa: PTH109
        signal.getsignal(signal.SIGINT),
        (list(logging.root.handlers), logging.root.level, logging.getLogger("rrcone").level),
        threading.active_count(),
        blas_threads(),
    )


def assert_sound(result, name):
    """The proof holds, and the bracket meets that of the solve that ran to its end."""
    rr.verify(result)
    whole, slack = reference(name)[0], 1e-7
    assert result.lower <= whole.upper + slack and whole.lower <= result.upper + slack


def test_the_import_loads_only_the_core_packages_and_is_silent():
    done = subprocess.run([sys.executable, "-c", IMPORT], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@each_route
def test_a_solve_is_silent_repeatable_and_leaves_the_host_as_it_was(name, capfd, caplog):
    expected, given = reference(name)[0], arrays()  # the first use imports what the route needs
    kept, during = copy.deepcopy(given), []

    def look(step):
        if step.phase == "done":
            during.append(host_state())

    with warnings.catch_warnings(action="error"), caplog.at_level(logging.DEBUG):
        before = host_state()
        result = ROUTES[name](given, progress=look)
        assert host_state() == before and during[-1] == before
    assert capfd.readouterr() == ("", "")
    # A record at WARNING would be printed in a host that has not set up logging.
    assert caplog.records and all(record.levelno < logging.WARNING for record in caplog.records)
    assert all(record.name.startswith("rrcone.") for record in caplog.records)
    for key, array in vars(given).items():
        assert array.flags.writeable and (array == getattr(kept, key)).all()
        array[...] = np.nan
    assert answer(result) == answer(expected)
    rr.verify(result)  # it holds no view of the caller's arrays


def test_estimation_and_the_backtest_leave_the_host_as_it_was(capfd):
    def use(returns):
        for kind in (rr.Ellipsoid, rr.Box):
            kind.from_returns(returns, method="bootstrap", resamples=20)
        rr.backtest(returns, window=58, hold=2, workers=1, uncertainty=rr.Scenarios.from_returns)

    use(arrays().returns)
    given = arrays().returns
    with warnings.catch_warnings(action="error"):
        before = host_state()
        use(given)
        assert host_state() == before
    assert capfd.readouterr() == ("", "")
    assert given.flags.writeable and (given == arrays().returns).all()


def test_the_seed_changes_what_is_random():
    assert answer(solve("random", seed=1)) == answer(solve("random", seed=1))
    assert answer(solve("random", seed=1)) != answer(reference("random")[0])


@pytest.mark.usefixtures("two_blas_threads")
@pytest.mark.parametrize(("threads", "expected"), [(None, 2), (1, 1)])
@pytest.mark.parametrize("name", ["scenarios", "splitting", "arrp"])
def test_blas_threads_change_only_on_request_and_are_restored(name, threads, expected):
    seen = set()
    solve(name, threads=threads, progress=lambda _: seen.add(blas_threads()))
    assert (seen, blas_threads()) == ({expected}, 2)


@pytest.mark.usefixtures("two_blas_threads")
def test_blas_threads_are_restored_when_a_solve_outlasts_the_one_that_limited_them():
    first_in, second_in = threading.Event(), threading.Event()

    def wait_for_second(_):
        first_in.set()
        return second_in.wait(60)

    def outlast_first(_):
        assert blas_threads() == 1
        second_in.set()
        return first.result() is not None

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(solve, "scenarios", threads=1, progress=wait_for_second)
        assert first_in.wait(60)
        solve("scenarios", threads=1, progress=outlast_first)
        assert blas_threads() == 2


def test_limiting_blas_does_not_deadlock_with_an_import_in_another_thread():
    done = subprocess.run([sys.executable, "-c", IMPORT_BESIDE_LIMITS], timeout=180)
    assert done.returncode == 0


def test_threads_give_the_same_answers():
    expected = [answer(reference(name)[0]) for name in ROUTES]
    with ThreadPoolExecutor(4) as pool:
        assert [answer(result) for result in pool.map(solve, ROUTES)] == expected


def test_threads_can_share_a_problem_and_a_warm_start():
    problem = UTILITY, ellipsoid(arrays()), capped(arrays())
    warm = rr.minimax_regret(*problem, tolerance=0.03)

    def again(_):
        return answer(rr.minimax_regret(*problem, warm_start=warm, tolerance=0.01))

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(again, range(3))) == [again(0)] * 3


def test_a_process_pool_returns_the_same_answers_and_typed_errors():
    names = ["scenarios", "splitting", "arrp"]
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        for name, result in zip(names, pool.map(solve, names), strict=True):
            assert answer(result) == answer(reference(name)[0])
        impossible = UTILITY, [0.1, 0.2], np.eye(2), rr.Constraints(upper=0.1)
        with pytest.raises(rr.InfeasibleError, match="budget"):
            pool.submit(rr.nominal, *impossible).result()


@each_route
def test_a_result_survives_pickle_with_its_proof(name):
    result = pickle.loads(pickle.dumps(reference(name)[0]))
    assert answer(result) == answer(reference(name)[0])
    rr.verify(result)


@pytest.mark.parametrize("kind", [getattr(rr, name) for name in dir(rr) if name.endswith("Error")])
def test_an_error_survives_pickle(kind):
    error = pickle.loads(pickle.dumps(kind("the cause")))
    assert (type(error), str(error)) == (kind, "the cause")


@each_route
def test_the_callback_and_the_clock_stop_every_phase(name, monkeypatch):
    """The clock is made to jump past the limit at the very call where the callback says stop."""
    phases, calls = reference(name)[1], []
    assert phases[-1] == "done"
    for last in sorted({phases.index(phase) + 1 for phase in phases[:-1]} | {1}):

        def is_due(last=last):
            return len(calls) >= last

        calls.clear()
        asked = solve(name, progress=lambda step: calls.append(step) or is_due())
        assert len(calls) == last
        assert asked.status == ("optimal" if asked.gap <= asked.tolerance else "time_limit")
        assert_sound(asked, name)

        calls.clear()
        with monkeypatch.context() as patch:
            clock = SimpleNamespace(perf_counter=lambda: time.perf_counter() + 1e6 * is_due())
            patch.setattr("rrcone.methods.context.time", clock)
            late = solve(name, time_limit=1e5, progress=calls.append)
        assert len(calls) == last and answer(late) == answer(asked)


@each_route
def test_no_time_at_all_still_gives_a_feasible_portfolio_and_valid_bounds(name):
    result = solve(name, time_limit=0)
    assert_sound(result, name)
    assert result.weights.sum() == pytest.approx(1)


@each_route
@pytest.mark.usefixtures("two_blas_threads")
def test_an_interrupt_in_the_callback_reaches_the_caller(name, capfd):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(name, progress=interrupt, threads=1)
    assert blas_threads() == 2 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("settings", [{"time_limit": 0}, {"progress": lambda _: True}])
def test_a_frontier_stops_between_points(settings):
    given = arrays()
    (point,) = rr.frontier(given.mean, given.covariance, **settings)
    assert "Stopped after 1 of 50" in point.notes[-1]
