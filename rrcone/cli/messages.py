"""The library's messages name Python arguments; on the command line they should name flags."""

import math

from rrcone.errors import Argument, Message

# Those of every command, entered as it is declared. Other arguments keep their Python names.
FLAGS: set[str] = set()
RENAMED = {
    "upper": "max_weight",
    "lower": "min_weight",
    "groups": "group",
    "factor_returns": "factors",
    "without_providers": "without",
}
_IRREGULAR: dict[tuple[str, object], str] = {
    ("command", "solve"): "rrcone solve",
    ("covariance", None): "the covariance",  # these two flags only choose estimators
    ("mean", None): "the mean",
    ("day_first", None): "--day-first or --month-first",
    ("day_first", False): "--month-first",
    ("method", "bootstrap"): "--bootstrap",
    ("lower", "bounds"): "lower bounds (--min-weight)",
    ("upper", "bounds"): "upper bounds (--max-weight)",
}


def for_command(message: str | Exception) -> str:
    """Spell a note or an error for someone at the command line."""
    return Message(message).spelled(_as_flag)


def as_volatility(message: str | Exception) -> str:
    """Spell a message for someone who gave the cap on variance as --max-volatility."""

    def spell(argument: Argument) -> str:
        name, value, _ = argument
        if name not in ("max_variance", "least_variance"):
            return _as_flag(argument)
        if not isinstance(value, float):
            return "--max-volatility"
        if name == "max_variance":
            return f"--max-volatility {100 * math.sqrt(value):g}%"
        # Rounded up, so that the figure can be given back.
        return f"{math.ceil(1e5 * math.sqrt(value)) / 1e3:g}%"

    return Message(message).spelled(spell)


def _as_flag(argument: Argument) -> str:
    name, value, python = argument
    option = flag_of(name)
    if (name, value) in _IRREGULAR or option not in FLAGS:
        return _IRREGULAR.get((name, value), python)
    if value is None or isinstance(value, bool):
        return flag(f"no_{name}") if value is False else option
    return f"{option} {value:g}" if isinstance(value, float) else f"{option} {value}"


def flag_of(argument: str) -> str:
    """Return the flag that sets an argument of the library."""
    return flag(RENAMED.get(argument, argument))


def flag(name: str) -> str:
    """Spell a Python name as a flag."""
    return "--" + name.strip("_").replace("_", "-")
