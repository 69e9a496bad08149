"""A job's required return, from its files and flags."""

from typing import Any

import rrcone as rr
from rrcone.api.criteria import with_required
from rrcone.api.outline import UncertaintySet
from rrcone.cli.options.base import refuse
from rrcone.errors import Message, advice, arg


def goals_of(stated: dict[str, Any], flags: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the files' goals under the flags, with the basis settled, and any note."""
    goals = stated | {name: flags[name] for name in ("min_return", "return_basis") if name in flags}
    if "min_return" not in goals:
        refuse(goals.keys() & {"return_basis"}, "it belongs to --min-return")
    if "min_return" not in goals or "return_basis" in goals:
        return goals, []
    other = advice(f" If it is arithmetic, give {arg('return_basis', 'arithmetic')}.")
    note = Message(f"The required return is taken as compound.{other}")
    return goals | {"return_basis": "compound"}, [note]


def applied(
    goals: dict[str, Any], within: UncertaintySet, limits: rr.Constraints, standard: dict[str, Any]
) -> dict[str, Any]:
    """Return the job's constraints and standard of regret, with the required return."""
    if "min_return" not in goals:
        return {}
    rate, basis, rivals = goals["min_return"], goals["return_basis"], standard.get("rivals")
    own, theirs = with_required(
        within, limits, rate, basis, standard.get("rival_constraints"), rivals
    )
    rival = {"rival_constraints": theirs} if standard and theirs is not None else {}
    return {"constraints": own, "standard": standard | rival}


def require_linear(goals: dict[str, Any], command: str) -> None:
    """Refuse what one cone program cannot state."""
    if goals.get("return_basis") == "compound":
        raise rr.UnsupportedError(
            f"A compound required return takes a sequence of programs, so {command} cannot state "
            "it. Use rrcone solve, or require an arithmetic return, which is a higher figure."
        )
