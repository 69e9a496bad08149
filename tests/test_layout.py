"""Data flows one way, and the solve path stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import rrcone

PACKAGE = Path(rrcone.__file__).parent
LEAVES = {"arrays", "errors", "files"}
CORE = {"problem", "cones", "models", "solvers", "certificate", "methods"}
ALLOWED = {
    "problem": set(),
    "cones": set(),
    "models": {"problem", "cones"},
    "solvers": {"cones"},
    "certificate": {"problem"},
    "methods": CORE,
    "mirror": {"problem"},
    "data": {"problem"},
}


def imports(folder):
    """Return the dotted name of everything that a folder imports, anywhere in its files."""
    names = set()
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert names
    return names


def layers(folder):
    own = {name for name in imports(folder) if name.split(".")[0] == "rrcone"}
    return {name.removeprefix("rrcone.").split(".")[0] for name in own} - LEAVES - {folder}


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_layer_imports_only_those_below_it(folder):
    assert layers(folder) <= ALLOWED[folder]


@pytest.mark.parametrize("folder", ["cli", "report", "backtesting"])
def test_the_front_ends_build_and_prove_nothing_themselves(folder):
    assert not layers(folder) & {"cones", "models", "certificate", "methods"}


def test_the_mirror_shares_no_presolve_and_the_checker_no_solver():
    assert not {name for name in imports("mirror") if "presolve" in name or "region" in name}
    outside = {name.split(".")[0] for name in imports("certificate")} - sys.stdlib_module_names
    assert outside <= {"numpy", "scipy", "rrcone"}


def test_importing_is_silent_and_loads_only_the_solve_path():
    code = "import sys, rrcone; print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"pandas", "sklearn", "mosek", "picos", "cvxpy", "scs", "typer", "rich", "matplotlib"}
    assert (done.stderr, done.stdout.count("\n")) == ("", 1)
    assert not heavy & set(done.stdout.split())
