import math

import numpy as np
import pytest
from scipy import optimize

import mcsea
from mcsea.running.counting import CountJob

pytestmark = pytest.mark.filterwarnings("ignore::mcsea.errors.McseaWarning")
SEA = {"spectrum": "pierson-moskowitz", "wind_speed": 8.9408, "alpha": 0.008, "beta": 0.74, "omega_range": [0.3, 2.5]}
MEMBER = {"diameter": 0.3048, "cd": 1.0, "cm": 1.4}
SAMPLED = {"method": "importance", "samples": 30_000}
# Current, model; deviations of v, a and its rate; mean, deviation and skewness; rates at -600, 0 and 600 N/m.
RECOMPUTED = [
    (0.0, "intrinsic", [0.5181, 0.7656, 1.3286, 0, 108.16, 0, 2.9385e-4, 0.27150, 2.9385e-4]),
    (0.9144, "superposed", [0.5181, 0.7656, 1.3286, 171.59, 179.36, 1.0542, 1.3660e-7, 0.16449, 0.035262]),
    (0.9144, "published", [0.4191, 0.5996, 1.0115, 157.87, 140.86, 0.9018, 6.054e-11, 0.12516, 0.012304]),
    (0.9144, "intrinsic", [0.3768, 0.5300, 0.8804, 152.72, 125.17, 0.8293, 2.969e-13, 0.10390, 5.9882e-3]),
    (-0.9144, "published", [0.8007, 1.3535, 2.6394, -219.81, 312.08, -1.3060, 0.12461, 0.24515, 7.7220e-4]),
    (-0.9144, "intrinsic", [1.0112, 1.8127, 3.6840, -260.69, 432.25, -1.4074, 0.17788, 0.27561, 7.9217e-3]),
]


def force_case(levels, speed=0.4, sea=None, member=None, crossings=None, run=None, **tables):
    return mcsea.Case(
        sea=SEA | (sea or {}),
        current=tables.pop("current", {"speed": speed}),
        morison=MEMBER | (member or {}),
        crossings={"of": "force", "levels": levels, "marks": ["eta", "flow"]} | (crossings or {}),
        run={"seed": 1} | (run or {}),
        **tables,
    )


def assert_agrees(stats, theory, names, precision):
    for name in names:
        assert np.all(np.abs(stats[name] - theory[name]) < 4 * stats[f"{name}_se"]), name
    assert np.all(stats["rate_se"] < precision * stats["rate"])


@pytest.mark.parametrize(("speed", "model", "row"), RECOMPUTED)
def test_theory_matches_the_recomputed_tung_huang_table(speed, model, row):
    case = force_case([-600, 0, 600], current={"speed": speed, "interaction": model}, crossings={"marks": []})
    exact = mcsea.theory(case)["theory"].to_dataset().sel({"method": "exact"})
    scalars = [exact[name].item() for name in ("std_v", "std_a", "std_a_dot", "mean", "std", "skewness")]
    assert [*scalars, *exact["rate"].values] == pytest.approx(row, rel=2e-4, abs=0)


def summed(case, job):
    """Return the surface, Airy's kinematics and the force of the first realisation, wave by wave."""
    source, keys, depth = job.source.synthesiser(), case.morison, case.sea.depth
    waves, amplitudes = source.grid.components, source.amplitudes(1, 0)
    steady = case.current.speed - case.track.speed
    seen = waves.omega + waves.k * steady

    def signals(time):
        phases = amplitudes * np.exp(1j * np.outer(time, seen))
        eta = phases.real.sum(axis=1)
        wheeler = keys.stretching == "wheeler"
        z = (depth * (keys.z - eta) / (depth + eta) if wheeler else np.full_like(eta, keys.z))[:, None]
        orbit = (
            phases
            * waves.omega
            / np.sinh(waves.k * depth)
            * (eta >= keys.z - 1e-7 if wheeler else 0 * eta + 1)[:, None]
        )
        along = orbit * np.cosh(waves.k * (z + depth))
        u, a = along.real.sum(axis=1), -(along.imag @ seen)
        force = (
            1025
            * keys.diameter
            * (keys.cd / 2 * (u + steady) * np.abs(u + steady) + keys.cm * np.pi * keys.diameter / 4 * a)
        )
        w = -(orbit * np.sinh(waves.k * (z + depth))).imag.sum(axis=1)
        return {"eta": eta, "flow": u, "flow_t": a, "member_w": w, "force": force * (u != 0)}

    return signals


