"""Phrases that the readers' notes and errors share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pandas as pd

from rrcone.base.inputs import listing as listing
from rrcone.errors import InputError, Message, advice, arg, marked


def option(name: str) -> str:
    """Mark an option of the readers. Python's message gives the flag too."""
    return arg(name, python=f"--{name.replace('_', '-')} ({name}= in Python)")


def without_options(message: object) -> Message:
    """Reword a note or an error about a file to which no flag or key applies."""
    text = marked(message)
    for words, remedy in (
        (f"Pass '.' or ',' to {option('decimal')}", "Write the numbers without thousands marks"),
        (f", or pass {option('decimal')}", ""),
        (f", or pass {option('encoding')}", ""),
        (f"pass {option('encoding')}", "save it as UTF-8"),
    ):
        text = text.replace(words, remedy)
    return Message(text)


@contextmanager
def no_options() -> Iterator[None]:
    """Raise any input error `without_options`."""
    try:
        yield
    except InputError as error:
        raise InputError(without_options(error)) from error.__cause__


def inferred(finding: str, override: str) -> Message:
    """A note of something inferred, with the option that overrides it."""
    return Message(f"{finding}{advice(f'; {override} overrides this')}.")


def decimal_comma(which: str) -> Message:
    """The note that some or all numbers have a decimal comma."""
    return inferred(f"{which} have a decimal comma", option("decimal"))


def count(number: int, noun: str) -> str:
    """Write a number with its noun in the singular or the plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def apart(first: float, second: float, *, percent: bool = True) -> tuple[str, str]:
    """Write two numbers with enough digits to tell them apart.

    >>> apart(0.5, 0.25), apart(-2e-7, 0)
    (('50.000%', '25.000%'), ('-0.00002%', '0.00000%'))
    """
    for digits in range(3, 16):
        form = f"z.{digits}%" if percent else f".{digits + 3}g"
        if (texts := (format(first, form), format(second, form)))[0] != texts[1]:
            break
    return texts


def quote(cell: str) -> str:
    """Quote text from a file, cut to a length that suits a message."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def when(label: object) -> str:
    """Write a row's date, or its line where the file has no dates."""
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label)
    return f"line {label}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Point to the nearest choice, or list the choices when none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), folded, n=1)
    if near:
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from: {listing(folded.values(), 20)}."
