"""Reports and plots: what they say, and that users' text stays text."""

import base64
import re
from html.parser import HTMLParser

import pytest
from matplotlib.figure import Figure

import mcsea
from mcsea.front.words import interval, unit

HOSTILE = '<img src="x" onerror=alert(1)> & $\\frac{ </title>'
pytestmark = pytest.mark.filterwarnings("ignore::mcsea.McseaWarning")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_a_title_a_file_name_and_a_unit_stay_text(tmp_path):
    spectrum = tmp_path / "<script>a&b.csv"
    spectrum.write_text("frequency (Hz),density (m2/Hz)\n0.08,1\n0.1,30\n0.12,10\n")
    case = mcsea.Case(
        title=HOSTILE,
        sea={"file": spectrum},
        crossings={"levels": 1, "marks": []},
        load={"function": lambda w: w**2, "units": HOSTILE},
        run={"realisations": 10, "seed": 1},
    )
    page = Page(mcsea.report(mcsea.run(case), tmp_path / "report.html"))
    assert HOSTILE in page.text
    assert spectrum.name in page.text
    assert "Not drawn" not in page.text
    assert not [tag for tag, attrs in page.tags if tag == "script" or "onerror" in attrs]
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert len(links) > 4
    assert all(link.startswith(("data:", "#")) for link in links)
    for link in links[1:]:
        drawing = base64.b64decode(link.partition(",")[2]).decode() if link.startswith("data:") else ""
        assert not re.search(r'href="(?!#|data:)', drawing)


def test_the_reports_case_repeats_the_run(tmp_path):
    case = mcsea.Case(sea={"hs": 4, "tp": 10}, crossings={"levels": [1, 9], "marks": []}, run={"realisations": 10})
    result = mcsea.run(case)
    text = Page(mcsea.report(result, tmp_path / "report.html")).text
    (tmp_path / "again.toml").write_text(text[text.index("[sea]") : text.index("Made with")])
    assert mcsea.run(tmp_path / "again.toml").stats.rate.equals(result.stats.rate)
    assert text.index("95% interval") < text.index("Figures") < text.index("Warnings") < text.index("[sea]")


def test_a_sweep_has_its_polar_diagram_and_names_its_worst_point(tmp_path):
    case = mcsea.Case(
        sea={"hs": 4, "tp": 10, "spreading": "cos2"},
        crossings={"levels": 2, "marks": []},
        sweep={"speed": [4, 8], "heading": [0, 90, 180]},
    )
    result = mcsea.theory(case)
    text = Page(mcsea.report(result, tmp_path / "sweep.html")).text
    assert "highest at track.speed = 8, track.heading = 180" in text
    assert "over heading and speed" in text
    assert "Not drawn" not in text
    mesh = mcsea.plot.polar(result, ax=Figure().add_subplot(polar=True)).collections[0]
    assert mesh.get_array().max() == result.theory.rate.max()


def test_plots_draw_the_stores_numbers_into_the_given_axes():
    case = mcsea.Case(sea={"hs": 4, "tp": 10}, crossings={"levels": [1, 2]}, run={"realisations": 10, "seed": 1})
    result, ax = mcsea.run(case), Figure().add_subplot()
    assert mcsea.plot.rates(result, ax=ax) is ax
    assert list(ax.containers[0][0].get_ydata()) == list(result.stats.rate.values)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Level (m)", "Crossing rate (1/s)")
    curve, *_, dots = mcsea.plot.record(result, ax=Figure().add_subplot()).lines
    assert len(dots.get_xdata()) > 2
    assert result.stats.sample.interp(sample_time=dots.get_xdata()).values == pytest.approx(dots.get_ydata(), abs=0.02)
    assert curve.get_ydata().max() == pytest.approx(result.stats.maximum[0].item(), rel=0.03)
    with pytest.raises(mcsea.InputError, match=r"add \[load\]"):
        mcsea.plot.exceedance(result)


def test_numbers_read_well():
    assert [unit(each) for each in ("m s-2", "s-1", "1", "N m-1 s-1")] == ["m/s²", "1/s", "", "N/(m s)"]
    assert interval(858200, 858100, 858300, "Pa") == "858.2 kPa (95% interval 858.1 to 858.3)"
    assert interval(2.5e-9, 1e-9, 4e-9, "s-1") == "2.50e-9 per s (95% interval 1.00e-9 to 4.00e-9)"
