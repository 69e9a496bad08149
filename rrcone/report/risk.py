"""Risk by factor, beta and the information ratio, for the terminal and the page alike."""

import math

import numpy as np

from rrcone.api.comparison import Comparison
from rrcone.api.outline import Risk
from rrcone.report.tables import Table
from rrcone.report.wording import LEAST_WEIGHT, charges, counted, per, percent, signed

_MOST_ROWS = 15


def of(found: Comparison) -> Risk:
    """Split the variance of the result's portfolio."""
    return Risk.of(found.outline.uncertainty, found.result.weights, found.outline.policy.benchmark)


def by_asset(found: Comparison) -> Risk:
    """Split the whole variance among the assets, whatever the benchmark or the risk model."""
    x = found.result.weights
    return Risk(found.assets, x, x * (found.outline.centre[1] @ x), by_factor=False, active=False)


def is_wanted(found: Comparison) -> bool:
    """Tell whether the problem has a risk model or a benchmark to report against."""
    return found.outline.policy.benchmark is not None or of(found).by_factor


def numbers(found: Comparison) -> dict[str, float | None]:
    """Return each figure, or ``None`` where the problem has no such thing."""
    outline, x, risk = found.outline, found.result.weights, of(found)
    beta = gross = net = None
    if (base := outline.policy.benchmark) is not None:
        covariances = outline.centre[1] @ base
        if (variance := base @ covariances) > 0:
            beta = float(x @ covariances / variance)
        # The ratio of two round-offs would look like a finding.
        if risk.volatility > LEAST_WEIGHT * outline.volatilities.mean():
            gross = float(found.mean @ (x - base)) / risk.volatility
            net = (outline.net_return(x, found.mean) - float(found.mean @ base)) / risk.volatility
    common, own = risk.variances[:-1].sum(), risk.variances[-1]
    return {
        "factor_risk": math.sqrt(max(common, 0.0)) if risk.by_factor else None,
        "specific_risk": math.sqrt(own) if risk.by_factor else None,
        "beta": beta,
        "information_ratio": gross,
        "net_information_ratio": net,
        "radius": outline.radius,
    }


def facts(found: Comparison) -> list[tuple[str, str]]:
    """State the `numbers` under headings."""
    risk, given, outline = of(found), numbers(found), found.outline
    whole = f"{percent(risk.volatility)} {per(outline.annual)}"
    if (common := given["factor_risk"]) is not None and (own := given["specific_risk"]) is not None:
        whole += f", from factor risk of {percent(common)} and specific risk of {percent(own)}"
    told = [("Tracking error" if risk.active else "Volatility", whole)]
    if (beta := given["beta"]) is not None:
        told.append(("Beta to the benchmark", f"{beta:z.2f}"))
    if (ratio := given["information_ratio"]) is not None:
        text = f"{ratio:z.2f} on central estimates"
        if paid := charges(outline.policy):
            text += f", and {given['net_information_ratio']:z.2f} after {paid}"
        told.append(("Information ratio", text))
    if (radius := given["radius"]) is not None:
        told.append(("Radius of the set", f"{radius:.3g} standard errors"))
    return told


def names(found: Comparison, risk: Risk) -> list[str]:
    """Label the rows."""
    return [*map(str, risk.names if risk.by_factor else found.assets)]


def headings(risk: Risk) -> list[str]:
    """Head the names, the exposures, the contributions and the shares."""
    kind, held = ("Factor", "exposure") if risk.by_factor else ("Asset", "weight")
    held = f"Active {held}" if risk.active else held.capitalize()
    return [kind, held, "Contribution", "Share of risk"]


def table(found: Comparison, split: Risk | None = None) -> Table:
    """Write the largest shares, then the rest as one, then specific risk."""
    risk = split or of(found)
    labels, shares, heads = names(found, risk), risk.shares, headings(risk)

    def row(name: str, exposure: str, share: float) -> list[str]:
        return [name, exposure, percent(share * risk.volatility), percent(share, 1)]

    order = np.argsort(-np.abs(shares[: len(shares) - risk.by_factor]), kind="stable")
    shown, rest = np.split(order, [_MOST_ROWS + (len(order) == _MOST_ROWS + 1)])
    exposure = _exposure if risk.by_factor else signed if risk.active else percent
    rows = [row(labels[i], exposure(risk.exposures[i]), shares[i]) for i in shown]
    if len(rest):
        rows.append(row(counted(len(rest), f"other {heads[0].lower()}"), "", shares[rest].sum()))
    if risk.by_factor:
        rows.append(row("Specific risk", "", shares[-1]))
    whole = "tracking error" if risk.active else "volatility"
    notes = [
        f"Contributions add up to the {whole}, on the central estimates. A hedge's is negative."
    ]
    return Table(heads, rows, notes)


def _exposure(value: float) -> str:
    return f"{value:+z.3f}" if abs(value) < 1e4 else f"{value:+.3g}"
