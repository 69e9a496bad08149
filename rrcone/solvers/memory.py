"""Refusing a program that cannot fit, before the system has to kill the process."""

from collections.abc import Sequence

from rrcone.base.memory import available_memory
from rrcone.cones import Cone, ConeProgram, svec_order
from rrcone.errors import UnsupportedError

# Bytes for a PSD block with t entries in its triangle, as coefficients of t² and of t. Clarabel
# puts a dense t × t block in its linear system: 53 t² was measured at orders 50 to 90. MOSEK's
# figure is not measured: it is one triangle of a dense Schur complement of that size. The others
# cover the measured peaks of ARRP on SCS, and as a task file, at orders 400 and 800.
_PSD_BYTES = {"clarabel": (56.0, 0.0), "mosek": (4.0, 0.0), "scs": (0.0, 3000.0)}
_NONZERO_BYTES = 400.0

_SMALL = 32e6  # not worth asking the system about


def require_fit(solver: str, *, psd_order: int = 0, nonzeros: int = 0, remedy: str) -> None:
    """Raise `UnsupportedError` if a program of this size would not fit in memory.

    Parameters
    ----------
    solver
        The back end, as `choose` names it. Any other word, such as ``"export"``, counts the cost
        of building the program alone.
    psd_order
        The order of the PSD block.
    nonzeros
        The number of coefficients in all the blocks.
    remedy
        A sentence that tells the user what to do instead.
    """
    _require(solver, estimate(solver, [psd_order], nonzeros), remedy)


def require_program_fit(program: ConeProgram, solver: str) -> None:
    """Apply `require_fit` to a program that is already built."""
    blocks = program.blocks.values()
    orders = [svec_order(block.rows) for block in blocks if block.cone is Cone.PSD]
    other = ', or the solver "scs"' if orders and solver in ("clarabel", "mosek") else ""
    needed = estimate(solver, orders, program.nonzeros)
    _require(solver, needed, f"Use fewer assets or scenarios{other}.")


def require_squares(order: int, work: str, remedy: str, count: float) -> None:
    """Raise `UnsupportedError` if ``count`` square arrays of this order would not fit in memory."""
    _require("", 8.0 * count * order**2, remedy, work)


def estimate(solver: str, psd_orders: Sequence[int], nonzeros: int) -> float:
    """Return the peak bytes of building and solving."""
    quadratic, linear = _PSD_BYTES.get(solver, (0.0, 0.0))
    triangles = [order * (order + 1.0) / 2 for order in psd_orders]
    return sum(quadratic * t * t + linear * t for t in triangles) + _NONZERO_BYTES * nonzeros


def _require(solver: str, needed: float, remedy: str, work: str = "This cone program") -> None:
    if needed > _SMALL and needed > (free := available_memory()):
        where = f" on {solver}" if solver in _PSD_BYTES else ""
        raise UnsupportedError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory{where}, "
            f"and {free / 1e9:,.1f} GB is available. {remedy}"
        )
