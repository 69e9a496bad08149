"""How far a back end's vectors are from a solution, computed without the back end."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.cones import ALPHA, Block, Cone, ConeProgram, Solution, smat
from rrcone.cones.stacked import stack


def residual(program: ConeProgram, solution: Solution) -> float:
    """Return the largest relative error in primal feasibility, dual feasibility and the gap."""
    if not solution.primal:
        return math.inf
    form = stack(program)
    v = np.concatenate([solution.primal[name] for name in form.columns])
    slack, rows = form.matrix @ v + form.constant, form.rows
    primal = [0.0, *(_outside(block, slack[rows[name]]) for name, block in program.blocks.items())]
    errors = [np.max(primal) / (1 + _largest(v) + _largest(slack) + _largest(form.constant))]
    if program.is_integer:  # it has no duals
        errors.append(_largest(v[form.integers] - np.round(v[form.integers])))
    else:
        z = np.concatenate([np.empty(0), *(solution.dual[name] for name in rows)])
        cones = (block for block in program.blocks.values() if block.cone is not Cone.ZERO)
        dual = [_outside(block, z[rows[block.name]], dual=True) for block in cones]
        dual.append(_largest(form.matrix.T @ z - form.cost))
        value, bound = form.cost @ v, -form.constant @ z
        errors.append(np.max(dual) / (1 + _largest(v) + _largest(z)))
        errors.append(abs(value - bound) / (1 + abs(value) + abs(bound)))
    return float(np.nan_to_num(np.max(errors), nan=math.inf, posinf=math.inf))


def ray_residual(program: ConeProgram, solution: Solution) -> float:
    """Return the relative error of the ray on which the objective is said to improve forever."""
    if not solution.ray:
        return math.inf
    form = stack(program)
    v = np.concatenate([solution.ray[name] for name in form.columns])
    if not (np.isfinite(v).all() and form.cost @ v < 0):
        return math.inf
    slack = form.matrix @ v
    errors = (_outside(block, slack[form.rows[name]]) for name, block in program.blocks.items())
    return max(errors, default=0.0) / _largest(v)


def _outside(block: Block, values: Array, dual: bool = False) -> float:
    """Return about the least change in each entry that would bring the values into the cone."""
    if block.cone is Cone.ZERO:
        return _largest(values)
    if block.cone is Cone.NONNEGATIVE:
        return _largest(np.minimum(values, 0))
    if block.cone is Cone.PSD:
        negative = np.minimum(np.linalg.eigvalsh(smat(values)), 0)
        return float(np.linalg.norm(negative)) / math.sqrt(block.rows)
    cones = values.reshape(block.count, -1).copy()
    if block.cone is Cone.POWER:
        return _outside_power(cones / [ALPHA, 1 - ALPHA, 1] if dual else cones)
    if block.cone is Cone.ROTATED:
        cones[:, :2] = cones[:, :2] @ [[1, 1], [1, -1]] / math.sqrt(2)
    excess = np.linalg.norm(cones[:, 1:], axis=1) - cones[:, 0]
    return _largest(np.maximum(excess, 0)) / math.sqrt(cones.shape[1])


def _outside_power(cones: Array) -> float:
    """Return the least change in one entry of each row, once the first two are not negative."""
    (first, second), size = np.maximum(cones[:, :2].T, TINY), np.abs(cones[:, 2])
    with np.errstate(over="ignore"):
        changes = (
            size - first**ALPHA * second ** (1 - ALPHA),
            (size / second ** (1 - ALPHA)) ** (1 / ALPHA) - first,
            (size / first**ALPHA) ** (1 / (1 - ALPHA)) - second,
        )
    return float(max(np.min(changes, axis=0).max(initial=0.0), -cones[:, :2].min()))


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))
