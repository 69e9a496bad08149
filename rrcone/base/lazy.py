"""Standing in for a read-only array that is too large to be formed unasked."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class LazyArray(NDArrayOperatorsMixin):
    """Has an array's operators and members. Those that `_shortcut` lacks call ``__array__``."""

    def _shortcut(self, ufunc: np.ufunc, other: Any, first: bool) -> Any:
        """Return a binary operation in which this comes ``first`` or second, or else ``None``."""
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if any(isinstance(out, LazyArray) for out in options.get("out", ())):
            raise ValueError("output array is read-only")
        lazy = [isinstance(operand, LazyArray) for operand in operands]
        if method == "__call__" and not options and sorted(lazy) == [False, True]:
            found = self._shortcut(ufunc, operands[lazy[0]], lazy[0])
            if found is not None:
                return found
        arrays = (np.asarray(x) if isinstance(x, LazyArray) else x for x in operands)
        return getattr(ufunc, method)(*arrays, **options)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(np.shape(self)[0]))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(np.asarray(self), name)
