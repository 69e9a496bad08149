"""A cone program as a Fusion model: a variable for each variable, a constraint for each block."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from mosek.fusion import Domain, Expr, Expression, Matrix, Model, ObjectiveSense
from scipy import sparse

from rrcone.cones import ALPHA, Block, Cone, ConeProgram
from rrcone.errors import InputError


def new_model(program: ConeProgram) -> Any:
    """Return a new model of the whole program, which the caller must dispose of."""
    model = Model(program.name)
    try:
        variables = add_program(model, program)
        sense = ObjectiveSense.Maximize if program.maximise else ObjectiveSense.Minimize
        model.objective("objective", sense, variables[program.objective])
    except BaseException:
        model.dispose()
        raise
    return model


def add_program(
    model: Any, program: ConeProgram, prefix: str = "", given: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Add the variables and the blocks, but no objective, and return the variables by name.

    A Fusion expression in ``given`` stands in for the variable of that name.
    """
    variables = dict(given or {})
    for name, variable in program.variables.items():
        if name == program.objective:
            # Fusion does not add a vector of length 1 to a scalar, such as a dot product.
            variables[name] = model.variable(prefix + name)
        elif name not in variables:
            variables[name] = model.variable(prefix + name, variable.size)
            if variable.integer:
                variables[name].makeInteger()
    vectors = {name: Expr.flatten(variable) for name, variable in variables.items()}
    for name, block in program.blocks.items():
        model.constraint(prefix + name, _expression(block, vectors), _domain(block))
    return variables


def has_integers(model: Any) -> bool:
    """Tell whether a model has integer variables. Raise `InputError` unless it is a live one."""
    if not isinstance(model, Model):
        raise InputError(f"model must be a mosek.fusion.Model, not {type(model).__name__}.")
    try:
        task = model.getTask()
    except AttributeError:
        raise InputError("The model has been disposed of. Use it inside its with block.") from None
    return bool(task.getnumintvar() or task.getnumdjc())


def require_vector(model: Any, vector: Any, name: str, size: int) -> None:
    """Raise `InputError` unless ``vector`` is ``size`` expressions of this model."""
    if not isinstance(vector, Expression):
        raise InputError(
            f"{name} must be a Fusion variable or expression, not {type(vector).__name__}. "
            "Wrap fixed weights in Expr.constTerm."
        )
    shape = [int(length) for length in vector.getShape()]
    if max(shape, default=1) != size or vector.getSize() != size:
        raise InputError(
            f"{name} has the shape {shape}. Give a vector of {size}, one for each asset."
        )
    if vector.getModel() not in (None, model):
        raise InputError(f"{name} belongs to another model. Pass the model that made it.")


def _expression(block: Block, vectors: Mapping[str, Any]) -> Any:
    terms = [
        Expr.mul(_matrix(matrix), vectors[name])
        for name, matrix in block.coefficients.items()
        if matrix.count_nonzero()
    ]
    total = Expr.add([*terms, Expr.constTerm(block.constant)])
    if block.count == 1:
        return total
    return Expr.reshape(total, block.count, block.rows // block.count)  # each row is a cone


def _matrix(matrix: sparse.csr_array) -> Any:
    entries = matrix.tocoo()
    i, j = entries.row.astype(np.int32), entries.col.astype(np.int32)
    return Matrix.sparse(*matrix.shape, i, j, entries.data.copy())


def _domain(block: Block) -> Any:
    # A riskless portfolio leaves a cone with nothing under its norm, which Fusion refuses.
    if (block.cone, block.rows // block.count) in ((Cone.LORENTZ, 1), (Cone.ROTATED, 2)):
        return Domain.greaterThan(0.0)
    match block.cone:
        case Cone.ZERO:
            return Domain.equalsTo(0.0)
        case Cone.NONNEGATIVE:
            return Domain.greaterThan(0.0)
        case Cone.LORENTZ:
            return Domain.inQCone()
        case Cone.ROTATED:
            return Domain.inRotatedQCone()
        case Cone.POWER:
            return Domain.inPPowerCone(ALPHA)
        case Cone.PSD:
            return Domain.inSVecPSDCone()
