"""What the properties share: verified solves, and the size of round-off."""

import numpy as np
from hypothesis import assume, reject
from hypothesis import strategies as st

import rrcone as rr

REGRETS = st.fixed_dictionaries(
    {
        "adversary": st.sampled_from(("omniscient", "fortuitous")),
        "scaled": st.sampled_from((False, False, True)),
    }
)


def solved(criterion, *arguments, **options):
    """Return a verified result. Only a refusal for mathematics or for size drops the example."""
    try:
        result = criterion(*arguments, **options)
    except rr.RRConeError as error:
        if _is_expected(error, criterion, arguments, options):
            reject()
        raise
    rr.verify(result)
    assert result.lower <= result.value <= result.upper
    return result


def _is_expected(error, criterion, arguments, options):
    if isinstance(error, rr.UnsupportedError) and "must be multiplied out" in str(error):
        return True
    if options.get("scaled"):
        return isinstance(error, rr.InputError | rr.UnsupportedError) and "caled" in str(error)
    losing = criterion in (rr.nominal, rr.worst_case) and isinstance(arguments[0], rr.Sharpe)
    return losing and isinstance(error, rr.InfeasibleError) and "excess" in str(error)


def assume_regret_exists(recipe):
    assume(not (recipe.goal == "sharpe" and recipe.shape.startswith("joint")))


def magnitude(recipe, scaled=False):
    """The size of an objective value, which for a Sharpe ratio goes as the root of the unit."""
    if scaled:
        return 1.0
    return max(1.0, recipe.radius) * recipe.unit ** (0.5 if recipe.goal == "sharpe" else 1.0)


def noise(recipe, result, scaled=False):
    """Constraints hold to 1e-8, so valid bounds from two solves can cross by about that."""
    return 1e-7 * max(magnitude(recipe, scaled), abs(result.value))


def assert_overlap(first, second, slack):
    assert first.lower <= second.upper + slack
    assert second.lower <= first.upper + slack


def assert_tight(result, slack, gap=1e-6):
    assert np.isfinite(result.upper)
    assert result.upper - result.lower <= gap * abs(result.value) + slack
