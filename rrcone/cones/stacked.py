"""The blocks of a cone program as one sparse matrix."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.cones.program import ConeProgram


@dataclass(frozen=True, eq=False)
class Stacked:
    """Minimise ``cost @ v`` with ``matrix @ v + constant`` in the blocks' cones.

    ``columns`` locates each variable in ``v``, and ``rows`` each block. The cost of a program that
    maximises is negated. ``integers`` lists the entries of ``v`` that must be whole.
    """

    cost: Array
    matrix: sparse.csr_array
    constant: Array
    columns: Mapping[str, slice]
    rows: Mapping[str, slice]
    integers: Indices


def stack(program: ConeProgram) -> Stacked:
    """Lay out the variables and the blocks in the order in which they were added."""
    columns, width = spans((name, entry.size) for name, entry in program.variables.items())
    rows, height = spans((name, block.rows) for name, block in program.blocks.items())
    i, j, values = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
    constant = np.empty(height)
    for name, block in program.blocks.items():
        constant[rows[name]] = block.constant
        for key, part in block.coefficients.items():
            i.append(np.repeat(np.arange(rows[name].start, rows[name].stop), np.diff(part.indptr)))
            j.append(part.indices + columns[key].start)
            values.append(part.data)
    matrix = sparse.csr_array(
        (np.concatenate(values), (np.concatenate(i), np.concatenate(j))), shape=(height, width)
    )
    matrix.eliminate_zeros()
    cost = np.zeros(width)
    cost[columns[program.objective]] = -1.0 if program.maximise else 1.0
    entries = program.variables.values()
    integers = np.flatnonzero(np.repeat([v.integer for v in entries], [v.size for v in entries]))
    return Stacked(cost, matrix, constant, columns, rows, integers)


def spans(sizes: Iterable[tuple[str, int]]) -> tuple[dict[str, slice], int]:
    """Return consecutive slices of the given sizes by name, and their total length."""
    found, end = {}, 0
    for name, size in sizes:
        found[name] = slice(end, end + size)
        end += size
    return found, end
