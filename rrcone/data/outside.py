"""Holdings that are none of a problem's assets, and what becomes of them."""

from dataclasses import dataclass, replace

from rrcone.data.wording import listing
from rrcone.errors import InfeasibleError, Message, arg
from rrcone.problem.constraints import Constraints


@dataclass(frozen=True)
class Outside:
    """The holdings that `read_weights` was told to ``"sell"``, ``"keep"`` or ``"drop"``.

    ``weights`` are shares of the whole file. ``shares``, and the ``prices`` that the file's values
    imply, are empty if it does not give them.
    """

    action: str
    weights: dict[str, float]
    shares: dict[str, float]
    prices: dict[str, float]

    @property
    def turnover(self) -> float:
        """What their sale adds to the turnover."""
        return sum(map(abs, self.weights.values())) if self.action == "sell" else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        text = (
            f"{arg('unmatched', 'drop')} turns {listing(map(repr, self.weights), 5)} into cash, "
            "which a trade list may spend, with no order to sell. For holdings, use 'sell' or "
            "'keep'."
        )
        return (Message(text),) if self.action == "drop" else ()

    def counted_in(self, constraints: Constraints) -> Constraints:
        """Return the constraints with the turnover that the sale leaves for the assets."""
        if (most := constraints.max_turnover) is None or not self.turnover:
            return constraints
        if most < self.turnover and constraints.turnover_penalty is None:
            raise InfeasibleError(
                f"Selling {listing(map(repr, self.weights), 5)} takes a turnover of "
                f"{self.turnover:.6g}, more than {arg('max_turnover', most)}. Raise the limit, or "
                f"use {arg('unmatched', 'keep')}."
            )
        return replace(constraints, max_turnover=max(most - self.turnover, 0.0))

    def counted_for(
        self, own: Constraints, rival: Constraints | None
    ) -> tuple[Constraints, Constraints | None]:
        """A rival that starts from the same holdings makes the same sale."""
        if rival is not None and rival.previous == own.previous:
            rival = self.counted_in(rival)
        return self.counted_in(own), rival
