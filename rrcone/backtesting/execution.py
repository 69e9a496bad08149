"""Running windows in this process, in local processes or on the caller's executor."""

import multiprocessing
import signal
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, as_completed, wait
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from joblib import cpu_count
from joblib.externals import loky

from rrcone.backtesting.ledger import hold
from rrcone.backtesting.window import STRATEGIES, Decision, Failure, Window, decide
from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.errors import InputError, arg

Outcome: TypeAlias = Decision | Failure
Outcomes: TypeAlias = Generator[tuple[int, Outcome], None, None]


def outcomes(windows: Mapping[int, Window], executor: Any, workers: int | None) -> Outcomes:
    """Yield each window's key and outcome as it finishes. Closing this abandons the rest."""
    if executor is None:
        count = None if workers is None else inputs.whole_number(workers, "workers", least=1)
        # A daemon, such as a worker of multiprocessing.Pool, may not have children.
        if count == 1 or multiprocessing.current_process().daemon:
            return ((key, decide(window)) for key, window in windows.items())
        return _in_processes(windows, count or cpu_count())
    if workers is not None:
        raise InputError(
            f"{arg('workers')} counts local processes. Leave it out when giving an executor."
        )
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
        )
    return _on_executor(windows, executor)


def in_sequence(windows: Mapping[int, Window], start: Array | None) -> Outcomes:
    """Yield the outcomes in date order, each strategy trading from its own drifted weights."""
    held = None if start is None else np.tile(start, (len(STRATEGIES), 1))
    for key, window in windows.items():
        yield key, (outcome := decide(replace(window, held=held)))
        if isinstance(outcome, Decision):
            held = hold(outcome.weights, window.future.to_numpy())[1]


def _on_executor(windows: Mapping[int, Window], executor: Any) -> Outcomes:
    """Run the windows, and give a second try to those lost with a worker.

    One death breaks a whole process pool, so what it drops is finished in local processes. Dask
    replaces the worker, but blames every task that was queued on it, so those go again one by one.
    """
    running: dict[Future[Outcome], int] = {}
    dropped, blamed = {}, []
    try:
        for key, window in windows.items():
            try:
                running[executor.submit(decide, window)] = key
            except BrokenExecutor:
                dropped[key] = window
        for future in as_completed(running):
            key, error = running[future], None if future.cancelled() else future.exception()
            if isinstance(error, BrokenExecutor):
                dropped[key] = windows[key]
            elif _killed_by_dask(error):
                blamed.append(key)
            else:
                yield key, _outcome(future, windows[key])
        for key in sorted(blamed):
            running[future := executor.submit(_decide_again, windows[key])] = key
            yield key, _outcome(future, windows[key])
    finally:
        for future in running:
            future.cancel()
    yield from _in_processes(dropped, cpu_count())


def _killed_by_dask(error: BaseException | None) -> bool:
    """Go by the name, since Dask need not be installed."""
    return type(error).__name__ == "KilledWorker"


def _decide_again(window: Window) -> Outcome:
    """A function of another name, because Dask remembers how an identical call ended."""
    return decide(window)


def _in_processes(windows: Mapping[int, Window], count: int) -> Outcomes:
    """Give each process a pool of its own, so that a death costs only the window that it held.

    Loky's workers do not import the caller's script, which therefore needs no main guard.
    """
    waiting = sorted(windows, reverse=True)
    running: dict[Future[Outcome], tuple[int, Any]] = {}
    pools: list[Any] = []
    idle: list[Any] = []
    try:
        while waiting or running:
            while waiting and len(running) < count:
                if not idle:
                    pools.append(loky.ProcessPoolExecutor(1, initializer=_ignore_interrupts))
                    idle.append(pools[-1])
                pool = idle.pop()
                try:
                    future = pool.submit(decide, windows[waiting[-1]])
                except BrokenExecutor:  # it died while idle
                    continue
                running[future] = waiting.pop(), pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                yield key, _outcome(future, windows[key])
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=pool not in idle)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process on the terminal, and is the caller's to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _outcome(future: Future[Outcome], window: Window) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        if isinstance(error, BrokenExecutor) or _killed_by_dask(error):
            message = "Its worker process died. If memory ran out, use fewer workers."
            return Failure(window.future.index[0], None, message)
        return window.failure(None, error)
