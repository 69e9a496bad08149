"""The cone programs as MOSEK Fusion models. This needs the ``mosek`` package, but no licence."""

import io
import itertools
import os
import re
from pathlib import Path
from types import ModuleType
from typing import Any

from rrcone.api.export import program_for
from rrcone.base import files
from rrcone.base.inputs import Values
from rrcone.cones import ConeProgram
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.sets import UncertaintySet
from rrcone.solvers.choice import back_end

__all__ = ["add_regret_bound", "build", "write"]

FORMATS = (".ptf", ".task", ".jtask", ".cbf")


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
) -> Any:
    """Return the problem as a live, unsolved ``mosek.fusion.Model``, for the caller to dispose of.

    The model optimises ``gamma``, the value of the criterion. The weights are ``x``, or ``y / t``
    for a Sharpe ratio. All are in the user's units. For regret over an ellipsoid or a large box,
    ``gamma`` bounds the regret from above.

    Parameters
    ----------
    objective, uncertainty, constraints, adversary, scaled, rivals, rival_constraints
        As in `rrcone.minimax_regret`.
    criterion
        ``"regret"``, ``"worst-case"``, or ``"nominal"``, which takes the middle of the set.
    method
        That bound: ``"arrp"`` (arXiv:1305.0144), which has a semidefinite block, or
        ``"separable"``, which has Lorentz cones only. ``"auto"`` takes the second, where it serves,
        if there are integer variables or the block's order would pass 300. For an ellipsoid of
        signals name ``"affine"``, which is far tighter, and has a small block for each asset.

    Raises
    ------
    UnsupportedError
        If the problem is not a single cone program.

    Examples
    --------
    >>> import rrcone as rr
    >>> ellipsoid = rr.Ellipsoid([0.1, 0.2], [[0.1, 0], [0, 0.1]], [[1, 0], [0, 1]])
    >>> with rr.fusion.build(rr.Utility(2.0), ellipsoid, criterion="worst-case") as model:
    ...     int(model.getVariable("x").getSize())
    2
    """
    translator = _translator()
    arguments = criterion, adversary, scaled, rivals
    options: dict[str, Any] = {"method": method, "rival_constraints": rival_constraints}
    program = program_for(objective, uncertainty, constraints, *arguments, **options)
    return translator.new_model(program)


def add_regret_bound(
    model: Any,
    x: Any,
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    method: str = "auto",
    prefix: str | None = None,
) -> Any:
    """Add ``γ ≥`` the maximum regret of ``x`` to a model, and return the scalar variable ``γ``.

    ``γ`` is in the user's units, for use in the model's objective or constraints. The objective
    and the settings are left alone, and an error is raised before anything is added.

    Parameters
    ----------
    model, x
        A ``mosek.fusion.Model``, and a variable or affine expression of it with an entry for each
        asset, in the order of the set.
    objective, uncertainty, adversary, scaled, rivals
        As in `rrcone.minimax_regret`. Scaled regret over a polytope also requires ``γ ≤ 1``.
    constraints
        These bind the rival alone, as does the objective's target or cap. ``x`` pays the costs.
    method
        As in `build`. Integer variables count only if the model has them already.
    prefix
        New names begin with this and an underscore. The default is the first of ``regret``,
        ``regret2``, … that is free.

    Raises
    ------
    UnsupportedError
        For a Sharpe ratio, if the bound is not a single cone program, or if it would put a
        semidefinite block in a model with integer variables.

    Examples
    --------
    >>> import rrcone as rr
    >>> from mosek.fusion import Domain, Model
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> with Model() as model:
    ...     x = model.variable("x", 2, Domain.greaterThan(0.0))
    ...     gamma = rr.fusion.add_regret_bound(model, x, rr.Utility(2.0), means)
    ...     budget = model.constraint("regret_budget", gamma, Domain.lessThan(0.05))
    ...     model.hasVariable("regret_gamma")
    True
    """
    translator = _translator()
    arguments = "regret", adversary, scaled, rivals
    options: dict[str, Any] = {"method": method, "integers": translator.has_integers(model)}
    program = program_for(objective, uncertainty, constraints, *arguments, bind=False, **options)
    translator.require_vector(model, x, "x", uncertainty.size)
    start = _free_prefix(model, program, prefix)
    return translator.add_program(model, program, start, {"x": x})[program.objective]


def write(
    path: str | os.PathLike[str],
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
) -> None:
    """Write the task of `build` atomically, as ``.ptf``, ``.task``, ``.jtask`` or ``.cbf``."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(
            f"Cannot tell a format from the name {os.fspath(path)}. "
            f"End it in one of {', '.join(FORMATS)}."
        )
    options: dict[str, Any] = {"adversary": adversary, "scaled": scaled, "rivals": rivals}
    options |= {"rival_constraints": rival_constraints, "method": method}
    with (
        files.replacing(path) as scratch,
        build(objective, uncertainty, constraints, criterion=criterion, **options) as model,
    ):
        # Through a buffer, so that a full disk is an OSError from Python and not lost in MOSEK.
        buffer = io.BytesIO()
        model.writeTaskStream(suffix[1:], buffer)
        scratch.write_bytes(buffer.getbuffer())


def _translator() -> ModuleType:
    back_end("mosek")  # names the extra if the package is missing
    from rrcone.solvers import mosek_model

    return mosek_model


def _free_prefix(model: Any, program: ConeProgram, prefix: str | None) -> str:
    def is_free(start: str) -> bool:
        variables = (model.hasVariable(start + name) for name in program.variables if name != "x")
        return not any(variables) and not any(
            model.hasConstraint(start + name) for name in program.blocks
        )

    if prefix is None:
        numbered = (f"regret{number}_" for number in itertools.count(2))
        return next(filter(is_free, itertools.chain(["regret_"], numbered)))
    if not isinstance(prefix, str) or not re.fullmatch(r"[\w .:/-]+", prefix):
        raise InputError(
            f"prefix must be made of letters, digits, spaces and _ . : / -, not {prefix!r}."
        )
    if not is_free(f"{prefix}_"):
        raise InputError(
            f"The model already has names that begin with {prefix}_. "
            "Give another prefix, or leave it out."
        )
    return f"{prefix}_"
