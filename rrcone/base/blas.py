"""Limiting BLAS threads for the length of a solve."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The limit belongs to the process, and threadpoolctl lets only the thread that set it restore it.
_owner = threading.RLock()


@contextmanager
def limited(threads: int | None) -> Iterator[None]:
    """Limit BLAS to ``threads``, unless a solve in another thread already holds a limit.

    That solve alone restores the host's setting: this one would mistake the limit for it.
    """
    if threads is None or not _owner.acquire(blocking=False):
        yield
        return
    try:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(limits=threads, user_api="blas"):
            yield
    finally:
        _owner.release()
