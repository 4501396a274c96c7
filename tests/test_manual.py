"""The manual's examples run, its links lead somewhere, and it names the whole public interface."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import analytic
import mcsea
from mcsea.files.case import TABLES
from mcsea.front.cli import app

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
BLOCKS = {path: re.findall(r"^```(python|toml|console)\n(.*?)^```", text, re.S | re.M) for path, text in PAGES.items()}
SMALL = {"count": {"run.realisations": 10}, "importance": {"run.samples": 2000}}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [path for path in PAGES if BLOCKS[path]], ids=lambda path: path.name)
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if page.name == "tutorial.md":
        for kind in "wdijk":
            shutil.copy(request.getfixturevalue("data") / f"ndbc/41010{kind}2019part.txt.gz", f"41010{kind}2019.txt.gz")
    names, typed = {}, any(kind == "console" for kind, _ in BLOCKS[page])
    for kind, code in BLOCKS[page]:
        if kind == "python":
            exec(compile(code, str(page), "exec"), names)
        elif kind == "toml":
            path = Path(named[1] if (named := re.match(r"# (\S+\.toml)\n", code)) else "case.toml")
            path.write_text(code, encoding="utf-8")
            case = mcsea.Case.from_file(path)
            assert typed or mcsea.run(case.with_keys(SMALL[case.run.method])).attrs["complete"]
        for line in code.splitlines() if kind == "console" else ():
            done = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
            assert done.exit_code == 0, done.stderr
    pyplot.close("all")


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for path, text in PAGES.items():
        for link in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (path.parent / link).exists(), (path.name, link)
    assert all(f"(docs/{path.name})" in PAGES[ROOT / "README.md"] for path in PAGES if path.parent.name == "docs")


@pytest.mark.parametrize("module", [mcsea, mcsea.estimate, mcsea.plot, analytic], ids=lambda module: module.__name__)
def test_every_public_name_exists_and_is_documented(module):
    for name in module.__all__:
        assert getattr(module, name).__doc__
        assert re.search(rf"[`.]{name}[`(]", PAGES[ROOT / "docs" / "api.md"]), name


def test_every_case_key_is_documented():
    manual = "".join(PAGES.values())
    keys = [(table, key) for table, kind in TABLES.items() for key in kind.model_fields]
    assert not [(table, key) for table, key in keys if not re.search(rf"`({table}\.)?{key}[` ]", manual)]
