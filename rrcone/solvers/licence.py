"""Asking whether MOSEK is licensed, without changing anything for the host program."""

import math
import time

import mosek

from rrcone.errors import LicenseError

ABSENT = "error 1008"

_CODES = range(1000, 1030)
_ALL_TOKENS_IN_USE = 1016

# A server that is down is slow to say so, and it may come back.
_REMEMBER_SECONDS = 60.0

# The last answer, and when it lapses.
_known: tuple[str | None, float] = (None, -math.inf)


def refusal() -> str | None:
    """Return MOSEK's reason for refusing to optimise, or ``None`` if it is licensed.

    The trial has an environment of its own, which gives its token back. One in Fusion's would fix
    the licence path for the whole process. It has a cone, because MOSEK licenses those (PTON) apart
    from linear programs (PTS).
    """
    answer, lapses = _known
    if time.monotonic() < lapses:
        return answer
    try:
        with mosek.Env() as environment, mosek.Task(environment) as task:
            task.appendvars(1)
            task.appendafes(3)
            task.putafefentry(0, 0, 1.0)
            task.appendaccseq(task.appendquadraticconedomain(3), 0, None)
            task.optimize()
    except mosek.Error as fault:
        return remember(fault)
    return remember(None)


def remember(fault: BaseException | None) -> str | None:
    """Record how an attempt ended, and return its reason. A grant stands until a refusal."""
    global _known
    if fault is None:
        _known = None, math.inf
        return None
    transient = _code(fault) == _ALL_TOKENS_IN_USE
    _known = reason(fault), -math.inf if transient else time.monotonic() + _REMEMBER_SECONDS
    return reason(fault)


def forget() -> None:
    global _known
    _known = None, -math.inf


def is_refusal(fault: BaseException) -> bool:
    return _code(fault) in _CODES


def reason(fault: BaseException) -> str:
    """Describe an error. MOSEK's text for a refusal names folders and servers, so it is dropped."""
    if not isinstance(fault, mosek.Error):
        return str(fault)
    if is_refusal(fault):
        words = str(mosek.rescode(_code(fault))).partition("err_")[2].replace("_", " ")
    else:
        words = str(fault.msg).strip().rstrip(".")
    return f"error {_code(fault)}: {words}"


def error(refused: str) -> LicenseError:
    return LicenseError(
        f"MOSEK has no usable licence ({refused}). Put a valid licence in ~/mosek/mosek.lic, or "
        "set MOSEKLM_LICENSE_FILE to its file or server, or choose the solver clarabel or scs."
    )


def _code(fault: BaseException) -> int | None:
    return int(fault.errno) if isinstance(fault, mosek.Error) else None
