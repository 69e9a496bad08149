"""Remembering what is costly to derive from an object, for as long as that object lives."""

import functools
from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def remembered(derive: Callable[[_Key], _Value]) -> Callable[[_Key], _Value]:
    """Call ``derive`` once for each object. What it returns must not refer to that object."""
    known: WeakKeyDictionary[_Key, _Value] = WeakKeyDictionary()

    @functools.wraps(derive)
    def recall(key: _Key) -> _Value:
        if key not in known:
            known[key] = derive(key)
        return known[key]

    return recall
