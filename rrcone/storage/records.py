"""The plain, frozen parts of a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.check import Certificate
from rrcone.errors import InputError
from rrcone.methods.context import Progress
from rrcone.methods.credit import SolverCall
from rrcone.problem.covariance import Covariance, is_factored
from rrcone.problem.problem import Problem, Units


class Status(StrEnum):
    """How a solve ended. The bounds are proved in every case.

    Attributes
    ----------
    OPTIMAL
        ``"optimal"``: the gap is within the tolerance.
    BOUNDED
        ``"bounded"``: the method ended with a wider gap.
    TIME_LIMIT
        ``"time_limit"``: the clock or the callback ended it with a wider gap.
    """

    OPTIMAL = "optimal"
    BOUNDED = "bounded"
    TIME_LIMIT = "time_limit"


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The ``mean`` and ``covariance`` that hurt the weights most.

    ``rival`` wins there, by ``regret``; both are ``None`` for `worst_case`. In Sharpe regret, a
    rival of all zeros holds cash. ``scenario`` is the row of ``means``, if it is one of them.
    Then ``ties`` are all the rows that are as bad to four digits, itself included, and ``names``
    are theirs if the scenarios have any. A file of version 1 has no other ties.

    Over a set of signals, ``signals`` are their names, ``signal_weights`` what each is worth here,
    and ``signal_estimates`` what it is worth at the centre. If there are independent errors too,
    they take ``independent_share`` of the squared radius. See `signal_frame`.
    """

    mean: Array
    covariance: Covariance
    rival: Array | None
    regret: float | None
    scenario: int | None
    ties: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    signal_estimates: Array | None = None
    signal_weights: Array | None = None
    independent_share: float | None = None

    def signal_frame(self) -> Any:
        """Return a pandas DataFrame with each signal's ``estimate``, and its ``weight`` here."""
        columns = [("estimate", self.signal_estimates), ("weight", self.signal_weights)]
        return _frame(self.signals, columns).set_axis(list(self.signals)).rename_axis("signal")

    @property
    def name(self) -> str | None:
        """The name of ``scenario``, if it has one."""
        return self.names[self.ties.index(self.scenario)] if self.names else None


@dataclass(frozen=True, eq=False)
class Prior:
    """The least favourable prior: no portfolio's expected regret under it is below ``lower``.

    ``probabilities``, ``means``, ``covariances`` and ``rivals`` have one entry for each scenario,
    the most likely first. So has ``names``, if the set's scenarios have any. A `FactorCovariance`
    that all share is repeated in a tuple. Over a set of signals, ``signals``, ``signal_weights``
    and ``independent_shares`` are as in a `WorstCase`.
    """

    probabilities: Array
    means: Array
    covariances: Covariance
    rivals: Array
    names: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    signal_weights: Array | None = None
    independent_shares: Array | None = None

    def signal_frame(self) -> Any:
        """Return a pandas DataFrame with each scenario's ``probability`` and signal weights.

        With independent errors, the last column is their ``independent_share``.
        """
        weights = () if self.signal_weights is None else self.signal_weights.T
        columns = [("probability", self.probabilities), *zip(self.signals, weights, strict=True)]
        return _frame(self.signals, [*columns, ("independent_share", self.independent_shares)])

    def __post_init__(self) -> None:
        shape, given = (*self.means.shape, self.means.shape[1]), self.covariances
        if is_factored(given) and given.ndim == 2:
            object.__setattr__(self, "covariances", (given,) * shape[0])
        elif not (isinstance(given, tuple) or is_factored(given)):
            object.__setattr__(self, "covariances", np.broadcast_to(given, shape))

    @property
    def _distinct_covariances(self) -> Covariance:
        """A shared covariance is stored once."""
        if is_factored(self.covariances):
            return self.covariances
        shared = isinstance(self.covariances, tuple) or self.covariances.strides[0] == 0
        return self.covariances[0] if shared else self.covariances

    def __reduce__(self) -> tuple[Any, ...]:
        return Prior, tuple((vars(self) | {"covariances": self._distinct_covariances}).values())


def _frame(signals: tuple[str, ...], columns: Sequence[tuple[str, Array | None]]) -> Any:
    import pandas as pd

    if not signals:
        raise InputError(
            "This set has no signals. Make it with Ellipsoid.from_signals or Polytope.from_signals."
        )
    names, values = zip(*(column for column in columns if column[1] is not None), strict=True)
    return pd.DataFrame(np.column_stack(values), columns=list(names))


@dataclass(frozen=True)
class Stats:
    """The route that a solve took, and what it cost.

    Attributes
    ----------
    solver, method
        The back end and the algorithm. ``"daqp"`` means that no cone program was needed.
    fallback
        Why ``solver="auto"`` passed over an installed MOSEK, if it did.
    block_sizes
        The rows of each block of the largest program.
    details
        Further counters of the back end or the method.
    trace
        The bounds each time that one improved.
    calls, main
        Every cone program with its solver's own status and objective, and the last of them whose
        optimum is the criterion or bounds it.
    sources
        Whose answer ``"weights"``, ``"lower"`` and ``"upper"`` were polished from: a back end, or
        ``"rrcone"`` for the library's own methods.
    iterations
        The method's steps.
    build_seconds, solve_seconds, check_seconds
        The time to build the programs, to solve them and to check the certificate.
    """

    solver: str
    method: str
    fallback: str | None
    iterations: int
    block_sizes: Mapping[str, int]
    build_seconds: float
    solve_seconds: float
    check_seconds: float
    details: Mapping[str, float]
    trace: tuple[Progress, ...] = field(repr=False)
    calls: tuple[SolverCall, ...] = field(default=(), repr=False)
    main: SolverCall | None = None
    sources: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The problem in the user's units, and proofs about it once normalised by ``units``."""

    problem: Problem
    units: Units
    certificate: Certificate
