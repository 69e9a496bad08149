"""What the limits and the trades cost: prices, soft limits that were passed, and costs by kind."""

import math
from typing import NamedTuple

from rrcone import Limit
from rrcone.api.comparison import Comparison
from rrcone.api.limits import REACHED
from rrcone.api.outline import unpriced
from rrcone.report import risk
from rrcone.report.tables import Table, limit_words
from rrcone.report.wording import (
    COSTS,
    capital,
    figure,
    measure_of,
    per,
    percent,
    scale_for,
    share,
)

# Single assets have their own quota, as their hundreds of bounds would crowd out all else.
_MOST_SHARED, _MOST_SINGLE = 10, 5
_POINT, _BASIS_POINT = 0.01, 1e-4
_NO_PRICE = 1e-5  # of the criterion's size, for a whole unit of easing


class Entry(NamedTuple):
    """A limit in a reader's terms, in which a cap on variance is one on volatility.

    ``active`` is the level less the benchmark's part, and ``price`` is for 0.01 of easing.
    """

    limit: Limit
    title: str
    level: float
    value: float
    active: float | None
    price: float | None

    def number(self, value: float) -> str:
        """Write a level. A linear limit may be in any unit."""
        return f"{value:z.4g}" if self.limit.linear else share(value)

    @property
    def excess(self) -> float | None:
        """How far a soft limit is passed."""
        return None if self.limit.penalty is None else self.limit.excess


def title(limit: Limit, assets: tuple[str, ...]) -> str:
    """Name a limit. That of a linear one is any text, so it is never looked up."""
    end = "minimum" if limit.side == "lower" else "maximum"
    if limit.linear:
        return f"the {end} of {limit.name}"
    if limit.group is not None:
        return f"the {end} of group {limit.group}"
    if limit.asset is None:
        return limit_words(limit.name)
    asset = assets[limit.asset]
    if limit.name == "max_trade":
        return f"the limit on {'selling' if limit.side == 'lower' else 'buying'} {asset}"
    if limit.name == "min_position":
        return f"the least position in {asset}"
    short = limit.side == "lower" and limit.limit == 0
    return f"no short sale of {asset}" if short else f"the {end} of {asset}"


def reached(found: Comparison) -> tuple[Limit, ...]:
    """Return the limits that bind, for words that show no price. Prices can take a solve.

    Where a range is a single point, only they tell which of its ends binds.
    """
    policy = found.outline.policy
    widths = [r.upper - r.lower for r in (*policy.groups, *policy.linear)]
    is_tied = min([(policy.upper - policy.lower).min(), *widths]) <= 2 * REACHED
    return found.result.binding if is_tied else unpriced(found.result)


def entries(found: Comparison) -> list[Entry]:
    """Return every limit that binds or is passed, the dearest first."""
    listed = (_entry(found, limit) for limit in found.result.binding)
    return sorted(listed, key=lambda entry: -(entry.price or 0.0))


def _entry(found: Comparison, limit: Limit) -> Entry:
    name, level, value = title(limit, found.assets), limit.limit, limit.value
    price = limit.price and limit.price * _POINT
    if limit.name == "max_variance" and not limit.linear:
        name, level, value = "the cap on volatility", math.sqrt(level), math.sqrt(max(value, 0.0))
        price = price and 2 * level * price
    base = _benchmark_part(found, limit)
    return Entry(limit, name, level, value, None if base is None else level - base, price)


def _benchmark_part(found: Comparison, limit: Limit) -> float | None:
    policy, x = found.outline.policy, found.result.weights
    if policy.benchmark is None:
        return None
    if limit.asset is not None:
        return None if limit.name == "min_position" else float(policy.benchmark[limit.asset])
    name, ranges = (limit.name, policy.linear) if limit.linear else (limit.group, policy.groups)
    named = [each.members for each in ranges if each.name == name]
    # Two limits may have one name.
    named.sort(key=lambda members: abs(members @ x - limit.value))
    return float(named[0] @ policy.benchmark) if named else None


def are_wanted(found: Comparison) -> bool:
    """Tell a desk's mandate from a policy of plain ranges."""
    policy = found.outline.policy
    terms = policy.linear or policy.is_soft or policy.rates.keys() - {"costs"}
    return bool(terms) or policy.max_trade is not None or risk.is_wanted(found)


