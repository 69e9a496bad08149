"""The required return and the rounding, in words."""

from rrcone.api.comparison import Comparison
from rrcone.api.required import required_return
from rrcone.report.wording import per, percent, scale_for

_UNSEEN = 5e-4  # a share of the regret that rounds to 0.0%


def sentences(found: Comparison) -> list[str]:
    """Say what was asked besides the criterion, and what each demand costs."""
    return [*_required(found), *_rounding(found)]


def _required(found: Comparison) -> list[str]:
    if (required := required_return(found.result)) is None:
        return []
    (rate, basis, earned), details = required, found.result.stats.details
    costs = ", before costs" * found.outline.policy.charges
    told = [
        f"The required return is {100 * rate:g}% {per(found.outline.annual)}, {basis}, on the "
        f"average forecast{costs}: this portfolio has {percent(earned)}."
    ]
    if (free := details.get("unrequired_value")) is not None:
        value = details.get("unrounded_value", found.result.value)
        if value - free <= _UNSEEN * abs(free):
            told.append("Requiring it adds no regret.")
        else:
            told.append(f"Requiring it takes the regret {_move(found, free, value)}.")
    return told


def _rounding(found: Comparison) -> list[str]:
    result, number = found.result, scale_for(found.outline).number
    if (step := result.stats.details.get("round_to")) is None:
        return []
    opening = f"The weights are in steps of {100 * step:g}%"
    before = result.stats.details["unrounded_value"]
    if abs(result.value - before) <= _UNSEEN * abs(before):
        return [f"{opening}, which costs next to nothing."]
    if not result.criterion.endswith("regret"):
        return [f"{opening}, which changes the objective by {number(result.value - before)}."]
    return [f"{opening}, which takes the regret {_move(found, before, result.value)}."]


def _move(found: Comparison, before: float, after: float) -> str:
    """Write two regrets with enough digits to tell them apart."""
    number, change = scale_for(found.outline).number, after - before
    share = f", or {change / before:.1%} more" if 0 < change < before else ""
    return f"from {number(before, like=5 * change)} to {number(after, like=5 * change)}{share}"
