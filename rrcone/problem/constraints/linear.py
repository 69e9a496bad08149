"""Limits on a weighted sum of the weights, such as a factor's exposure."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Values
from rrcone.errors import InputError
from rrcone.problem.constraints.values import per_asset


@dataclass(frozen=True, eq=False)
class Linear:
    """Limits on ``coefficients @ x``: ``lower``, ``upper`` or both, or else ``equals``.

    Parameters
    ----------
    coefficients
        One for each asset, as in `Constraints`. An asset that a dict leaves out has 0.
    name
        What errors, `Result.binding` and reports call it.
    relative
        Whether the limits are on that sum less the benchmark's.
    penalty
        Makes the limit soft: each unit past it is subtracted from the return at this rate.

    Examples
    --------
    >>> beta = Linear({"A": 1.2, "B": 0.7}, upper=1.0, name="beta")
    >>> beta.lower, beta.upper
    (None, 1.0)
    """

    coefficients: Values
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    equals: float | None = None
    name: str | None = None
    relative: bool = False
    penalty: float | None = None

    def __post_init__(self) -> None:
        title = self.title()
        check_limit(self, title, ("lower", "upper", "equals"))
        coefficients = per_asset(self.coefficients, f"{title}: coefficients")
        if coefficients is None or isinstance(coefficients, float):
            raise InputError(f"{title} needs a coefficient for each asset, not {coefficients}.")
        if self.equals is not None and (self.lower, self.upper) != (None, None):
            raise InputError(f"{title} has equals= beside lower= or upper=. Keep one kind.")
        inputs.assign(self, coefficients=coefficients)

    def title(self) -> str:
        return "A Linear limit" if self.name is None else f"Linear {self.name!r}"


@dataclass(frozen=True, eq=False, kw_only=True)
class RequiredReturn(Linear):
    """``min_return`` among the constraints: a ``lower`` limit on the means, on some ``basis``."""

    basis: str


def check_limit(limit: object, title: str, sides: tuple[str, ...]) -> None:
    """Check and tidy what a `Linear` and a `Group` have in common."""
    given = vars(limit)
    if not isinstance(given["relative"], bool | np.bool_):
        raise InputError(f"{title}: relative must be True or False, not {given['relative']!r}.")
    ends = {side: inputs.optional_number(given[side], f"{title}: {side}") for side in sides}
    if all(end is None for end in ends.values()):
        raise InputError(f"{title} limits nothing. Give it {'= or '.join(sides)}=.")
    penalty = inputs.optional_number(given["penalty"], f"{title}: penalty", least=0)
    least, most = ends["lower"], ends["upper"]
    if penalty is not None and least is not None and most is not None and least > most:
        raise InputError(f"{title} has its lower limit above its upper one. Swap them.")
    name = None if given["name"] is None else str(given["name"])
    inputs.assign(limit, **ends, penalty=penalty, name=name)
