"""``rrcone solvers``."""

from dataclasses import asdict
from importlib import metadata

from rrcone.cli import options, terminal
from rrcone.solvers import available, choose

_EXTRAS = {
    "mirror": ("picos", "the independent models of crosscheck"),
    "report": ("matplotlib", "--report and --plot"),
    "skfolio": ("skfolio", "the skfolio estimator"),
    "dask": ("distributed", "backtest --scheduler"),
}


def solvers(as_json: options.Json = False) -> None:
    """Show which solvers are installed and licensed."""
    found, automatic = available(), choose("auto").name
    extras = {extra: _version(package) for extra, (package, _) in _EXTRAS.items()}
    if as_json:
        terminal.emit({"solvers": [*map(asdict, found)], "auto": automatic, "extras": extras})
        return
    rows = [
        [s.name, s.version or "", "ready" if s.usable else "unusable" if s.installed else "absent"]
        for s in found
    ]
    terminal.table(["Solver", "Version", "State"], rows, left=(0, 1, 2))
    for solver in found:
        if solver.reason:
            terminal.say(solver.reason)
    terminal.say(
        f"--solver auto sends cone programs to {automatic}. It solves most ellipsoids on rrcone's "
        "own fast path, which needs none of these."
    )
    terminal.say()
    rows = [
        [extra, use, "installed" if extras[extra] else f"pip install 'rrcone[{extra}]'"]
        for extra, (_, use) in _EXTRAS.items()
    ]
    terminal.table(["Extra", "For", "State"], rows, left=(0, 1, 2))


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