@pytest.mark.parametrize(
    "member",
    [{"z": -2.0}, {"cm": 0.0}, {"z": -0.3, "stretching": "wheeler"}, {"z": -3.0, "stretching": "wheeler"}],
    ids=str,
)
def test_crossings_marks_and_series_match_direct_summation_of_airy_waves(member):
    levels, marks = [-40.0, 3.0, 90.0], ["eta", "flow", "flow_t", "member_w"]
    crossings, run = {"marks": marks, "direction": "both"}, {"duration": 400.0, "series": True}
    case = force_case(levels, 0.5, {"depth": 9.0}, member, crossings, run, track={"speed": 0.3})
    job = CountJob(case)
    batch, signals = job.compute(0, 1), summed(case, job)
    events, fine = batch.tables["events"], signals(np.linspace(0, 400, 20001))

    for level in levels:
        assert np.sum(events["level"] == level) == np.sum(np.diff(fine["force"] >= level)) > 10
    assert 0 <= batch.rows["maximum"][0] / fine["force"].max() - 1 + 1e-5 < 0.01
    at, series = signals(events["time"]), signals(job.source.times())
    smooth = np.abs(at["eta"] - member.get("z", 9)) > 1e-4
    for name in marks:
        assert events[name][smooth] == pytest.approx(at[name][smooth], abs=1e-4 * fine[name].std())
        assert batch.series[name][0] == pytest.approx(series[name], abs=1e-4 * fine[name].std())
    assert batch.series["force"][0] == pytest.approx(series["force"], abs=2e-4 * fine["force"].std())
    assert at["force"][smooth] == pytest.approx(events["level"][smooth], abs=2e-4 * fine["force"].std())
    slope = (signals(events["time"] + 1e-6)["force"] - signals(events["time"] - 1e-6)["force"]) / 2e-6
    assert events["force_dot"][smooth] == pytest.approx(slope[smooth], abs=1e-3 * slope[smooth].std())


@pytest.mark.parametrize(
    "changes",
    [{"speed": -0.9144}, {"sea": {"spreading": "cos2"}, "member": {"towards": 50.0}, "track": {"speed": -1.0}}],
    ids=["opposing", "spread and moving"],
)
def test_counting_agrees_with_the_exact_theory(changes):
    tree = mcsea.run(force_case([0.0, 250.0], run={"realisations": 40}, **changes), workers=1)
    names = ("rate", "mean", "std", "skewness", "force_dot_mean", "force_dot_std", "eta_mean", "flow_std")
    assert_agrees(tree["stats"], tree["theory"].to_dataset().sel({"method": "exact"}), names, 0.008)


@pytest.mark.parametrize(
    ("member", "crossings"),
    [({}, {}), ({"cm": 0.0}, {"direction": "both"}), ({"cd": 0.0}, {"direction": "down", "min_speed": 300.0})],
)
def test_importance_sampling_agrees_with_the_exact_rate_at_one_in_a_billion_seconds(member, crossings):
    from mcsea.statistics.theory_force import force_law

    law = force_law(force_case([0.0], -0.9144, member=member).scene)
    levels = [optimize.brentq(lambda x: law.rate(x) - 1e-9, *ends) for ends in ((-2e4, -300), (0, 2e4))]
    tree = mcsea.run(force_case(levels, -0.9144, None, member, crossings, SAMPLED), workers=1)
    names = ("rate", "force_dot_mean", "force_dot_std", "eta_mean", "eta_std")
    assert_agrees(tree["stats"], tree["theory"].to_dataset().sel({"method": "exact"}), names, 0.008)


@pytest.mark.parametrize(("z", "direction", "min_speed"), [(0.0, "up", 0.0), (-0.5, "down", 100.0)])
def test_importance_sampling_agrees_with_counting_when_the_member_wets_and_dries(z, direction, min_speed):
    keys = {"member": {"z": z, "stretching": "wheeler"}, "crossings": {"direction": direction, "min_speed": min_speed}}
    counted, sampled = (
        mcsea.run(force_case([-50.0, 0.0, 180.0], run=run, **keys), workers=1)["stats"]
        for run in ({"realisations": 30}, SAMPLED)
    )
    for name in ("rate", "force_dot_mean", "eta_mean", "flow_mean"):
        assert np.all(
            np.abs(counted[name] - sampled[name]) < 4 * np.hypot(counted[f"{name}_se"], sampled[f"{name}_se"])
        )
    assert np.all(counted["rate_se"] < 0.01 * counted["rate"])


