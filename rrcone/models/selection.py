"""The binary variables and blocks of ``max_assets`` and ``min_position``."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array, Indices
from rrcone.cones import Cone, ConeProgram, Solution
from rrcone.problem.constraints.selection import Selection


def add_selection(
    program: ConeProgram, selection: Selection, low: Array, high: Array, largest_t: float = 0.0
) -> None:
    """Let ``long`` and ``short`` switch on each position, given finite ``low ≤ x ≤ high``.

    With ``m`` the least position, ``m·long + low·short ≤ x ≤ high·long − m·short``. A ratio's
    program has ``y = t·x`` instead, and holds only the portfolios with ``t ≤ largest_t``.
    """
    count, least, empty = selection
    n, diagonal = len(empty), sparse.diags_array
    low, high, eye = np.minimum(low - empty, 0), np.maximum(high - empty, 0), sparse.eye_array(n)
    sides = {"long": (1.0, high, low)} | ({"short": (-1.0, -low, -high)} if low.any() else {})
    for name in sides:
        program.variable(name, n, integer=True)
        program.add(f"{name}_nonnegative", Cone.NONNEGATIVE, {name: eye})
    program.add("one_side", Cone.NONNEGATIVE, dict.fromkeys(sides, -eye), 1.0)
    program.add("max_assets", Cone.NONNEGATIVE, dict.fromkeys(sides, -np.ones(n)), count)

    def add(block: str, terms: dict[str, sparse.dia_array], constant: Array) -> None:
        present = {key: term for key, term in terms.items() if key in program.variables}
        program.add(block, Cone.NONNEGATIVE, present, constant)

    if "x" in program.variables:
        add("most", {"x": -eye, "long": diagonal(high), "short": -least * eye}, empty)
        add("least", {"x": eye, "long": -least * eye, "short": diagonal(-low)}, -empty)
        return
    add("most", {"y": -eye, "long": diagonal(largest_t * high)}, empty)
    add("least", {"y": eye, "short": diagonal(-largest_t * low)}, empty)
    for name, (sign, _, against) in sides.items() if least else ():
        slack = largest_t * (least - against)
        terms = {"y": sign * eye, "t": np.full((n, 1), -least), name: diagonal(-slack)}
        add(f"least_{name}", terms, slack)


def exclude(program: ConeProgram, selection: Selection, tried: Array) -> None:
    """Cut off each row of sides and, without a least position, each of its subsets."""
    signs = {name: sign for name, sign in _SIGNS.items() if name in program.variables}
    if selection.least:
        rows = {name: np.where(tried == sign, -1.0, 1.0) for name, sign in signs.items()}
        program.add("tried", Cone.NONNEGATIVE, rows, np.count_nonzero(tried, axis=1) - 1.0)
    else:
        program.add("tried", Cone.NONNEGATIVE, dict.fromkeys(signs, tried == 0), -1.0)


def keep_only(program: ConeProgram, kept: Indices, empty: Array) -> None:
    """Take the other assets' weights out of a program, as holding nothing."""
    key, rest = "x" if "x" in program.variables else "y", empty.copy()
    rest[kept] = 0.0
    program.variables[key] = replace(program.variables[key], size=len(kept))
    for name, block in program.blocks.items():
        if (matrix := block.coefficients.get(key)) is not None:
            coefficients = {**block.coefficients, key: matrix[:, kept]}
            constant = block.constant + matrix @ rest
            program.blocks[name] = replace(block, coefficients=coefficients, constant=constant)


def sides_of(solution: Solution) -> Array:
    """Return 1 for each long position, −1 for each short one, and 0 for the rest."""
    return np.round(solution.primal["long"] - solution.primal.get("short", 0.0)) + 0.0


_SIGNS = {"long": 1.0, "short": -1.0}
