"""Which of a mandate's named limits lie behind each row that presolve writes."""

from dataclasses import dataclass

from rrcone.base.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Provenance:
    """The ``c`` rows that ``L`` named limits gave, kept or not: equalities, then inequalities.

    Attributes
    ----------
    scales
        ``(c, L)``: the coefficients of a limit are this multiple of a row's, or it is 0.
    owners
        ``(c, 2)``: the limit that sets the row's upper side, and its lower side.
    equalities
        How many of the rows are equalities.
    places
        ``(c,)``: the position of each among the multipliers, or −1 if it was dropped.
    mixtures
        ``(c, e)``: a dropped row that is constant, as a mixture of the last ``e`` rows of ``A``.
    definitions
        Where the rows that define the auxiliaries begin among the multipliers.
    bounds
        ``(limit, asset, scale, side)`` for each limit on one asset that became its upper bound
        (side 1) or its lower one (side −1).
    """

    scales: Array
    owners: Indices
    equalities: int
    places: Indices
    mixtures: Array
    definitions: int
    bounds: list[tuple[int, int, float, int]]
