"""The errors that rrcone raises. Each takes one message, so each survives ``pickle``."""


class RRConeError(Exception):
    """Base class of every error that rrcone raises."""


class InputError(RRConeError, ValueError):
    """An argument or a file is malformed, inconsistent or ambiguous."""


class InfeasibleError(RRConeError):
    """No portfolio meets the constraints."""


class UnboundedError(RRConeError):
    """The objective or the regret has no finite optimum that a portfolio attains."""


class UnsupportedError(RRConeError):
    """The request is well formed, but no method covers it or it cannot fit in memory."""


class SolverError(RRConeError):
    """A solver is missing, or failed for numerical reasons."""


class LicenseError(SolverError):
    """MOSEK was asked for by name and has no usable licence."""


class CertificateError(RRConeError):
    """A result makes a claim that its certificate does not prove."""
