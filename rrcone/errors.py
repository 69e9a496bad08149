"""The errors that rrcone raises, and messages that know which arguments they name.

Write ``InputError(f"{arg('radius')} must be positive.")``. Python reads ``radius``, and each other
front end spells the argument in its own way: as a flag, or as a key of a problem file.
"""

import json
import os
from collections.abc import Callable
from typing import NamedTuple, Self

# An f-string can hold only text, so an argument travels in it between two of these. The mark is
# drawn afresh by each process and never leaves a `Message`, so no user's text can hold it.
_MARK = f"\0{int.from_bytes(os.urandom(16))}\0"


class Argument(NamedTuple):
    """An argument that a message names, the value meant if any, and its words for Python."""

    name: str
    value: str | float | None
    python: str


def arg(name: str, value: str | float | None = None, *, python: str | None = None) -> str:
    """Mark an argument, or a value of it, in the text of an error or a `Message`.

    ``python`` replaces the default ``name`` or ``name=value``. A ``name`` that is no identifier is
    a phrase, which may hold marks of its own, and is returned as it is.
    """
    if not name.isidentifier():
        return name
    if python is None:
        shown = f"{value:g}" if isinstance(value, float) else repr(value)
        python = name if value is None else f"{name}={shown}"
    return _MARK + json.dumps([name, value, python], default=float) + _MARK


def advice(text: str) -> str:
    """Mark words that only help someone who can run the problem again. A report leaves them out."""
    return _MARK * 2 + text + _MARK * 2


def marked(source: object) -> str:
    """Return an error or a note with its marks, to be quoted in another."""
    return _MARK.join(Message(source).pieces)


class Message(str):
    """Text that reads as it should in Python, and can be spelled again for another front end.

    >>> note = Message(f"Try {arg('method', 'exchange')}{advice(' next time')}.")
    >>> note
    "Try method='exchange' next time."
    >>> note.spelled(lambda a: f"--{a.name} {a.value}", with_advice=False)
    'Try --method exchange.'
    """

    pieces: tuple[str, ...]  # text and marks in turn; an empty mark opens or closes advice

    def __new__(cls, source: object = "") -> Self:
        if isinstance(source, RRConeError) and len(source.args) == 1:
            source = source.args[0]
        pieces = source.pieces if isinstance(source, Message) else tuple(str(source).split(_MARK))
        message = super().__new__(cls, _join(pieces, lambda argument: argument.python, True))
        message.pieces = pieces
        return message

    @property
    def arguments(self) -> tuple[Argument, ...]:
        return tuple(Argument(*json.loads(mark)) for mark in self.pieces[1::2] if mark)

    def spelled(self, spell: Callable[[Argument], str], *, with_advice: bool = True) -> str:
        """Return plain text, with each argument as ``spell`` writes it."""
        return _join(self.pieces, spell, with_advice)


def _join(pieces: tuple[str, ...], spell: Callable[[Argument], str], with_advice: bool) -> str:
    words, advising = [], False
    for i, piece in enumerate(pieces):
        if i % 2 and not piece:
            advising = not advising
        elif with_advice or not advising:
            words.append(spell(Argument(*json.loads(piece))) if i % 2 else piece)
    return "".join(words)


class RRConeError(Exception):
    """Base class of every error that rrcone raises. Each survives ``pickle``."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(Message(text) if isinstance(text, str) else text for text in args))

    @property
    def arguments(self) -> tuple[str, ...]:
        """The names of the arguments that the message mentions, in its order."""
        return tuple(dict.fromkeys(argument.name for argument in Message(self).arguments))


class InputError(RRConeError, ValueError):
    """An argument or a file is malformed, inconsistent or ambiguous."""


class InfeasibleError(RRConeError):
    """No portfolio meets the constraints."""


class UnboundedError(RRConeError):
    """The objective or the regret has no finite optimum that a portfolio attains."""


class UnsupportedError(RRConeError):
    """The request is well formed, but no method covers it or it cannot fit in memory."""


class SolverError(RRConeError):
    """A solver is missing, or failed for numerical reasons."""


class LicenseError(SolverError):
    """MOSEK was asked for by name and has no usable licence."""


class CertificateError(RRConeError):
    """A result makes a claim that its certificate does not prove."""
