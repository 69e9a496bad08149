"""Keeping a dependency's warnings from the host program."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def ignoring(message: str = "", module: str = "") -> Iterator[None]:
    """Ignore each `UserWarning` whose text and module begin with these patterns.

    `warnings.catch_warnings` puts back the whole list of filters, which undoes what other threads
    did meanwhile. This adds one filter, and takes that one away.
    """
    filters: Any = warnings.filters
    entry = ("ignore", re.compile(message), UserWarning, re.compile(module), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the host may have reset its filters
            filters.remove(entry)
