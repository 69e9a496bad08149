"""Run the Python blocks of the README and the manual, and follow their relative links.

A page's blocks run in order in one namespace, in a scratch directory with a copy of ``examples/``.
A ``pycon`` block is a doctest. ``<!-- not run: reason -->`` above a fence exempts its block.
``<!-- run with Clarabel in place of MOSEK's optimiser -->`` lets a block call ``Model.solve``.
"""

import doctest
import re
import shutil
import textwrap
from contextlib import nullcontext
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from tests.fusion_task import optimiser_double

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

FENCE = re.compile(
    r"(?P<exempt>^ *<!-- not run: \S.*-->\n)?"
    r"(?P<double>^ *<!-- run with Clarabel in place of MOSEK's optimiser -->\n)?"
    r"^ *(?P<fence>`{3,}) *(?P<language>\w*).*\n(?P<code>(?s:.*?))^ *(?P=fence) *$",
    re.MULTILINE,
)
LINK = re.compile(r"""(?:\]\(|(?:src|href)="|^\[[^]]+\]: +)([^\s)"]+)""", re.MULTILINE)
DOCTEST_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run(page):
    """Run a page, so that a failure shows the page's own line, and return its namespace."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in FENCE.finditer(text):
        if block["exempt"]:
            continue
        code, line = textwrap.dedent(block["code"]), text.count("\n", 0, block.start("code"))
        if block["language"] in ("python", "py"):
            with optimiser_double() if block["double"] else nullcontext():
                exec(compile("\n" * line + code, page, "exec"), names)
        elif block["language"] == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
            runner, complaints = doctest.DocTestRunner(verbose=False, optionflags=DOCTEST_FLAGS), []
            runner.run(test, out=complaints.append, clear_globs=False)
            assert not complaints, "".join(complaints)
            names |= test.globs
    return names


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ +(.*?) *$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in LINK.findall(re.sub(r"`[^`]*`", "", prose(page))):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        anchor = unquote(parts.fragment) if target.suffix == ".md" else ""
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@each_page
def test_the_python_blocks_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run(page)


@each_page
def test_the_relative_links_resolve(page):
    assert broken_links(page) == []


def test_blocks_share_names_and_only_a_reason_exempts_one(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "```python\na = 1\n```\n"
        "<!-- not run: it fails -->\n```python\na = 1 / 0\n```\n"
        "```sh\nfalse\n```\n"
        "```pycon\n>>> (b := a + 1)\n2\n```\n"
        "- In a list:\n  ```python\n  c = b + 1\n  ```\n"
    )
    assert run(page)["c"] == 3
    page.write_text("<!-- not run: -->\n```python\n1 / 0\n```\n")
    with pytest.raises(ZeroDivisionError) as caught:
        run(page)
    assert (caught.traceback[-1].path, caught.traceback[-1].lineno + 1) == (page, 3)
    page.write_text("```pycon\n>>> 1 + 1\n3\n```\n")
    with pytest.raises(AssertionError, match="Expected"):
        run(page)


def test_a_missing_file_or_heading_is_found(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "## The `x` limit, 95%\n"
        "[a](page.md#the-x-limit-95) [b](#gone) ![c](gone.png) `f[0](y)` [d](https://example.org)\n"
        '<img src="lost.png">\n'
    )
    assert broken_links(page) == ["#gone", "gone.png", "lost.png"]
