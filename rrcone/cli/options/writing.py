"""What to write."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from rrcone.cli import outputs
from rrcone.cli.options.base import Options, panel
from rrcone.report.extra import require_extra

option = panel("Output")


@dataclass(frozen=True)
class Writing(Options):
    output: Annotated[
        list[Path] | None,
        option(
            "Save the result (.json) or the weights (.csv). May be repeated.",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ] = None
    report: Annotated[
        Path | None, option("Write one self-contained HTML page.", metavar="FILE")
    ] = None
    no_compare: Annotated[
        bool | None, option("Leave out the baseline portfolios.", "--no-compare")
    ] = None

    def check(self, inputs: Iterable[Path]) -> None:
        """Fail now, rather than after the solve, if a file could not be written."""
        saved = [("--output", path, (".json", ".csv")) for path in self.output or ()]
        outputs.require_writable([*saved, ("--report", self.report, (".html", ".htm"))], inputs)
        if self.report is not None:
            require_extra()
