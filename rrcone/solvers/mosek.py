"""The MOSEK Fusion back end."""

import functools

import mosek

from rrcone.errors import LicenseError


def refusal() -> str | None:
    """Ask for a licence, and return MOSEK's reason if there is none."""
    try:
        with mosek.Env() as env:
            env.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        return str(error.errno)
    return None


remembered_refusal = functools.cache(refusal)


def require_licence() -> None:
    if reason := refusal():
        raise LicenseError(f"MOSEK has no usable licence ({reason}).")
