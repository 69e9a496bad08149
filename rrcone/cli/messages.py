"""The library's messages name Python arguments; on the command line they should name flags."""

import re

from rrcone.errors import Argument, InputError, Message

# Those of every command, entered as it is declared. Other arguments keep their Python names.
FLAGS: set[str] = set()
RENAMED = {
    "upper": "max_weight",
    "lower": "min_weight",
    "groups": "group",
    "factor_returns": "factors",
}
_IRREGULAR: dict[tuple[str, object], str] = {
    ("command", "solve"): "rrcone solve",
    ("day_first", None): "--day-first or --month-first",
    ("day_first", False): "--month-first",
    ("method", "bootstrap"): "--bootstrap",
    ("lower", "bounds"): "lower bounds (--min-weight)",
    ("upper", "bounds"): "upper bounds (--max-weight)",
}

_VALUED = "adversary|confidence|max_variance|method|radius|samples|shape|solver|target_return"
_NAMED = (
    "block_length|max_leverage|max_tracking_error|max_turnover|max_variance|periods_per_year|"
    "risk_aversion|risk_free|target_return|time_limit"
)
_LEADING = (
    "budget|confidence|costs|hold|periods|radius|resamples|samples|seed|threads|tolerance|window|"
    "workers"
)
_PYTHON_SPELLING = r" \(\w+= in Python\)"
_INFERENCES = {
    r"Inferred that the numbers are": "--kind",
    r"Inferred that the returns are": "--unit",
    r"Inferred \S+ periods a year": "--periods-per-year",
    r"Dates have the \w+ first": "--day-first or --month-first",
    r"Numbers have a decimal": "--decimal",
}
_PHRASES = {
    r"^returns would have (.*) gain (.*) Use prices.*": (
        r"Read as returns, \1 would gain \2 Leave out --kind and --unit."
    ),
    r"\bfactor_returns\b": "--factors",
    r" or '(sobol|arrp)'": r" or \1",
    r"\bUse minimax_regret, Scenarios, or\b": "Use rrcone solve, --set scenarios, or",
    r"\bor use minimax_regret\b": "or use --criterion regret",
    r"\bUtility( regret)? over an Ellipsoid\b": r"utility\1 over an ellipsoid",
    r", or Scenarios for\b": ", or --set scenarios for",
    r", or a Polytope of\b": ", or --set polytope of",
    r"\bis measured from (previous|benchmark)\b": r"is measured from the \1 weights",
    r"\bscaled=False": "--no-scaled",
    r"\bscaled=True": "--scaled",
    r"\bmethod=['\"]bootstrap['\"]": "--bootstrap",
    r"\bcovariance=['\"]([\w-]+)['\"]": r"--covariance \1",
    r"\b(previous|benchmark)= weights": r"--\1 FILE",
    r"\bleave method out": "leave --method out",
    r"\b(Use|use|or) worst_case\b": r"\1 --criterion worst-case",
    r"\b(Use|use) Utility\b": r"\1 --objective utility",
    r"\bover Scenarios or\b": "over --set scenarios or",
    r"\bneeds Scenarios or a Polytope": "needs --set scenarios or polytope",
    r"\ba FactorSet\b": "a factor set",
    rf"^({_LEADING})(?= (?:must|is|belongs) )": r"--\1",
}


class ProblemFileError(InputError):
    """A fault in a problem file. Its message names the file's keys, and is left as it is."""


def for_command(message: str | Exception) -> str:
    """Reword a message for someone at the command line.

    >>> for_command("No portfolio reaches target_return=0.2. Try method='exchange'.")
    'No portfolio reaches --target-return 0.2. Try --method exchange.'
    """
    if isinstance(message, ProblemFileError):
        return str(message)
    text = re.sub(_PYTHON_SPELLING, "", Message(message).spelled(_as_flag))
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text)
    # The look-behind passes over quoted names of assets and parts of paths.
    word = r"(?<![^\s(])"
    text = re.sub(
        rf"{word}({_VALUED})=(?:(['\"])([\w-]+)\2|(?=[-\d]))",
        lambda found: f"{flag(found[1])} {found[3] or ''}",
        text,
    )
    return re.sub(rf"{word}({_NAMED})\b(?!\.\w)=?", lambda found: flag(found[1]), text)


def _as_flag(argument: Argument) -> str:
    name, value, python = argument
    option = flag_of(name)
    if (name, value) in _IRREGULAR or option not in FLAGS:
        return _IRREGULAR.get((name, value), python)
    if value is None or isinstance(value, bool):
        return flag(f"no_{name}") if value is False else option
    return f"{option} {value:g}" if isinstance(value, float) else f"{option} {value}"


def with_override(note: str) -> str:
    """Add to a note of something inferred the flag that overrides it.

    >>> with_override("Inferred that the numbers are prices.")
    'Inferred that the numbers are prices; --kind overrides this.'
    """
    for pattern, flags in _INFERENCES.items():
        if re.search(pattern, note):
            return f"{note.removesuffix('.')}; {flags} overrides this."
    return note


def for_page(note: str) -> str:
    """Drop the asides on options, as the reader of a report runs nothing."""
    return re.sub(r"; --[-a-z ]+ overrides this", "", re.sub(_PYTHON_SPELLING, "", note))


def flag_of(argument: str) -> str:
    """Return the flag that sets an argument of the library."""
    return flag(RENAMED.get(argument, argument))


def flag(name: str) -> str:
    """Spell a Python name as a flag."""
    return "--" + name.strip("_").replace("_", "-")
