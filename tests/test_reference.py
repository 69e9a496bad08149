"""The reference is the public interface: all of it, nothing else, and documented."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import rrcone as rr

PAGES = sorted((Path(__file__).parents[1] / "docs/reference").glob("*.md"))
ENTRY = re.compile(r"^::: (\S+)\n(?: +options:\n +members: \[(.*)\])?", re.MULTILINE)
ENTRIES = [entry for page in PAGES for entry in ENTRY.findall(page.read_text(encoding="utf-8"))]
# Public objects hold these, though no module exports them.
RETURNED = [
    "rrcone.api.reliance.LeftOut",
    "rrcone.api.routes.Route",
    "rrcone.backtesting.window.Failure",
    "rrcone.problem.surplus.Liabilities",
]


def test_it_lists_exactly_what_the_public_modules_export():
    modules = ["rrcone", *(f"rrcone.{name}" for name in rr._MODULES)]
    exported = [f"{m}.{name}" for m in modules for name in importlib.import_module(m).__all__]
    listed = [path for path, _ in ENTRIES]
    assert sorted(listed) == sorted([*exported, *RETURNED, "rrcone.cli.main"])


def test_all_that_it_lists_exists_and_is_documented():
    bare = []
    for path, members in ENTRIES:
        found = pkgutil.resolve_name(path)
        parts = {path: found}
        parts |= {f"{path}.{name}": getattr(found, name) for name in re.findall(r"\w+", members)}
        # A dataclass without a docstring is given its signature as one.
        bare += [
            name
            for name, part in parts.items()
            if not part.__doc__ or part.__doc__.startswith(name.rpartition(".")[2] + "(")
        ]
    assert bare == []


def test_a_class_describes_each_of_its_fields():
    bare = []
    for path, _ in ENTRIES:
        if dataclasses.is_dataclass(found := pkgutil.resolve_name(path)):
            words = set(re.findall(r"\w+", inspect.getdoc(found)))
            fields = (field.name for field in dataclasses.fields(found) if field.init)
            bare += [f"{path}.{name}" for name in fields if name[0] != "_" and name not in words]
    assert bare == ["rrcone.Ellipsoid.signals"]  # private: only from_signals sets it
