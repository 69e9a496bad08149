"""Small cone programs whose optimum and duals are known in closed form."""

import numpy as np

from rrcone.cones import Cone, ConeProgram, smat, svec


def symmetric(order, seed=0):
    matrix = np.random.default_rng(seed).normal(size=(order, order))
    return matrix + matrix.T


def largest_eigenvalue(matrix):
    """Minimise γ with γI ⪰ matrix. The dual is the projector on the top eigenvector."""
    program = ConeProgram("eigenvalue")
    program.variable("gamma")
    program.add("psd", Cone.PSD, {"gamma": svec(np.eye(len(matrix)))[:, None]}, -svec(matrix))
    return program


def every_cone(maximise=False):
    """Return a program with its cones in an awkward order, and its optimal values.

    With x = (3, 4): r = (‖x‖, ‖2x‖), s = (‖x‖²/(2·2), ‖x‖²/(2·5)), e is a largest eigenvalue, and
    γ is their sum.
    """
    sign, matrix = -1.0 if maximise else 1.0, symmetric(4)
    program = ConeProgram("every cone", maximise=maximise)
    for name, size in {"x": 2, "r": 2, "gamma": 1, "s": 2, "e": 1}.items():
        program.variable(name, size)
    unit, eye = np.eye(8), np.eye(2)
    program.add("psd", Cone.PSD, {"e": svec(np.eye(4))[:, None]}, -svec(matrix))
    program.add(
        "squares",
        Cone.ROTATED,
        {"s": unit[:, [0, 4]], "x": unit[:, [2, 3]] + unit[:, [6, 7]]},
        [0, 2, 0, 0, 0, 5, 0, 0],
        count=2,
    )
    program.add("sum", Cone.NONNEGATIVE, {"gamma": sign, "r": [-1, -1], "s": [-1, -1], "e": -1})
    program.add(
        "norms",
        Cone.LORENTZ,
        {"r": unit[:6, [0, 3]], "x": unit[:6, [1, 2]] + 2 * unit[:6, [4, 5]]},
        count=2,
    )
    program.add("fixed", Cone.ZERO, {"x": eye}, [-3, -4])
    top = np.linalg.eigvalsh(matrix)[-1]
    values = {"x": [3, 4], "r": [5, 10], "s": [6.25, 2.5], "e": [top]}
    return program, values | {"gamma": [sign * (23.75 + top)]}


def interval(low, high):
    """Minimise γ over an interval; ``low=None`` leaves it open below."""
    program = ConeProgram("interval")
    program.variable("gamma")
    program.add("high", Cone.NONNEGATIVE, {"gamma": -1.0}, high)
    if low is not None:
        program.add("low", Cone.NONNEGATIVE, {"gamma": 1.0}, -low)
    return program


def depth(block, vector):
    """How far a vector is inside the block's cone; negative outside."""
    parts = vector.reshape(block.count, -1)
    if block.cone is Cone.PSD:
        return np.linalg.eigvalsh(smat(vector))[0]
    if block.cone is Cone.LORENTZ:
        return (parts[:, 0] - np.linalg.norm(parts[:, 1:], axis=1)).min()
    if block.cone is Cone.ROTATED:
        slack = 2 * parts[:, 0] * parts[:, 1] - (parts[:, 2:] ** 2).sum(axis=1)
        return min(slack.min(), parts[:, :2].min())
    return vector.min()


def assert_duals_prove_the_optimum(program, solution, tolerance):
    """Check the documented dual convention: cone membership, stationarity and no gap."""
    sign = -1.0 if program.maximise else 1.0
    blocks = program.blocks.values()
    for block in blocks:
        if block.cone is not Cone.ZERO:
            assert depth(block, solution.dual[block.name]) > -tolerance, block.name
    for name in program.variables:
        pull = sum(
            block.coefficients[name].T @ solution.dual[block.name]
            for block in blocks
            if name in block.coefficients
        )
        np.testing.assert_allclose(pull, sign * (name == program.objective), atol=tolerance)
    bound = -sign * sum(block.constant @ solution.dual[block.name] for block in blocks)
    np.testing.assert_allclose(solution.primal[program.objective], bound, rtol=tolerance)
