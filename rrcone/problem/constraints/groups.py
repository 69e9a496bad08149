"""Limits on the total weight of some assets."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, Label
from rrcone.errors import InputError


@dataclass(frozen=True)
class Group:
    """Limits on the total weight of some assets, which are given by label or by position.

    ``relative`` limits are on that total less the benchmark's.
    """

    assets: Iterable[Label]
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str | None = None
    relative: bool = False

    def __post_init__(self) -> None:
        title = self.title()
        if not isinstance(self.relative, bool | np.bool_):
            raise InputError(f"{title}: relative must be True or False, not {self.relative!r}.")
        members = inputs.as_labels(self.assets, title)
        lower = inputs.optional_number(self.lower, f"{title}: lower")
        upper = inputs.optional_number(self.upper, f"{title}: upper")
        if not members:
            raise InputError(f"{title} has no assets. List some, or leave the group out.")
        if lower is None and upper is None:
            raise InputError(f"{title} limits nothing. Give it lower= or upper=.")
        name = None if self.name is None else str(self.name)
        inputs.assign(self, assets=members, lower=lower, upper=upper, name=name)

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
