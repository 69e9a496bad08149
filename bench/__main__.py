"""Run the benchmarks: ``python -m bench [--full] [--data FOLDER]``."""

import argparse
import json
import os
import platform
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import psutil

from bench import plots
from bench.instances import read_cases
from bench.isolation import Record
from bench.studies import STUDIES
from bench.suite import Suite, at_most
from rrcone import solvers
from rrcone.storage.values import plain

_PACKAGES = {"rrcone", "numpy", "scipy", "clarabel", "daqp", "scs", "mosek", "piqp", "skfolio"}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m bench", description="Benchmark rrcone.")
    add = parser.add_argument
    add("--full", action="store_true", help="real sizes and speed targets, not only correctness")
    add("--data", type=Path, help="a folder of OR-Library files; by default markets are generated")
    add("--references", type=Path, help="a JSON list of cases on those files, with brackets")
    add("--mandates", type=Path, help="a folder of universes and brackets.json, for that study")
    add("--signals", type=Path, help="a folder of scores for those universes, and references.json")
    add("--only", nargs="+", choices=STUDIES, default=list(STUDIES), help="the studies to run")
    add("--output", type=Path, default=Path("bench/results"), help="the folder for the results")
    add("--seconds", type=float, default=600, help="the time cap of each case")
    add("--megabytes", type=float, default=8000, help="the memory cap of each case")
    given = parser.parse_args()
    if given.data is not None and not any(given.data.rglob("port*.txt")):
        parser.error(f"{given.data} holds no OR-Library file such as port1.txt")
    if given.references is not None and not (given.data and given.references.is_file()):
        parser.error("--references needs an existing file, and --data for its markets")
    if given.mandates is not None and not (given.mandates / "brackets.json").is_file():
        parser.error(f"{given.mandates} holds no brackets.json")
    if given.signals and not (given.mandates and (given.signals / "references.json").is_file()):
        parser.error("--signals needs a folder with references.json, and --mandates")
    return given


def _machine() -> Record:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "processor": models[0] if models else platform.processor(),
        "cores": os.cpu_count(),
        "gigabytes": round(psutil.virtual_memory().total / 1e9),
        "system": platform.platform(),
        "python": platform.python_version(),
        "versions": {k: v for k, v in installed.items() if k in _PACKAGES or "cvxpy" in k},
        "left_out": {info.name: info.reason for info in solvers.available() if not info.usable},
    }


def main() -> int:
    given = _arguments()
    if os.name != "posix":
        print("Skipped: each case runs in a forked process, which needs a POSIX system.")
        return 0
    references = read_cases(given.references) if given.references else []
    caps = given.seconds, given.megabytes
    suite = Suite(given.full, given.data, references, *caps, given.mandates, given.signals)
    given.output.mkdir(parents=True, exist_ok=True)
    machine, findings = _machine(), []
    for suite.study in given.only:
        print(suite.study)
        before = len(suite.records)
        findings += STUDIES[suite.study](suite)
        failed = sum(record["outcome"] == "failed" for record in suite.records[before:])
        findings.append(at_most(f"Failed cases in {suite.study}", failed, 0, correctness=True))
        results = {"mode": "full" if suite.full else "quick", "machine": machine}
        results |= {"findings": list(map(asdict, findings)), "records": suite.records}
        (given.output / "results.json").write_text(json.dumps(plain(results), indent=1))
    plots.draw(suite.records, given.output)
    print()
    for finding in findings:
        verdict = "met" if finding.met else "WRONG" if finding.correctness else "missed"
        print(f"{finding.claim:<72} {finding.measured:>9.3g} {finding.target:<9} {verdict}")
    for name, reason in machine["left_out"].items():
        print(f"\nLeft out {name}: {reason}")
    print(f"\nResults and plots are in {given.output}.")
    return int(any(finding.correctness and not finding.met for finding in findings))


if __name__ == "__main__":
    sys.exit(main())
