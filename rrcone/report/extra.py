"""The optional packages behind figures and pages."""

import importlib

from rrcone.errors import RRConeError


def require_extra() -> None:
    """Raise an error with the remedy unless matplotlib and jinja2 can be imported."""
    for package in ("matplotlib", "jinja2"):
        try:
            importlib.import_module(package)
        except ImportError as error:
            raise RRConeError(
                f"Reports and figures need {package}. Install it with: pip install 'rrcone[report]'"
            ) from error
