"""Solving a PICOS problem, and turning its statuses into rrcone's errors."""

import itertools
import threading
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import cvxopt  # type: ignore[import-untyped, unused-ignore]
import numpy as np
import picos

from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, one_of
from rrcone.errors import InfeasibleError, LicenseError, SolverError, UnboundedError

Expression: TypeAlias = Any
Kind: TypeAlias = Literal["optimum", "upper", "lower"]

# CVXOPT breaks down rather than stopping when it cannot reach a tolerance, so try looser ones.
_TOLERANCES = (1e-9, 1e-8, 1e-7, 1e-6)
# QR is the more accurate, but only the regularised LDL accepts dependent rows.
_FACTORISATIONS = ("qr", "ldl")
_CVXOPT_OPTIONS = threading.Lock()


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's answer to a mirrored model. Nothing in it is proved.

    Attributes
    ----------
    weights, assets
        The portfolio, and the names of its assets or ``None``.
    value
        The model's optimal value, in the units of the set.
    kind
        ``"optimum"`` if the model is exact. ``"upper"`` if it can overstate the least regret, as
        ARRP can, and ``"lower"`` if it can understate it, as a slack Sharpe model can.
    solver, accuracy
        The solver, and the loosest tolerance to which it solved any stage.
    """

    weights: Array
    assets: Assets
    value: float
    kind: Kind
    solver: str
    accuracy: float


class Model:
    """A PICOS problem that numbers its variables, since each needs a name of its own."""

    def __init__(self) -> None:
        self.problem = picos.Problem()
        self._numbers = itertools.count()

    def variable(self, name: str, size: int = 1, lower: float | None = None) -> Expression:
        variable = picos.RealVariable(f"{name}{next(self._numbers)}", size)
        if lower is not None:
            self.require(variable >= lower)
        return variable

    def symmetric(self, name: str, size: int) -> Expression:
        return picos.SymmetricVariable(f"{name}{next(self._numbers)}", size)

    def require(self, *constraints: Any) -> None:
        for constraint in constraints:
            self.problem.add_constraint(constraint)


class Solver:
    """One solver for every stage of a model. PICOS is never left to choose its own."""

    def __init__(self, name: str) -> None:
        one_of(name, "solver", ("auto", "mosek", "cvxopt"))
        fault = None if name == "cvxopt" else _mosek_fault()
        if fault and name == "mosek":
            raise fault
        self.name = "cvxopt" if fault or name == "cvxopt" else "mosek"
        self.accuracy = 0.0

    def maximise(self, model: Model, objective: Expression) -> float:
        return -self.minimise(model, -objective)

    def minimise(self, model: Model, objective: Expression) -> float:
        model.problem.set_objective("min", objective)
        for tolerance, factorisation in itertools.product(_TOLERANCES, _FACTORISATIONS):
            solution = self._attempt(model, tolerance, factorisation)
            if solution is None:
                continue
            if solution.claimedStatus == "optimal":
                solution.apply()
                self.accuracy = max(self.accuracy, tolerance)
                return float(objective.value)
            if solution.problemStatus == "infeasible":
                raise InfeasibleError("The mirrored model is infeasible. Relax a constraint.")
            if solution.problemStatus == "unbounded":
                raise UnboundedError("The mirrored model is unbounded. Limit the weights.")
        raise SolverError(
            f"{self.name} did not solve the mirrored model to {_TOLERANCES[-1]:g}. The mirror has "
            "no scaling or presolve: use annual units, and constraints that leave some room."
        )

    def _attempt(self, model: Model, tolerance: float, factorisation: str) -> Any:
        # PICOS overwrites CVXOPT's global options, which belong to the host program.
        with _CVXOPT_OPTIONS:
            saved = dict(cvxopt.solvers.options)
            try:
                return model.problem.solve(
                    solver=self.name,
                    verbosity=-1,
                    primals=None,
                    duals=False,
                    apply_solution=False,
                    max_iterations=100,
                    cvxopt_kktsolver=factorisation,
                    # Or PICOS's environment would keep a floating token until the process ends.
                    mosek_params={"MSK_IPAR_CACHE_LICENSE": "MSK_OFF"},
                    # PICOS hands the absolute pair to MOSEK, and the relative pair to CVXOPT.
                    abs_prim_fsb_tol=tolerance,
                    abs_dual_fsb_tol=tolerance,
                    rel_prim_fsb_tol=tolerance,
                    rel_dual_fsb_tol=tolerance,
                    rel_ipm_opt_tol=tolerance,
                    abs_ipm_opt_tol=tolerance / 100,
                )
            except (ArithmeticError, ValueError):
                return None
            except Exception as error:
                # PICOS lets a solver's own errors through, such as a licence lost since the check.
                failure = f"{self.name} failed on the mirrored model: {error}"
            finally:
                cvxopt.solvers.options.clear()
                cvxopt.solvers.options.update(saved)
        raise SolverError(failure)  # out here, so that it keeps no error that cannot be pickled

    def answer(self, weights: Array, assets: Assets, value: float, kind: Kind) -> Answer:
        weights.flags.writeable = False
        return Answer(weights, assets, value, kind, self.name, self.accuracy)


def _mosek_fault() -> SolverError | None:
    try:
        import mosek
    except ImportError:
        return SolverError("MOSEK is not installed. Install rrcone[mosek], or use solver='cvxopt'.")
    try:
        # An environment of its own leaves the host free to set a licence path later.
        with mosek.Env() as environment, mosek.Task(environment) as task:
            # Cones are licensed apart from linear programs, so the trial needs one.
            task.appendvars(1)
            task.appendafes(3)
            task.putafefentry(0, 0, 1.0)
            task.appendaccseq(task.appendquadraticconedomain(3), 0, None)
            task.optimize()
    except mosek.Error as error:
        return LicenseError(
            f"MOSEK has no usable licence ({error.errno}). Install one, or use solver='cvxopt'."
        )
    return None


def constant(array: Any) -> Expression:
    """Return a number, a column vector or a matrix as a PICOS constant."""
    return picos.Constant(np.array(array, dtype=float))


def level(expression: Expression) -> Array:
    return np.array(expression.value_as_matrix, dtype=float).ravel()
