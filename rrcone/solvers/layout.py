"""The form that Clarabel and SCS share: minimise ``cᵀv`` with ``b − Av`` in a product of cones."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.cones import Block, Cone, ConeProgram, svec_order
from rrcone.cones.stacked import Stacked, stack

# SCS insists on this order. Clarabel takes any.
_RANK = {Cone.ZERO: 0, Cone.NONNEGATIVE: 1, Cone.LORENTZ: 2, Cone.ROTATED: 2}
_RANK |= {Cone.PSD: 3, Cone.POWER: 4}


@dataclass(frozen=True, eq=False)
class Layout:
    """The solver's data. The orthogonal ``turn`` takes the program's rows to the solver's."""

    stacked: Stacked
    blocks: tuple[Block, ...]
    turn: sparse.csr_array
    A: sparse.csc_matrix
    b: Array

    @property
    def cones(self) -> list[tuple[Cone, int]]:
        """Each cone down the rows, with its length or, if it is a PSD cone, its order."""
        cones: list[tuple[Cone, int]] = []
        for block in self.blocks:
            size = svec_order(block.rows) if block.cone is Cone.PSD else block.rows // block.count
            cones += [
                (Cone.LORENTZ if block.cone is Cone.ROTATED else block.cone, size)
            ] * block.count
        return cones

    def split(self, v: Array, z: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """Name a solver's primal and dual vectors; both come back empty unless finite."""
        if not (np.isfinite(v).all() and np.isfinite(z).all()):
            return {}, {}
        z = self.turn.T @ z
        return self.named(v), {name: z[span] for name, span in self.stacked.rows.items()}

    def named(self, v: Array) -> dict[str, Array]:
        return {name: v[span] for name, span in self.stacked.columns.items()}


def lay_out(program: ConeProgram, triangle: Callable[[int], Indices] = np.arange) -> Layout:
    """Sort the blocks by cone, and write rotated cones as Lorentz cones.

    ``triangle(rows)`` lists the rows of a PSD block in the order in which the solver wants them.
    """
    stacked = stack(program)
    blocks = tuple(sorted(program.blocks.values(), key=lambda block: _RANK[block.cone]))
    order = [np.empty(0, np.intp)]
    for block in blocks:
        within = triangle(block.rows) if block.cone is Cone.PSD else np.arange(block.rows)
        order.append(stacked.rows[block.name].start + within)
    turn = _rotation(program, stacked)[np.concatenate(order)]
    A = sparse.csc_matrix(-(turn @ stacked.matrix))
    A.sort_indices()
    return Layout(stacked, blocks, turn, A, turn @ stacked.constant)


def _rotation(program: ConeProgram, stacked: Stacked) -> sparse.csr_array:
    """Map the head ``(v₀, v₁)`` of every rotated cone to ``(v₀ + v₁, v₀ − v₁)/√2``."""
    heads = np.array(
        [
            stacked.rows[name].start + offset
            for name, block in program.blocks.items()
            if block.cone is Cone.ROTATED
            for offset in range(0, block.rows, block.rows // block.count)
        ],
        dtype=np.intp,
    )
    size, half = len(stacked.constant), math.sqrt(0.5)
    diagonal = np.ones(size)
    diagonal[heads], diagonal[heads + 1] = half, -half
    i = np.concatenate([np.arange(size), heads, heads + 1])
    j = np.concatenate([np.arange(size), heads + 1, heads])
    values = np.concatenate([diagonal, np.full(2 * len(heads), half)])
    return sparse.csr_array((values, (i, j)), shape=(size, size))
