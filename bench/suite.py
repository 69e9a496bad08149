"""What every study shares: the settings, the records so far, and what they show."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from bench.instances import Case
from bench.isolation import Job, Record, isolated


@dataclass(frozen=True)
class Finding:
    """A measured figure beside its target. Only a ``correctness`` finding can fail the run."""

    claim: str
    measured: float
    target: str
    met: bool
    correctness: bool = False


def at_least(claim: str, measured: float, target: float, *, correctness: bool = False) -> Finding:
    return Finding(claim, measured, f"≥ {target:g}", bool(measured >= target), correctness)


def at_most(claim: str, measured: float, target: float, *, correctness: bool = False) -> Finding:
    return Finding(claim, measured, f"≤ {target:g}", bool(measured <= target), correctness)


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(statistics.fmean(map(math.log, values)))


def overlap(records: Iterable[Record]) -> bool:
    """Tell whether proved brackets have a point in common, as valid ones must."""
    proved = [record for record in records if "lower" in record]
    lower = max((record["lower"] for record in proved), default=0.0)
    upper = min((record["upper"] for record in proved), default=0.0)
    return bool(lower <= upper + 1e-7 * max(abs(lower), abs(upper)) + 1e-10)


def same_objective(records: Iterable[Record]) -> bool:
    """Tell whether the back ends that called one program solved gave it one value, unpolished."""
    calls = [record["main"] for record in records if record.get("main")]
    values = [call["objective"] for call in calls if call["outcome"] == "solved"]
    return all(math.isclose(value, values[0], rel_tol=1e-2, abs_tol=1e-6) for value in values)


@dataclass
class Suite:
    """One run. ``folder`` holds OR-Library files, and ``references`` brackets for cases on them.

    ``mandates`` is a folder of universes with their own reference brackets, and ``signals`` one of
    scores for them.
    """

    full: bool = False
    folder: Path | None = None
    references: list[Case] = field(default_factory=list)
    seconds: float = 600.0
    megabytes: float = 8000.0
    mandates: Path | None = None
    signals: Path | None = None
    study: str = ""
    records: list[Record] = field(default_factory=list)

    def run(self, job: Job, seconds: float = math.inf) -> Record:
        """Run a job in its own process, under the lesser of two time caps, and keep its record."""
        record = {"study": self.study} | isolated(job, min(seconds, self.seconds), self.megabytes)
        self.records.append(record)
        shown = f"{record['seconds']:9.3f} s" if "seconds" in record else record["outcome"]
        gap = f"gap {record['gap']:.1e}" if "gap" in record else record.get("error", "")
        print(f"  {job.problem:<44} {job.route:<22} {shown:>11}  {gap}", flush=True)
        return record

    def market(self, name: str, assets: int) -> str:
        """Return an OR-Library market if its file is here, or else a generated one of its size."""
        found = self.folder is not None and any(self.folder.rglob(f"{name}.txt"))
        return name if found else f"factor{assets}"
