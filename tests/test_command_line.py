"""The commands, as a user types them."""

import subprocess
import sys

import pytest
import xarray as xr
from typer.testing import CliRunner

from mcsea.front.cli import app

CASE = """[sea]
hs = 4.0
tp = 10.0
[crossings]
levels = [1.0, 20.0]
[run]
realisations = 40
duration = 1800.0
seed = 1
"""


@pytest.fixture
def mcsea(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(CASE)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_help_leaves_the_numerical_stack_alone():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "mcsea", "--help"], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "analyse" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "numba", "xarray", "dask", "pydantic", "matplotlib"}


def test_run_then_report_and_export(mcsea, tmp_path):
    done = mcsea("run case.toml -o out.zarr --workers 1")
    stats = xr.open_zarr("out.zarr", group="stats")
    assert done.exit_code == 0
    assert f"{float(stats.rate[0]):.4g}" in done.stdout
    assert all(text in done.stdout for text in ("Standard error", "Theory", "Difference / SE", "the rate is below"))
    assert mcsea("run case.toml -o out.zarr").stdout == done.stdout
    for line in ("report out.zarr", "report out.zarr -o out.html", "export out.zarr out.csv", "export out.zarr out.nc"):
        assert mcsea(line).exit_code == 0
    assert len((tmp_path / "out.csv").read_text().splitlines()) > int(stats["count"].sum())
    assert "once every" in (tmp_path / "out.html").read_text()


def test_theory_and_converge(mcsea, tmp_path):
    assert "By theory (rice)" in mcsea("theory case.toml").stdout
    assert list(xr.open_datatree("case.zarr", engine="zarr").children) == ["theory"]
    assert "too few to judge" in mcsea("converge case.toml -o study.zarr").stdout
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


def test_analyse(mcsea, data):
    done = mcsea(f"analyse {data / 'elevation' / 'sea.dat'} --simulations 0 --level 0 --level 0.5")
    assert "significant height is 1.89 m" in done.stdout
    assert xr.open_zarr("sea.zarr", group="stats").level.values.tolist() == [0, 0.5]


def test_the_demo_ends_with_its_figure_and_report_and_keeps_an_edited_case(mcsea, tmp_path):
    assert "Pressure with 1% risk in 3 h" in mcsea("demo").stdout
    folder = tmp_path / "mcsea-demo"
    assert {path.suffix for path in folder.iterdir()} == {".toml", ".zarr", ".png", ".html"}
    (folder / "slamming.toml").write_text(CASE)
    assert mcsea("demo").exit_code == 2
    assert (folder / "slamming.toml").read_text() == CASE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.0", "-4.0", "sea.hs"),
        ("levels", "levls", "did you mean 'levels'"),
        ("tp = 10.0", "tp = 10.0\nomega_range = [0.05, 0.3]", "sea.omega_range"),
        ("1.0, 20.0]\n[run]\nrealisations = 40\nduration = 1800.0", "20.0]\n[run]\nduration = 9e9", "memory"),
        ("realisations = 40", "realisations = 100000000\nseries = true", "disk"),
        ("hs = 4.0\ntp = 10.0", 'file = "{}/ndbc/46042w1996.txt.gz"\ntime = "1997-03-01T00:00"', "time"),
        ("hs = 4.0\ntp = 10.0", 'file = "{}/ndbc/46042w1996.txt.gz"\ntime = "1996-01-01T11:00"', "999|missing"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(mcsea, tmp_path, request, old, new, message):
    new = new.format(request.getfixturevalue("data").as_posix()) if "{}" in new else new
    (tmp_path / "case.toml").write_text(CASE.replace(old, new))
    done = mcsea("run case.toml -o out.zarr")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert any(word in done.stderr for word in message.split("|"))
    assert not (tmp_path / "out.zarr").exists()


def test_outputs_that_hold_something_else_are_left_alone(mcsea, tmp_path):
    (tmp_path / "mine").mkdir()
    kept = [tmp_path / name for name in ("mine/notes.txt", "page.html", "table.csv", "study.png")]
    for path in kept:
        path.write_text("mine")
    mcsea("run case.toml -o out.zarr")
    lines = ("run case.toml -o mine", "run case.toml -o case.toml", "report out.zarr -o page.html", "report mine")
    for line in (*lines, "export out.zarr table.csv", "converge case.toml -o study.zarr", "run absent.toml"):
        done = mcsea(line)
        assert (done.exit_code, done.stderr.count("\n")) == (2, 1), line
    assert [path.read_text() for path in kept] == ["mine"] * 4
