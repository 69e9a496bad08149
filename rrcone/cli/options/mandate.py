"""The constraints."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import rrcone as rr
from rrcone.api.outline import TERMS, Form
from rrcone.cli.messages import RENAMED, flag
from rrcone.cli.options import groups
from rrcone.cli.options.base import Options, panel, refuse

# The columns that are stated for the files of each flag.
Columns = Mapping[str, dict[str, str]]

option = panel("Constraints (long only and fully invested unless changed)")


@dataclass(frozen=True)
class Limits(Options):
    max_weight: Annotated[
        float | None, option("The most in one asset: 0.1 or 10%.", share=True)
    ] = None
    min_weight: Annotated[
        float | None, option("The least. Below 0 allows shorts; -inf is no limit.", share=True)
    ] = None
    budget: Annotated[
        str | None, option("The sum of the weights, or 'none'. Default 1.", metavar="X")
    ] = None
    group: Annotated[
        list[str] | None,
        option("Such as 'A,B<=40%' or '10%<=A,B<=40%'. May be repeated.", metavar="LIMIT"),
    ] = None
    group_penalty: Annotated[
        float | None, option("Make these groups soft: the cost of a unit past one.", share=True)
    ] = None
    previous: Annotated[Path | None, option("The weights held now.", metavar="FILE")] = None
    max_turnover: Annotated[
        float | None, option("The most to buy plus sell, from --previous.", share=True)
    ] = None
    turnover_penalty: Annotated[
        float | None, option("Make that limit soft: the cost of a unit past it.", share=True)
    ] = None
    max_trade: Annotated[
        float | None, option("The most to buy or sell of one asset.", share=True)
    ] = None
    costs: Annotated[float | None, option("The cost of a unit traded.", share=True)] = None
    buy_costs: Annotated[float | None, option("More for a unit bought.", share=True)] = None
    sell_costs: Annotated[float | None, option("More for a unit sold.", share=True)] = None
    impact: Annotated[
        float | None, option("Each trade also costs this times its size to a power.", share=True)
    ] = None
    impact_power: Annotated[float | None, option("1.5 (the default) or 2.", metavar="X")] = None
    borrow_costs: Annotated[
        float | None, option("The fee a year on a unit held short.", share=True)
    ] = None
    max_leverage: Annotated[
        float | None, option("The most in long plus short positions.", share=True)
    ] = None
    max_assets: Annotated[int | None, option("The most assets to hold.", metavar="N")] = None
    min_position: Annotated[
        float | None, option("The least size of a position that is held.", share=True)
    ] = None
    benchmark: Annotated[Path | None, option("A benchmark's weights.", metavar="FILE")] = None
    max_tracking_error: Annotated[
        float | None, option("The most volatility a year against --benchmark.", share=True)
    ] = None

    max_active: Annotated[
        float | None, option("The most that a weight may differ from --benchmark.", share=True)
    ] = None
    active_group: Annotated[
        list[str] | None,
        option("As --group, less the benchmark: '-5%<=A,B<=5%'.", metavar="LIMIT"),
    ] = None
    unmatched: Annotated[
        Literal["sell", "keep", "drop", "rescale"] | None,
        option("Weight that the data lacks: sell, keep, rescale or drop.", metavar="NAME"),
    ] = None

    @property
    def group_limits(self) -> list[tuple[str, bool]]:
        """The text of each group, and whether it is relative."""
        kinds = ((self.group, False), (self.active_group, True))
        return [(text, relative) for texts, relative in kinds for text in texts or ()]

    def changes(
        self, assets: Sequence[str], policy: Sequence[rr.Group], notes: list[str], columns: Columns
    ) -> dict[str, Any]:
        """Return the arguments of `Constraints` that the flags give. Groups are added."""
        changes: dict[str, Any] = {}
        if self.group_penalty is not None and not self.group_limits:
            refuse(["group_penalty"], "it belongs to --group or --active-group")
        for name, entry in TERMS.items():
            value = getattr(self, RENAMED.get(name, name), None)
            if entry.form is Form.GROUPS and self.group_limits:
                added = (groups.group(*g, assets, policy) for g in self.group_limits)
                changes[name] = [*policy, *(replace(g, penalty=self.group_penalty) for g in added)]
            elif value is None or entry.form is Form.GROUPS:
                continue
            elif entry.form is Form.WEIGHTS:
                changes[name] = self.portfolio(
                    value, assets, notes, columns.get(name), held=name == "previous"
                )
            elif name == "budget":
                changes[name] = (
                    None if value.lower() == "none" else groups.number(value, "--budget")
                )
            else:
                changes[name] = None if entry.form is Form.NUMBER and value == math.inf else value
        return changes

    def build(
        self, base: rr.Constraints, assets: Sequence[str], notes: list[str], columns: Columns
    ) -> rr.Constraints:
        """Return the constraints of a problem file, changed by the flags."""
        from rrcone.data.problem_file.constraints import changed

        self.check_impact(base.impact)
        return changed(base, self.changes(assets, base.groups or (), notes, columns))

    def check_impact(self, stated: object = None) -> None:
        """Refuse a power if neither the flags nor a file give an impact."""
        if self.impact_power is not None and self.impact is None and stated is None:
            refuse(["impact_power"], "it belongs to --impact")

    def account(self, assets: Sequence[str], columns: Columns) -> dict[str, Any]:
        """Return what ``--previous`` gives of the arguments of `trade_list`."""
        from rrcone.data.portfolio import ACCOUNT

        if self.previous is None:
            return {}
        held = rr.read_weights(
            self.previous, assets=assets, unmatched=self.unmatched, **columns["previous"]
        )
        return {key: held.attrs.get(key) for key in ACCOUNT}

    def portfolio(
        self,
        path: Path,
        assets: Sequence[str],
        notes: list[str],
        columns: dict[str, str] | None,
        *,
        held: bool = False,
    ) -> dict[str, float]:
        """Read weights for the assets. One that the file leaves out has none."""
        from rrcone.data.portfolio import weights_for

        return weights_for(path, assets, self.unmatched, notes, held=held, columns=columns)

    def odd_sums(
        self, terms: dict[str, Any], budget: float | None, outside: Any
    ) -> tuple[str, ...]:
        """Warn of each file whose weights do not add up, and of holdings that are dropped."""
        from rrcone.data.portfolio import odd_sum

        names = [name for name in ("previous", "benchmark") if getattr(self, name)]
        sums = {flag(name): sum(terms[name].values()) for name in names}
        outside = outside if self.previous else None
        if outside and outside.action == "sell":
            sums["--previous"] += sum(outside.weights.values())
        odd = (w for n, s in sums.items() for w in odd_sum(f"The weights of {n}", s, budget))
        return (*odd, *(outside.warnings if outside else ()))