def price_unit(found: Comparison) -> tuple[float, str]:
    """Return the unit in which an `Entry`'s price is shown, and a sentence that explains it."""
    outline, scale = found.outline, scale_for(found.outline)
    gain = "maximum regret falls"
    if not found.result.criterion.endswith("regret"):
        worst = "worst-case " * (found.result.criterion == "worst_case")
        gain = f"{worst}{measure_of(outline.objective)} improves"
    unit = f"in basis points {scale.phrase}" if scale.sign else scale.phrase
    linear = any(limit.linear for limit in found.result.binding)
    step = "percentage point" + ", or 0.01 for a linear limit," * linear
    text = (
        f"A price is how fast the {gain}, {unit}, for each {step} by which a limit is eased for "
        "this portfolio alone. It is a slope, and holds for small moves."
    )
    return _BASIS_POINT if scale.sign else 1.0, text


def prices(found: Comparison) -> Table | None:
    """Write the dearest limits."""
    least = _POINT * _NO_PRICE * abs(found.result.value)
    priced = [entry for entry in entries(found) if (entry.price or 0.0) > least]
    shared = [entry for entry in priced if entry.limit.asset is None][:_MOST_SHARED]
    single = [entry for entry in priced if entry.limit.asset is not None][:_MOST_SINGLE]
    if not (shown := sorted(shared + single, key=lambda entry: -(entry.price or 0.0))):
        return None
    unit, meaning = price_unit(found)
    columns = {
        "Limit": [capital(e.title) + " (soft)" * (e.limit.penalty is not None) for e in shown],
        **_levels(shown),
        "Price" if unit == 1 else "Price, bp": [figure((e.price or 0.0) / unit) for e in shown],
    }
    notes = [meaning, *filter(None, [found.result.price_note])]
    if len(shown) < len(priced):
        notes.append(
            f"Of {len(priced):,} limits with a price, at most {_MOST_SINGLE} on single assets and "
            f"{_MOST_SHARED} others are shown."
        )
    return Table([*columns], [*zip(*columns.values(), strict=True)], notes)


def passed(found: Comparison) -> Table | None:
    """Write the soft limits that the portfolio is past, and what it is charged for each."""
    if not (shown := [_entry(found, limit) for limit in found.result.passed]):
        return None
    paid = (e.limit.excess * (e.limit.penalty or 0.0) / _BASIS_POINT for e in shown)
    columns = {
        "Soft limit": [capital(e.title) for e in shown],
        **_levels(shown),
        "Passed by": [e.number(e.limit.excess) for e in shown],
        "Penalty, bp": [*map(figure, paid)],
    }
    return Table([*columns], [*zip(*columns.values(), strict=True)])


def _levels(shown: list[Entry]) -> dict[str, list[str]]:
    columns = {
        "Level": [e.number(e.level) for e in shown],
        "Active level": ["" if e.active is None else e.number(round(e.active, 9)) for e in shown],
    }
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def charged(found: Comparison) -> dict[str, float]:
    """Return the costs by kind in words, with their total if there are several."""
    parts = {capital(COSTS[name]): cost for name, cost in found.result.costs.items()}
    return parts | {"Total": sum(parts.values())} if len(parts) > 1 else parts


def costs(found: Comparison) -> Table | None:
    """Write what is subtracted from the expected return."""
    rows = [[name, figure(cost / _BASIS_POINT)] for name, cost in charged(found).items()]
    before, after = found.result.expected_return, found.result.net_return
    note = (
        f"They take the expected return from {percent(before)} to {percent(after)} "
        f"{per(found.outline.annual)}."
    )
    return Table(["Cost", "Basis points"], rows, [note]) if rows else None


def sections(found: Comparison) -> list[tuple[str, str, Table]]:
    """Return the key, the heading and the table of each part that has something to show."""
    if not are_wanted(found):
        return []
    parts = (
        ("prices", "The dearest limits", prices(found)),
        ("passed", "Soft limits that are passed", passed(found)),
        ("costs", "Costs by kind", costs(found)),
    )
    return [(key, heading, table) for key, heading, table in parts if table]
