"""The cone programs as sparse arrays, for any conic solver. This needs no optional package."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.api.export import program_for
from rrcone.base import inputs
from rrcone.base.arrays import Array, Indices
from rrcone.base.inputs import Values
from rrcone.cones import ConeProgram
from rrcone.cones.stacked import spans
from rrcone.cones.triangle import upper_by_columns
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.sets import UncertaintySet
from rrcone.solvers.layout import lay_out

__all__ = ["StandardForm", "build", "regret_bound"]

_TRIANGLES: dict[str, Callable[[int], Indices]] = {"lower": np.arange, "upper": upper_by_columns}


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise ``cᵀv`` over free ``v``, with ``b − Av`` in a product of cones.

    Attributes
    ----------
    c, A, b
        The data. Where the criterion is to be maximised, ``c`` is ``−1`` at ``gamma``, so read the
        value from that variable.
    cones
        ``(kind, size)`` for each cone down the rows, sorted by kind: ``"zero"``, ``"nonnegative"``,
        ``"lorentz"`` (``s₀ ≥ ‖s₁…‖``), ``"psd"``, then ``"power"``. A PSD cone's size is its
        matrix's order, and its rows are one triangle by columns, with the off-diagonal entries
        times √2. Only market impact adds power cones: ``s₀^(2/3)·s₁^(1/3) ≥ |s₂|``.
    columns, rows
        The slice of each variable and of each block, by the names that the Fusion model has.
    integers
        The columns that must be whole numbers. Only ``max_assets`` and ``min_position`` add any.
    """

    c: Array
    A: sparse.csc_matrix
    b: Array
    cones: tuple[tuple[str, int], ...]
    columns: Mapping[str, slice]
    rows: Mapping[str, slice]
    integers: tuple[int, ...] = ()

    @property
    def column_names(self) -> tuple[str, ...]:
        """A name such as ``x[3]`` for each column."""
        return _names(self.columns)

    @property
    def row_names(self) -> tuple[str, ...]:
        """A name such as ``regret[0]`` for each row."""
        return _names(self.rows)


def build(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    criterion: str = "regret",
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    method: str = "auto",
    triangle: str = "lower",
) -> StandardForm:
    """Return the program of `rrcone.fusion.build`, with rotated cones written as Lorentz cones.

    ``triangle`` is the half of a PSD block that is listed: ``"lower"`` for SCS and MOSEK,
    ``"upper"`` for Clarabel.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> form = rr.standard_form.build(rr.MaxReturn(), means)
    >>> form.column_names
    ('x[0]', 'x[1]', 'gamma[0]')
    >>> form.cones
    (('zero', 1), ('nonnegative', 2), ('nonnegative', 2))
    """
    arguments = criterion, adversary, scaled, rivals
    program = program_for(
        objective,
        uncertainty,
        constraints,
        *arguments,
        method=method,
        rival_constraints=rival_constraints,
    )
    return _arrays(program, triangle)


def regret_bound(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    method: str = "auto",
    triangle: str = "lower",
) -> StandardForm:
    """Return the blocks of `rrcone.fusion.add_regret_bound`: ``gamma ≥`` the regret of ``x``.

    ``constraints`` binds the rival alone, so the columns ``x`` await the caller's own rows.
    """
    arguments = "regret", adversary, scaled, rivals
    program = program_for(
        objective, uncertainty, constraints, *arguments, bind=False, method=method
    )
    return _arrays(program, triangle)


def _arrays(program: ConeProgram, triangle: str) -> StandardForm:
    layout = lay_out(program, _TRIANGLES[inputs.one_of(triangle, "triangle", tuple(_TRIANGLES))])
    cones = tuple((str(cone), size) for cone, size in layout.cones)
    rows, _ = spans((block.name, block.rows) for block in layout.blocks)
    stacked = layout.stacked
    integers = tuple(stacked.integers.tolist())
    return StandardForm(stacked.cost, layout.A, layout.b, cones, stacked.columns, rows, integers)


def _names(places: Mapping[str, slice]) -> tuple[str, ...]:
    return tuple(
        f"{name}[{k}]" for name, span in places.items() for k in range(span.stop - span.start)
    )
