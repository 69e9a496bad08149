"""Running one job in a process of its own, under caps on time and memory."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

import rrcone as rr

Record = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One ``route`` on one ``problem``. ``run`` is picklable and returns the measurements."""

    problem: str
    route: str
    run: Callable[[], Record]
    threads: int = 1
    assets: int | None = None


def isolated(job: Job, seconds: float, megabytes: float) -> Record:
    """Return the job's measurements, with an ``outcome``.

    That is ``"done"``, ``"refused"``, ``"time cap"``, ``"memory cap"`` or ``"failed"``.
    """
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["rrcone", "bench.isolation"])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(job, sender))
    process.start()
    sender.close()
    try:
        record = _watch(psutil.Process(process.pid), receiver, seconds, megabytes)
    except (EOFError, psutil.NoSuchProcess):
        record = receiver.recv() if _has_message(receiver, process) else _death(process)
    finally:
        process.kill()
        process.join()
        receiver.close()
    names = {"problem": job.problem, "route": job.route, "assets": job.assets}
    return names | {"threads": job.threads} | record


def _has_message(receiver: Connection, process: Any) -> bool:
    process.join()
    return bool(process.exitcode == 0 and receiver.poll())


def _death(process: Any) -> Record:
    return {"outcome": "failed", "error": f"the process ended with status {process.exitcode}"}


def _watch(
    process: psutil.Process, receiver: Connection, seconds: float, megabytes: float
) -> Record:
    deadline = time.monotonic() + seconds
    while not receiver.poll(0.05):
        if time.monotonic() > deadline:
            return {"outcome": "time cap", "cap_seconds": seconds}
        if process.memory_info().rss > megabytes * 1e6:
            return {"outcome": "memory cap", "cap_megabytes": megabytes}
    return dict(receiver.recv())


def _work(job: Job, sender: Connection) -> None:
    import resource  # POSIX only

    # These reach the libraries that are loaded later, such as the BLAS inside SCS.
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = str(job.threads)
    try:
        with threadpool_limits(job.threads):
            record = {"outcome": "done"} | job.run()
    except rr.UnsupportedError as error:
        record = {"outcome": "refused", "error": str(error)}
    except Exception as error:
        record = {"outcome": "failed", "error": f"{type(error).__name__}: {error}"}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    sender.send(record | {"megabytes": peak / 1e6 * (1 if sys.platform == "darwin" else 1024)})
