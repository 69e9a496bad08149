"""What to write."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from rrcone.cli import outputs
from rrcone.cli.options.base import Options, panel, refuse
from rrcone.report.extra import require_extra
from rrcone.report.growth import Projection

option = panel("Output")


@dataclass(frozen=True)
class Writing(Options):
    output: Annotated[
        list[Path] | None,
        option(
            "Save the result (.json), the weights (.csv) or a workbook (.xlsx). May be repeated.",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ] = None
    report: Annotated[
        Path | None, option("Write one self-contained HTML page.", metavar="FILE")
    ] = None
    title: Annotated[str | None, option("The report's title.", metavar="TEXT")] = None
    horizon: Annotated[
        float | None,
        option("The years over which growth is projected. Default: 10.", metavar="YEARS"),
    ] = None
    no_compare: Annotated[
        bool | None, option("Leave out the baseline portfolios.", "--no-compare")
    ] = None

    @property
    def books(self) -> list[Path]:
        return [path for path in self.output or () if path.suffix.lower() == ".xlsx"]

    @property
    def reports(self) -> bool:
        """Whether a file will describe the result, and not only hold it."""
        return bool(self.report or self.books)

    def check(self, inputs: Iterable[Path]) -> None:
        """Fail now, rather than after the solve, if a file could not be written."""
        if self.horizon is not None:
            Projection(self.horizon)
        saved = [("--output", path, (".json", ".csv", ".xlsx")) for path in self.output or ()]
        outputs.require_writable([*saved, ("--report", self.report, (".html", ".htm"))], inputs)
        if self.report is not None:
            require_extra()
        elif self.title is not None:
            refuse(["title"], "it belongs to --report")
