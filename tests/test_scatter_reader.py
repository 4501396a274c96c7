"""Scatter diagrams, lists and series of sea states, as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic.gaussian import rice_rate
from mcsea import InputError, McseaWarning
from mcsea.files.scatter import read_sea_states

DIAGRAM = "Hs\\Tz,5.5,6.5,7.5\n0.5,10,20,0\n1.5,5,30,10\n2.5,0,12.5,12.5\n"
STATES = [
    (0.5, 5.5, 10),
    (0.5, 6.5, 20),
    (1.5, 5.5, 5),
    (1.5, 6.5, 30),
    (1.5, 7.5, 10),
    (2.5, 6.5, 12.5),
    (2.5, 7.5, 12.5),
]


@pytest.fixture
def read(tmp_path):
    def reader(text, period=None, encoding="utf-8"):
        (tmp_path / "climate.csv").write_bytes(text.encode(encoding))
        return read_sea_states(tmp_path / "climate.csv", period)

    return reader


def assert_states(states, kind="tz"):
    np.testing.assert_allclose(np.transpose([states.hs, states.period, 100 * states.share]), STATES)
    assert states.kind == kind


def series(rows, head="time,Hs (m),Tp (s)"):
    start = np.datetime64("2020-01-01T00:00")
    return "\n".join([head, *(f"{start + np.timedelta64(hour, 'h')},{hs},{tp}" for hour, hs, tp in rows)])


def test_the_north_atlantic_diagram(data):
    states = read_sea_states(data / "scatter/iacs_rec34_north_atlantic.csv")
    assert (states.kind, states.total, states.hs.max()) == ("tz", pytest.approx(99999.8), 16.5)
    assert states.share[(states.hs == 1.5) & (states.period == 7.5)] == pytest.approx(7738 / 99999.8)


def test_a_year_of_hourly_states_and_its_pooling(data):
    path = data / "scatter/ec-benchmark_dataset_A_1year.txt"
    hs, tz = np.loadtxt(path, delimiter=";", skiprows=1, usecols=(1, 2)).T
    states = read_sea_states(path)
    assert (states.kind, states.total, states.seconds) == ("tz", len(hs), 3600 * len(hs))
    pooled = states.pooled()
    assert len(pooled) < len(hs) / 5
    for level in (0.5, 2.0, 5.0, 7.5):
        each = np.mean(np.exp(-8 * (level / hs) ** 2) / tz)
        rates = rice_rate(level, pooled.hs / 4, pooled.hs / 4 * 2 * np.pi / pooled.period)
        assert pooled.share @ rates == pytest.approx(each, rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        DIAGRAM,
        DIAGRAM.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        DIAGRAM.replace(",", "\t").upper(),
        DIAGRAM.replace(",0\n", ",\n").replace(",0,", ",-,"),
        "North Sea, all year\n\n" + DIAGRAM.replace("Hs\\Tz", "Hs (m) / Tz (s)"),
        "Hs against Tz\n" + DIAGRAM.replace("Hs\\Tz", ""),
        DIAGRAM.replace("Hs\\Tz", "Tz/Hs"),
        "Tz\\Hs,0.5,1.5,2.5\n5.5,10,5,0\n6.5,20,30,12.5\n7.5,0,10,12.5\n",
        "Hs\\Tz,5-6,6-7,7-8\n0-1,10,20,0\n1-2,5,30,10\n2-3,0,12.5,12.5\n",
        "Hs\\Tz,5.5,6.5,7.5,Sum\n0.5,10,20,0,30\n1.5,5,30,10,45\n2.5,0,12.5,12.5,25\nSum,15,62.5,22.5,100\n",
        "Hs\\Tz,5.5,6.5,7.5\n2.5,0,12.5%,12.5%\n1.5,5%,30%,10%\n0.5,10%,20%,0\n",
        "Hs [m],Tz [s],Probability\n" + "\n".join(f"{hs},{tz},{share / 100}" for hs, tz, share in STATES),
        "count;T02;Hm0 (cm)\n" + "\n".join(f"{2 * share:g};{tz};{100 * hs:g}" for hs, tz, share in STATES),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_spelling_gives_the_same_states(read, text, encoding):
    assert_states(read(text, encoding=encoding))


def test_feet_are_converted(read):
    assert read(DIAGRAM.replace("Hs", "Hs (ft)")).hs.max() == pytest.approx(2.5 * 0.3048)


def test_the_period_is_never_guessed(read):
    bare = DIAGRAM.replace("Hs\\Tz", "Hs")
    with pytest.raises(InputError, match="does not say which period"):
        read(bare)
    assert_states(read(bare, "tp"), "tp")
    with pytest.raises(InputError, match="holds tz"):
        read(DIAGRAM, "tp")
    with pytest.raises(InputError, match="holds both periods"):
        read("hs,tz,tp\n1,5,7\n2,6,8\n")
    assert list(read("hs,tz,tp\n1,5,7\n2,6,8\n", "tp").period) == [7, 8]


def test_a_series_weighs_rows_by_their_step_and_gaps_by_nothing(read):
    rows = [(3 * i, 1.0, 8.0) for i in range(40)] + [(1000 + i, 2.0, 9.0) for i in range(40)]
    states = read(series(rows))
    assert states.share == pytest.approx([0.75, 0.25], abs=0.01)
    assert states.seconds == pytest.approx(160 * 3600, rel=0.02)


def test_missing_rows_are_left_out_and_calms_are_kept(read):
    rows = [(0, 1.0, 8.0), (1, 99.0, 99.0), (2, "", ""), (3, 0.0, ""), (4, -999, 8.0), (5, 1.0, 8.0), (6, 2.0, 8.0)]
    with pytest.warns(McseaWarning, match="3 of 7 rows.*line 3"):
        states = read(series(rows))
    assert list(states.share) == [0.5, 0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIAGRAM.replace("30", "-30"), "line 3: '-30' in '6.5' is not an occurrence"),
        (DIAGRAM.replace("30", "#DIV/0!"), "line 3: '#DIV/0!'"),
        (DIAGRAM.replace("30", "30%"), "line 3: '30%'"),
        (DIAGRAM.replace("7.5\n", "\n", 1), "column 4 is not a class"),
        (DIAGRAM.replace("2.5,0", ">2,0"), "line 4: '>2' is not a class"),
        (DIAGRAM.replace("2.5,0", "1.5,0"), "line 4: the class '1.5' comes twice"),
        (DIAGRAM[:-9], "line 4.*truncated"),
        ("Hs\\Tz,5.5,6.5,7.5\n0.5,0,0,0\n1.5,0,0,0\n", "no sea state with waves"),
        ("hs,tp\n15,4\n20,5\n", "steeper than can exist"),
        ("hs,tp,share\n1,0,1\n2,5,1\n", "line 2"),
        ("time,elevation\n0,0.1\n1,0.2\n", "needs a column named 'hs'"),
        (series([(0, 1, 8), (1, 1, 8), (1, 2, 8)]), "line 4: this time comes twice"),
    ],
)
def test_a_faulty_file_is_refused_in_one_line(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "climate.csv" in str(refusal.value)


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(7, 14), st.integers(1, 99)), min_size=2, max_size=30))
def test_merging_keeps_the_time_and_the_variance(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("climate") / "states.csv"
    path.write_text("hs,tp,hours\n" + "\n".join(f"{hs / 2},{tp},{hours}" for hs, tp, hours in rows))
    states, (hs, _, hours) = read_sea_states(path), np.transpose(rows)
    coarse = states.merged(states.hs // 2, states.period // 3)
    assert coarse.share.sum() == pytest.approx(1)
    assert coarse.share @ coarse.hs**2 == pytest.approx(np.average((hs / 2) ** 2, weights=hours))
