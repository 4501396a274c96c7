"""Cases whose numbers would mislead are warned of or refused, and sound ones are left in peace."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import analytic
import mcsea

SEA = {"hs": 4, "tp": 10}
PILE = {"morison": {"diameter": 1, "z": -2}, "crossings": {"of": "force", "levels": 0}}
DECK = {"crossings": {"levels": 3}, "load": {"model": "ochi", "coefficient": 5}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (DECK, "default band cuts short waves"),
        ({"sea": SEA | {"depth": 5}}, "break on the bed"),
        ({"sea": {"hs": 10, "tp": 4}}, "real seas break"),
        ({"sea": SEA | {"order": 2, "sum_cutoff": 0.8}}, "sea.sum_cutoff keeps"),
        ({"sea": {"systems": [{"hs": 1.5, "tp": 18}, {"hs": 3.2, "tp": 7.5}], "depth": 10, "order": 2}}, "Ursell"),
        (PILE | {"track": {"speed": 5, "heading": 180}}, "inertia force .* too high"),
    ],
)
def test_a_doubtful_case_warns(tables, message):
    with warnings.catch_warnings(record=True, action="always") as heard:
        mcsea.Case(**{"sea": SEA} | tables)
    assert any(re.search(message, str(each.message)) for each in heard)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tables", [DECK | {"sea": SEA | {"trim": 0.01}}, PILE, {"sea": SEA | {"order": 2}}])
def test_a_sound_case_does_not(tables):
    assert mcsea.Case(**{"sea": SEA} | tables).scene.sea.hm0 > 3.9


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sea": SEA | {"depth": 9}, "crossings": {"levels": [-9, 0]}}, "below the bed"),
        (PILE | {"track": {"speed": 5}}, "far too low"),
        (
            {"vessel": {"rao": "example", "point": [0, 0]}, "current": {"speed": -1, "interaction": "superposed"}},
            "RAOs",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::mcsea.McseaWarning")
def test_an_impossible_case_is_refused(tables, message):
    with pytest.raises(mcsea.InputError, match=message):
        mcsea.Case(**{"sea": SEA} | tables)


def test_fixed_amplitudes_warn_of_the_deficit_that_they_cause():
    run = {"amplitudes": "fixed", "duration": 700, "realisations": 6000, "seed": 1}
    with pytest.warns(mcsea.McseaWarning, match="too rare") as heard:
        result = mcsea.run(mcsea.Case(sea=SEA, crossings={"levels": 3.3, "marks": []}, run=run))
    said = float(str(heard[0].message).partition("about ")[2].partition("%")[0]) / 100
    ratio, error = (result.stats[name].item() / result.theory.rate.item() for name in ("rate", "rate_se"))
    assert abs(1 - ratio - said) < 3 * error + 0.005


def test_a_table_among_systems_takes_the_seas_direction_unless_it_has_its_own():
    plain = {"omega": [0.5, 0.6, 0.7], "density": [1, 2, 1]}
    directional = plain | {"theta": [0, 90, 180, 270], "density": [[0, 0, 1, 0]] * 3}
    for system, degrees in ((plain, 90), (directional, 180)):
        sea = mcsea.Sea(systems=[system], towards=90, spreading="cos2").resolve()
        assert np.degrees(sea.towards) % 360 == pytest.approx(degrees)


def test_intervals_allow_for_few_realisations_and_for_pairs():
    case = mcsea.Case(sea=SEA | {"trim": 0.01}, run={"realisations": 10, "duration": 600, "seed": 1}, **DECK)
    found = mcsea.run(case.with_keys({"crossings.levels": 0, "load.exposure": 60, "load.risk": 0.5})).stats
    reach = np.log(found.hourly_rate_upper / found.hourly_rate) * found.rate / found.rate_se
    assert reach.item() == pytest.approx(stats.t.isf(0.025, 9))
    both = mcsea.run(case.replace(load=None, crossings={"levels": 30, "direction": "both"})).stats
    assert both.rate_upper.item() == pytest.approx(2 * 3 / 6000, rel=0.01)


@pytest.mark.parametrize(("long_crested", "scale", "shape"), [(True, 0.42101, 1.91622), (False, 0.40639, 1.71634)])
def test_forristalls_coefficients(long_crested, scale, shape):
    law = analytic.forristall_crests(1.0, 0.05, 0.5, long_crested=long_crested)
    assert -law.logsf(np.array([scale, 2 * scale])) == pytest.approx([1, 2**shape], rel=1e-4)


def test_slips_in_python_work_or_get_a_message(tmp_path):
    assert mcsea.covariance(mcsea.Sea(**SEA), "eta").item() == pytest.approx(0.98)
    result = mcsea.theory({"sea": SEA, "crossings": {"levels": 1}})
    for slip in (
        lambda: mcsea.run(mcsea.Track()),
        lambda: mcsea.plot.rates(result["theory"]),
        lambda: mcsea.select(result["theory"].to_dataset(), hs=1),
        lambda: mcsea.report(result["theory"].to_dataset(), tmp_path / "a.html"),
        lambda: mcsea.export(result["theory"], tmp_path / "a.csv"),
    ):
        with pytest.raises(mcsea.InputError, match="is not a"):
            slip()
