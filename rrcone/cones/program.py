"""A cone program: optimise one scalar variable subject to affine blocks that lie in cones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rrcone.base.arrays import Array


class Cone(StrEnum):
    """Where the value ``v`` of a block must lie."""

    ZERO = "zero"
    NONNEGATIVE = "nonnegative"
    LORENTZ = "lorentz"  # v₀ ≥ ‖v₁…‖
    ROTATED = "rotated"  # 2·v₀·v₁ ≥ ‖v₂…‖², with v₀, v₁ ≥ 0
    PSD = "psd"  # smat(v) ⪰ 0
    POWER = "power"  # v₀^α·v₁^(1−α) ≥ |v₂|, with v₀, v₁ ≥ 0


# The α of every power cone, which states the power 3/2.
ALPHA = 2 / 3


@dataclass(frozen=True)
class Variable:
    """A free vector. Its value times ``unit`` is in the user's units."""

    name: str
    size: int
    unit: float = 1.0
    integer: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    """``Σ coefficients[name] @ variable[name] + constant`` lies in ``cone``.

    With ``count > 1`` the rows are that many Lorentz, rotated or power cones of equal size, one
    after another.
    """

    name: str
    cone: Cone
    coefficients: Mapping[str, sparse.csr_array]
    constant: Array
    count: int = 1

    @property
    def rows(self) -> int:
        return len(self.constant)


@dataclass(eq=False)
class ConeProgram:
    """Minimise, or maximise, the scalar variable named ``objective``."""

    name: str
    maximise: bool = False
    objective: str = "gamma"
    variables: dict[str, Variable] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)

    @property
    def is_integer(self) -> bool:
        return any(variable.integer for variable in self.variables.values())

    @property
    def nonzeros(self) -> int:
        blocks = self.blocks.values()
        return sum(matrix.nnz for block in blocks for matrix in block.coefficients.values())

    def variable(
        self, name: str, size: int = 1, *, unit: float = 1.0, integer: bool = False
    ) -> None:
        """Declare a variable. One of size 0 is left out, here and in every block."""
        if name in self.variables:
            raise ValueError(f"variable {name} is declared twice")
        if size:
            self.variables[name] = Variable(name, size, unit, integer)

    def add(
        self,
        name: str,
        cone: Cone,
        coefficients: Mapping[str, Any],
        constant: ArrayLike = 0.0,
        *,
        count: int = 1,
    ) -> None:
        """Add a block, unless it has no rows.

        A coefficient is a dense or sparse matrix; a vector or a number stands for one row.
        """
        if name in self.blocks:
            raise ValueError(f"block {name} is added twice")
        matrices = {
            key: sparse.csr_array(
                value if sparse.issparse(value) else np.atleast_2d(value), dtype=np.float64
            )
            for key, value in coefficients.items()
        }
        rows = next(iter(matrices.values())).shape[0]
        if rows == 0:
            return
        matrices = {key: matrix for key, matrix in matrices.items() if matrix.shape[1]}
        for key, matrix in matrices.items():
            if matrix.shape != (rows, self.variables[key].size):
                raise ValueError(f"block {name} has shape {matrix.shape} for variable {key}")
        if rows % count:
            raise ValueError(f"block {name} does not split into {count} equal cones")
        offset = np.broadcast_to(np.asarray(constant, dtype=np.float64), rows).copy()
        self.blocks[name] = Block(name, cone, matrices, offset, count)

    def in_user_units(self, origins: Mapping[str, Array] | None = None) -> "ConeProgram":
        """Return the same program with every variable, and so the objective, in user units.

        A variable named in ``origins`` was measured from that point, and is now measured from 0.
        """
        blocks = {
            name: replace(
                block,
                coefficients={
                    key: matrix / self.variables[key].unit
                    for key, matrix in block.coefficients.items()
                },
            )
            for name, block in self.blocks.items()
        }
        for key, origin in (origins or {}).items():
            for name, block in blocks.items():
                if key in block.coefficients:
                    constant = block.constant - block.coefficients[key] @ origin
                    blocks[name] = replace(block, constant=constant)
        variables = {name: replace(entry, unit=1.0) for name, entry in self.variables.items()}
        return replace(self, variables=variables, blocks=blocks)