@pytest.mark.parametrize(
    "run", [{"realisations": 1}, {"method": "importance", "samples": 500}], ids=["count", "sample"]
)
def test_a_history_passes_through_the_level_at_the_stored_speed(run):
    events = mcsea.run(force_case([300.0], run=run | {"history": [-0.01, 0.0, 0.01]}), workers=1)["events"]
    before, at, after = events["history_force"].values.T
    assert at == pytest.approx(300.0, rel=1e-5)
    assert (after - before) / 0.02 == pytest.approx(events["force_dot"].values, abs=0.5)


def test_force_is_a_mark_at_crossings_of_the_surface_and_is_zero_on_a_dry_member():
    keys = {"member": {"stretching": "wheeler"}, "crossings": {"of": "eta", "marks": None}, "run": {"duration": 900.0}}
    events = CountJob(force_case([-0.2, 0.0], **keys)).compute(0, 1).tables["events"]
    wet, velocity = events["level"] == 0, events["u"] + 0.4
    assert np.all(events["force"][~wet] == 0) and (~wet).sum() > 100
    assert events["flow"][wet] == pytest.approx(events["u"][wet], abs=1e-4)
    expected = 156.21 * velocity * np.abs(velocity) + 104.706 * events["flow_t"]
    assert events["force"][wet] == pytest.approx(expected[wet], abs=0.05)


def test_force_series_is_the_same_whichever_signal_is_crossed():
    run = {"duration": 600.0, "series": True, "dt": 0.25}
    cases = [force_case([0.0], crossings={"of": of, "marks": None}, run=run) for of in ("force", "eta")]
    crossed, marked, alone = (
        CountJob(case).compute(0, 1).series["force"] for case in (*cases, cases[0].replace(crossings=None))
    )
    assert marked == pytest.approx(crossed, abs=1e-3)
    assert alone == pytest.approx(crossed, abs=1e-3)


def test_second_order_velocity_at_depth_has_stokes_harmonic():
    from mcsea.physics.components import Components
    from mcsea.physics.qtf import pair_harmonics

    scene = force_case([0.0], 0.0, {"depth": 12.0, "order": 2}, {"z": -4.0}).scene
    k, omega = 0.08, math.sqrt(9.81 * 0.08 * math.tanh(0.96))
    wave = Components(*np.array([[omega], [0.0], [k], [1.0]]))
    ours = scene.variable("flow").transfer(pair_harmonics(scene, wave, wave, 1))
    assert ours.item() == pytest.approx(0.75 * omega * k * math.cosh(2 * k * 8) / math.sinh(k * 12) ** 4)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"sea": {"depth": 20.0}, "member": {"z": -20.5}}, r"morison\.z = -20\.5: below the bed"),
        ({"member": {"z": 3.0}}, "make it negative"),
        ({"member": {"z": 30.0, "stretching": "wheeler"}}, "above any crest"),
        ({"member": {"z": -5000.0}}, "too deep"),
        ({"member": {"towards": 90.0}}, "along the crests"),
        ({"member": {"cd": 0, "cm": 0}}, "both zero"),
        ({"sea": {"order": 2}, "member": {"stretching": "wheeler"}}, "count them twice"),
        ({"sea": {"order": 2}, "run": SAMPLED}, "Gaussian kinematics"),
        ({"member": {"stretching": "wheeler"}, "crossings": {"marks": ["flow_dot"]}}, "not available"),
        ({"member": {"stretching": "wheeler"}, "crossings": {"of": "eta"}, "run": SAMPLED}, "is stretched"),
    ],
)
def test_senseless_members_are_refused(changes, text):
    with pytest.raises(mcsea.InputError, match=text):
        force_case([0.0], **changes)


@pytest.mark.parametrize(
    ("changes", "text"), [({"member": {"diameter": 8.0}}, "diffracts"), ({"sea": {"spreading": "cos2"}}, "across it")]
)
def test_a_member_outside_the_formulas_range_is_announced(changes, text):
    with pytest.warns(mcsea.McseaWarning, match=text):
        force_case([0.0], **changes)
