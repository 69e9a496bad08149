"""Minimax-regret portfolio optimisation with proved bounds (arXiv:1305.0144).

A problem is an objective, an uncertainty set and constraints. The function is the criterion.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rrcone.api.criteria import max_regret, minimax_regret, nominal, worst_case
from rrcone.api.frontier import frontier
from rrcone.api.limits import Limit
from rrcone.api.regret_frontier import regret_frontier
from rrcone.api.regret_table import regret_table
from rrcone.api.result import Prior, Result, Stats, Status, WorstCase, load
from rrcone.api.verification import Verification, verify
from rrcone.base.version import __version__ as __version__
from rrcone.errors import (
    CertificateError,
    InfeasibleError,
    InputError,
    LicenseError,
    RRConeError,
    SolverError,
    UnboundedError,
    UnsupportedError,
)
from rrcone.methods.context import Progress
from rrcone.methods.credit import SolverCall
from rrcone.problem.constraints import Constraints, Group, Linear
from rrcone.problem.covariance import repair_covariance
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.objectives import MaxReturn, MinVariance, Sharpe, Utility
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, Polytope, Scenarios, View

if TYPE_CHECKING:
    from rrcone.api.crosscheck import Crosscheck, crosscheck
    from rrcone.backtesting import Backtest, backtest
    from rrcone.data import (
        Assumptions,
        History,
        ProblemFile,
        read_assumptions,
        read_history,
        read_problem,
    )
    from rrcone.data.portfolio import read_weights
    from rrcone.trading import TradeList, trade_list

__all__ = [
    "Assumptions",
    "Backtest",
    "Box",
    "CertificateError",
    "Constraints",
    "Crosscheck",
    "Ellipsoid",
    "FactorCovariance",
    "FactorSet",
    "Group",
    "History",
    "InfeasibleError",
    "InputError",
    "LicenseError",
    "Limit",
    "Linear",
    "MaxReturn",
    "MinVariance",
    "Polytope",
    "Prior",
    "ProblemFile",
    "Progress",
    "RRConeError",
    "Result",
    "Scenarios",
    "Sharpe",
    "SolverCall",
    "SolverError",
    "Stats",
    "Status",
    "TradeList",
    "UnboundedError",
    "UnsupportedError",
    "Utility",
    "Verification",
    "View",
    "WorstCase",
    "backtest",
    "crosscheck",
    "frontier",
    "load",
    "max_regret",
    "minimax_regret",
    "nominal",
    "read_assumptions",
    "read_history",
    "read_problem",
    "read_weights",
    "regret_frontier",
    "regret_table",
    "repair_covariance",
    "trade_list",
    "verify",
    "worst_case",
]

# Loaded on first use, so that the solve path does not pay for pandas or the optional packages.
_LAZY = {
    "backtesting": ("Backtest", "backtest"),
    "api.crosscheck": ("Crosscheck", "crosscheck"),
    "data": (
        "Assumptions",
        "History",
        "ProblemFile",
        "read_assumptions",
        "read_history",
        "read_problem",
    ),
    "data.portfolio": ("read_weights",),
    "trading": ("TradeList", "trade_list"),
}
_MODULES = ("copositive", "fusion", "mirror", "report", "skfolio", "standard_form")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return importlib.import_module(f"rrcone.{name}")
        for module, names in _LAZY.items():
            if name in names:
                return getattr(importlib.import_module(f"rrcone.{module}"), name)
        raise AttributeError(f"module 'rrcone' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
