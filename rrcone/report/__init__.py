"""A result beside its alternatives: as data, as figures and as one HTML page.

`compare` and `growth_table` need nothing more than rrcone. The rest needs the ``report`` extra, and
takes either a `Comparison` or a result, which it then compares itself.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rrcone.api.baselines import Portfolio
from rrcone.api.comparison import Comparison, compare
from rrcone.report.extra import require_extra
from rrcone.report.growth import growth_table

if TYPE_CHECKING:
    from rrcone.report.growth_figure import plot_growth
    from rrcone.report.page import write
    from rrcone.report.portfolio_figures import plot_frontier, plot_regret, plot_weights
    from rrcone.report.proof_figures import plot_bounds, plot_prior, plot_worst_case
    from rrcone.report.tradeoff_figure import plot_regret_frontier

__all__ = [
    "Comparison",
    "Portfolio",
    "compare",
    "growth_table",
    "plot_bounds",
    "plot_frontier",
    "plot_growth",
    "plot_prior",
    "plot_regret",
    "plot_regret_frontier",
    "plot_weights",
    "plot_worst_case",
    "write",
]

_LAZY = {
    "growth_figure": ("plot_growth",),
    "page": ("write",),
    "portfolio_figures": ("plot_frontier", "plot_regret", "plot_weights"),
    "proof_figures": ("plot_bounds", "plot_prior", "plot_worst_case"),
    "tradeoff_figure": ("plot_regret_frontier",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _LAZY.items():
            if name in names:
                require_extra()
                return getattr(importlib.import_module(f"rrcone.report.{module}"), name)
        raise AttributeError(f"module 'rrcone.report' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
