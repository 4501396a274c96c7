"""Case files as people write and save them."""

import pickle
import re

import cloudpickle
import pytest

import mcsea
from mcsea.files.case_text import as_toml

CLEAN = """title = "Côte d'Opale"
[sea]
hs = 4.0
tp = 10.0
spreading = "cos2"

[crossings]
levels = [1.0, 2.0]
"""


def read(tmp_path, content):
    path = tmp_path / "case.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return mcsea.Case.from_file(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("[sea]", "[SEA]").replace("hs", "Hs").replace("cos2", "Cos2"),
        CLEAN.replace("[1.0, 2.0]", "[2, 1]").replace("tp = ", "tp\N{NO-BREAK SPACE}= "),
    ],
    ids=range(6),
)
def test_other_spellings_give_the_same_case(tmp_path, content):
    assert read(tmp_path, content).resolved() == read(tmp_path, CLEAN).resolved()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.0", "-4.0", "sea.hs = -4.0: should be greater than 0"),
        ("4.0", "nan", "sea.hs = nan"),
        ("4.0", "true", "sea.hs = True"),
        ("4.0", "4,0", "line 3: .*decimals with a point"),
        ("4.0", "4 m", "line 3: .*number alone"),
        ('"cos2"', "“cos2”", "line 5: .*straight quotes"),
        ('"cos2"', "cos2", "line 5: .*between quotes"),
        ('"cos2"', '"cos-2s"', "sea.spreading_s"),
        ("spreading", "spredding", "sea.spredding is not a known key: did you mean 'spreading'"),
        ("[crossings]", "[crosings]", "did you mean 'crossings'"),
        ("[sea]", "hs = 1\n[sea]", r"hs is outside any table: move it under \[sea\]"),
        ("tp = 10.0", "", "sea.tp is missing"),
        ("tp = 10.0", "tp = 10.0\ntp = 9.0", "line 5: .*twice"),
        ("tp = 10.0", "tp = 10.0\ntz = 9.0", "sea.tp and sea.tz"),
        ("tp = 10.0", "tp = 10.0\nomega_range = [0.05, 0.3]", "sea.omega_range.*not Hz"),
        ("tp = 10.0", "tp = 10.0\nomega_range = [2, 1]", "sea.omega_range"),
        ("tp = 10.0", "tp = 10.0\ntrim = 0", "sea.trim"),
        ("tp = 10.0", "tp = 10.0\ndepth = 0", "sea.depth"),
        ("tp = 10.0", 'tp = 10.0\nspectrum = "tma"', "sea.depth is missing"),
        ("tp = 10.0", 'file = "buoy.txt"', "sea.hs does not apply to a spectrum from a file"),
        ("hs = 4.0\ntp = 10.0", 'file = "buoy.txt"', "buoy.txt does not exist"),
        ("2.0]", '2.0]\nmarks = ["wt"]', "crossings.marks: 'wt'.*did you mean 'w_t'"),
        ("2.0]", '2.0]\nof = "relative"', r"needs a \[vessel\]"),
        ("[1.0, 2.0]", "[]", "crossings.levels"),
        ("2.0]", "2.0]\n[run]\nsamples = 1000", 'method = "importance"'),
        ("2.0]", "2.0]\n[sweep]\nsea.hz = [1, 2]", "sweep.*did you mean"),
        ("2.0]", "2.0]\n[sweep]\nsea.hs = 2", "sweep.sea.hs should be a list"),
    ],
)
def test_a_fault_gets_one_line_that_names_it(tmp_path, old, new, message):
    with pytest.raises(mcsea.InputError) as error:
        read(tmp_path, CLEAN.replace(old, new))
    assert re.search(message, str(error.value))
    assert "\n" not in str(error.value)


def test_a_band_that_cuts_most_of_the_spectrum_warns():
    with pytest.warns(mcsea.McseaWarning, match="omega_range"):
        mcsea.Sea(hs=4, tp=10, omega_range=[0.7, 2]).resolve()


def test_paths_are_relative_to_the_case(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "s.csv").write_text("frequency (Hz),density (m2/Hz)\n0.08,1\n0.1,3\n0.12,1\n")
    case = read(tmp_path, "[[sea.systems]]\nfile = 'in\\s.csv'\n[[sea.systems]]\nhs = 1\ntp = 5\nrescale = true")
    assert case.input_files() == [tmp_path / "in" / "s.csv"]
    assert case.scene.sea.hm0 == pytest.approx((16 * 0.1 + 1) ** 0.5)


def test_a_resolved_case_reads_back_as_itself(tmp_path):
    case = mcsea.Case(
        title='a "b" \\ c\n',
        sea={"systems": [{"hs": 1, "tp": 14}, {"hs": 2, "tz": 5}], "depth": "deep", "spreading": "cos2"},
        vessel={"rao": "example", "point": [30, 0]},
        crossings={"levels": -3},
        sweep={"speed": [2, 4], "sea.systems.1.hs": [2, 3]},
    ).seeded()
    assert read(tmp_path, as_toml(case.resolved())).resolved() == case.resolved()
    assert pickle.loads(cloudpickle.dumps(case)).resolved() == case.resolved()
    assert case.replace(sweep={}).with_keys({"sea.systems.1.hs": 3}).scene.sea.hm0 == pytest.approx(9.8**0.5)
