"""Limits on the total weight of some assets."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label
from rrcone.errors import InputError
from rrcone.problem.constraints.linear import check_limit


@dataclass(frozen=True)
class Group:
    """Limits on the total weight of some assets, which are given by label or by position.

    ``relative`` limits are on that total less the benchmark's. With a ``penalty`` they are soft:
    each unit past them is subtracted from the return at that rate.

    Parameters
    ----------
    assets
        The members.
    lower, upper
        The limits on their total.
    name
        What errors, `Result.binding` and reports call it.
    """

    assets: Iterable[Label]
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str | None = None
    relative: bool = False
    penalty: float | None = None

    def __post_init__(self) -> None:
        title = self.title()
        if not (members := inputs.as_labels(self.assets, title)):
            raise InputError(f"{title} has no assets. List some, or leave the group out.")
        check_limit(self, title, ("lower", "upper"))
        inputs.assign(self, assets=members)

    def title(self) -> str:
        return "A group" if self.name is None else f"Group {self.name!r}"


def membership(group: Group, name: str, assets: Assets, size: int) -> Array:
    """Return a row with 1 for each of the group's assets."""
    # An integer is a position, unless the labels themselves are integers.
    numbered = assets is not None and any(issubclass(t, int) for t in set(map(type, assets)))
    positions = [m for m in group.assets if isinstance(m, int) and not numbered]
    if outside := [m for m in positions if not 0 <= m < size]:
        raise InputError(f"{name} has positions {inputs.listing(outside)}. Use 0 to {size - 1}.")
    if labels := [m for m in group.assets if numbered or not isinstance(m, int)]:
        positions += inputs.positions_of(labels, assets, name)
    row = np.zeros(size)
    row[positions] = 1.0
    return row
