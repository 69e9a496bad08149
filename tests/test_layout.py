"""Data flows one way, and the solve path stays light."""

import ast
import graphlib
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import rrcone

PACKAGE = Path(rrcone.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
PAGE = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
TABLE = {
    layer: set(re.findall(r"`(\w+)`", imports))
    for layers, imports in re.findall(
        r"^\| (`.*?) \|.*\|(.*)\|$", PAGE.split("## Layers")[1].split("\n## ")[0], re.MULTILINE
    )
    for layer in re.findall(r"`(\w+)(?:/|\.py)`", layers)
}


@cache
def imports(module):
    """Return the modules that a file imports, anywhere in it."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            full = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in MODULES else node.module for name in full}
    return names


def layer_of(module):
    return module.removeprefix("rrcone.").split(".")[0]


def imported_by(layer):
    return {name for module in MODULES if layer_of(module) == layer for name in imports(module)}


def test_the_table_has_every_layer():
    assert set(TABLE) == set(map(layer_of, MODULES)) - {"rrcone"}


@pytest.mark.parametrize("layer", TABLE)
def test_a_layer_imports_what_the_table_says(layer):
    found = {layer_of(name) for name in imported_by(layer) if name in MODULES}
    assert found - {layer, "base", "errors"} == TABLE[layer]


def test_no_modules_form_a_cycle():
    graph = {module: imports(module) - {module} for module in MODULES if module != "rrcone"}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


def test_the_mirror_shares_no_presolve_and_the_checker_no_solver():
    shared = ("presolve", "problem.polyhedron", "homogenise", "regret_form", "decoupled")
    assert not {name for name in imported_by("mirror") if name.endswith(shared)}
    outside = {name.split(".")[0] for name in imported_by("certificate")} - sys.stdlib_module_names
    assert outside <= {"numpy", "scipy", "rrcone"}


@pytest.mark.parametrize("layer", ["cli", "report"])
def test_a_front_end_touches_no_private_member(layer):
    for module in (name for name in MODULES if layer_of(name) == layer):
        for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and re.match(
                r"_(?!_|replace|asdict|make|fields)", node.attr
            ):
                assert ast.unparse(node.value) in ("self", "cls"), (module, node.attr)


def test_importing_is_silent_and_loads_only_the_solve_path():
    code = "import sys, rrcone; print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"pandas", "sklearn", "mosek", "picos", "cvxpy", "scs", "typer", "rich", "matplotlib"}
    assert (done.stderr, done.stdout.count("\n")) == ("", 1)
    assert not heavy & set(done.stdout.split())
