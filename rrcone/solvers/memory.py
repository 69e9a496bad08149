"""Refusing a program that cannot fit, before the system has to kill the process."""

from rrcone.errors import UnsupportedError

_UNKNOWN = 8e9


def require_fit(solver: str, *, psd_order: int = 0, nonzeros: int = 0, remedy: str) -> None:
    """Raise `UnsupportedError` if the program would not fit in memory."""
    needed = 60.0 * (psd_order * (psd_order + 1) / 2) ** 2 * (solver == "clarabel") + 200 * nonzeros
    if needed > _UNKNOWN:
        raise UnsupportedError(f"This needs about {needed / 1e9:.1f} GB on {solver}. {remedy}")
