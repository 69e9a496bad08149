"""Limiting BLAS threads for the length of a solve."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# The limit belongs to the process, so solves that overlap in time must share one restoration.
_lock = threading.Lock()
_restore = ExitStack()
_users: list[int] = []


@contextmanager
def limited(threads: int | None) -> Iterator[None]:
    """Limit BLAS to ``threads``, and restore the host's setting when the last such solve ends."""
    if threads is None:
        yield
        return
    from threadpoolctl import threadpool_limits

    with _lock:
        if not _users or threads < min(_users):
            _restore.enter_context(threadpool_limits(limits=threads, user_api="blas"))
        _users.append(threads)
    try:
        yield
    finally:
        with _lock:
            _users.remove(threads)
            if not _users:
                _restore.close()
