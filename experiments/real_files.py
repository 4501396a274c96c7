"""Real files, each through its command.

Each real file that the tests read goes through `mcsea run`, `mcsea theory` or `mcsea analyse`, and the store is held to
what is known of the file, to one unit in its last digit. Then a track runs at 10 m/s into the largest sea that NDBC
buoy 41010 measured in February 2019, with its measured spreading. Its Hm0, mean direction and crossing rates are worked
out again from the five raw files.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from typer.testing import CliRunner

from experiments.common import DATA, Result, save, save_figure
from mcsea.front.cli import app

G = 9.81
LARGEST = "2019-02-10T05:40"
SPECTRA = [
    ("ndbc/41010w2019part.txt.gz", 'time = "2019-02-06T00:40"', "1.90"),
    ("ndbc/41010.data_spec", 'time = "2020-06-01T00:50"', "0.82"),
    ("ndbc/46042w1996.txt.gz", 'time = "1996-03-13T10:00"', "6.47"),
    *(
        ("directional/swanfile.spec", f'time = "2016-10-{11 + day}"', height)
        for day, height in enumerate(["1.716", "2.762", "2.926", "2.673", "4.259"])
    ),
    ("directional/ww3file.nc", 'time = "2014-12-01"\nsite = 1', "0.743"),
    ("directional/spotter_20180214.json", 'time = "2018-02-14T01:27"', "1.62"),
    ("directional/triaxys.DIRSPEC", "", "3.41"),
]


def command(name: str, source: Path | str) -> xr.DataTree:
    """Run a command on a file, or on the text of a case, and load its store without mcsea."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(source, str):
            (Path(folder) / "case.toml").write_text(source)
            source = Path(folder) / "case.toml"
        outcome = CliRunner().invoke(app, [name, str(source), "-o", f"{folder}/out.zarr"], catch_exceptions=False)
        if outcome.exit_code:
            raise RuntimeError(outcome.output)
        return xr.open_datatree(f"{folder}/out.zarr", engine="zarr", decode_timedelta=False).load()


def agrees(name: str, value: float, stated: str, unit: str = "m") -> Result:
    places = len(stated.partition(".")[2])
    met = abs(float(value) - float(stated)) <= 10**-places
    return Result(name, f"{float(value):.{places + 1}f} {unit}", f"{stated} {unit}", met)


def largest_score(value, error, theory) -> float:
    return float(np.max(np.abs(np.asarray(value) - np.asarray(theory)) / np.asarray(error)))


def within_errors(name: str, score: float) -> Result:
    return Result(name, f"{score:.1f} standard errors at most", "within 3", score < 3)


def summed_heights() -> list[tuple[str, str, str]]:
    """Sum the two files for which no height is stated."""
    with xr.open_dataset(DATA / "ndbc/42098w9999.nc") as raw:
        buoy = raw["spectral_wave_density"].values[0].ravel() @ np.gradient(raw["frequency"].values)
    with xr.open_dataset(DATA / "directional/era5file.nc") as raw:
        by_frequency = (10 ** raw["d2fd"].sel(longitude=216, latitude=0)).sum("direction").values.ravel()
        model = by_frequency @ np.gradient(0.03453 * 1.1 ** np.arange(30)) * np.radians(15)
    return [
        ("ndbc/42098w9999.nc", 'time = "2015-06-09T11:00"', f"{4 * np.sqrt(buoy):.3f}"),
        ("directional/era5file.nc", "site = [216, 0]", f"{4 * np.sqrt(model):.3f}"),
    ]


def spectra() -> list[Result]:
    results, simulated = [], []
    for name, keys, stated in SPECTRA + summed_heights():
        sea = f"[sea]\nfile = '{DATA / name}'\n{keys}\n"
        tree = command("run", f"{sea}[crossings]\nlevels = [0]\nmarks = []\n[run]\nrealisations = 50\nseed = 1\n")
        when = keys.split('"')[1] if '"' in keys else keys
        results.append(agrees(f"Hm0 of `{name}` {when}".strip(), tree["theory"]["hm0"], stated))
        simulated.append(largest_score(tree["stats"]["std"], tree["stats"]["std_se"], float(stated) / 4))
    return [*results, within_errors("Simulated Hm0 of all of those", max(simulated))]


def records() -> list[Result]:
    wafo, cdip = (command("analyse", DATA / "elevation" / name) for name in ("sea.dat", "cdip_067_heave.csv"))
    left_out = [tree["excluded"]["samples"].values.tolist() for tree in (wafo, cdip)]
    figure, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for axes, tree in zip(panels, (wafo, cdip), strict=True):
        stats, theory = tree["stats"], tree["theory"]
        levels, band = theory["curve_level"], theory["envelope_rate_curve"].values
        axes.fill_between(levels, band[0], band[2], color="0.85", label="95% of linear records")
        for method, label in (("rice", "linear"), ("exact", "second order")):
            axes.semilogy(levels, theory["rate_curve"].sel({"method": method}), label=label)
        axes.plot(levels, stats["rate_curve"].where(stats["rate_curve"] > 0), "k.", label="record")
        axes.set(xlabel="level (m)", ylabel="up-crossings (1/s)", ylim=(3e-5, 0.5), title=tree.attrs["record"]["name"])
    panels[0].legend()
    save_figure(figure, "real_records")
    return [
        agrees("4σ of `elevation/sea.dat`", wafo["stats"]["hm0"], "1.892"),
        agrees("4σ of `elevation/cdip_067_heave.csv`", cdip["stats"]["hm0"], "1.17"),
        Result(
            "Spans left out of those two", f"{left_out[0]} and {left_out[1]}", "[] and [2304]", left_out == [[], [2304]]
        ),
    ]


def ships_and_climates() -> list[Result]:
    results = []
    for name in ("rao/veres_s175.re1", "rao/wamit_tanker.4"):
        sea = "[sea]\nhs = 4\ntp = 45\nomega_range = [0.11, 0.17]\ntowards = 150\n"
        case = f"{sea}[vessel]\nrao = '{DATA / name}'\npoint = [40, 5]\n[crossings]\nlevels = [0]\n"
        theory = command("theory", case)["theory"]
        share = float(theory["std"].sel({"method": "rice"}) / (theory["hm0"] / 4))
        results.append(
            Result(f"Relative motion over elevation in 45 s waves, `{name}`", f"{share:.3f}", "under 0.1", share < 0.1)
        )
    table = np.genfromtxt(DATA / "scatter/iacs_rec34_north_atlantic.csv", delimiter=",", comments="#")
    hourly = np.loadtxt(DATA / "scatter/ec-benchmark_dataset_A_1year.txt", delimiter=";", skiprows=1, usecols=(1, 2))
    states = {
        "scatter/iacs_rec34_north_atlantic.csv": (table[1:, :1], table[:1, 1:], np.nan_to_num(table[1:, 1:])),
        "scatter/ec-benchmark_dataset_A_1year.txt": (*hourly.T, np.ones(len(hourly))),
    }
    for name, (hs, tz, weights) in states.items():
        case = f"[sea]\ntrim = 1e-5\n[climate]\nfile = '{DATA / name}'\n[crossings]\nlevels = [2]\n"
        rate = command("theory", case)["theory"]["rate"].values.ravel()[0]
        ratio = rate / np.average(np.exp(-8 * (2 / hs) ** 2) / tz, weights=weights)
        results.append(
            Result(f"Rate at 2 m over the plain sum of `{name}`", f"{ratio:.4f}", "1 ± 0.01", abs(ratio - 1) < 0.01)
        )
    return results


def head_sea(speed: float = 10.0) -> list[Result]:
    files = {key: DATA / f"ndbc/41010{key}2019part.txt.gz" for key in "wdijk"}
    hertz = np.loadtxt(files["w"], comments=None, max_rows=1, dtype=str)[5:].astype(float)
    raw = {key: np.loadtxt(path)[:, 5:] for key, path in files.items()}
    row = (raw["w"] @ np.gradient(hertz)).argmax()
    variance = raw["w"][row] * np.gradient(hertz)
    first = raw["j"][row] / 100 * np.exp(1j * np.radians(raw["d"][row]))
    second = raw["k"][row] / 100 * np.exp(2j * np.radians(raw["i"][row]))
    source = np.angle(variance @ first)
    # The mean square of the encounter frequency needs just the two moments that the buoy gives.
    cosine, square = (first * np.exp(-1j * source)).real, (1 + (second * np.exp(-2j * source)).real) / 2
    edges = (
        2 * np.pi * np.r_[1.5 * hertz[0] - hertz[1] / 2, (hertz[1:] + hertz[:-1]) / 2, 1.5 * hertz[-1] - hertz[-2] / 2]
    )
    power = {n: np.diff(edges ** (n + 1)) / (n + 1) / np.diff(edges) for n in (2, 3, 4)}
    met = variance @ (power[2] + 2 * speed / G * power[3] * cosine + (speed / G) ** 2 * power[4] * square)
    levels = np.array([0.0, 1.5, 3.0, 4.0])
    rates = np.sqrt(met / variance.sum()) / (2 * np.pi) * np.exp(-(levels**2) / (2 * variance.sum()))

    tree = command(
        "run",
        f"[sea]\nfile = '{files['w']}'\ntime = '{LARGEST}'\n"
        f"[track]\nspeed = {speed}\ncourse = {np.degrees(source) % 360}\n"
        f"[crossings]\nlevels = {levels.tolist()}\n[run]\nrealisations = 400\nseed = 1\n",
    )
    stats, theory, events = tree["stats"], tree["theory"].sel({"method": "rice"}), tree["events"]
    marks = [name for name in events.data_vars if f"{name}_mean" in stats]
    palm = max(largest_score(stats[f"{m}_mean"], stats[f"{m}_mean_se"], theory[f"{m}_mean"]) for m in marks)
    # At a crest the water moves with the waves, in proportion to the variance-weighted mean of ω·exp(iθ).
    flow = np.degrees(np.arctan2(-stats["u_mean"].values[1], -stats["v_mean"].values[1])) % 360
    expected = np.degrees(np.angle(variance * hertz @ first)) % 360
    error = np.abs(theory["rate"].values / rates - 1).max()
    return [
        agrees("Head sea on 41010: Hm0", theory["hm0"], "4.67"),
        Result(
            "Head sea: simulated Hm0",
            f"{4 * float(stats['std']):.3f} ± {4 * float(stats['std_se']):.3f} m",
            f"{4 * np.sqrt(variance.sum()):.3f} m, within 3 standard errors",
            largest_score(stats["std"], stats["std_se"], np.sqrt(variance.sum())) < 3,
        ),
        agrees(
            "Head sea: mean direction, coming from",
            (270 - theory["mean_direction"]) % 360,
            f"{np.degrees(source) % 360:.1f}",
            "°",
        ),
        Result(
            "Head sea: simulated flow under crests comes from",
            f"{flow:.1f}°",
            f"{expected:.1f} ± 0.5°",
            abs(flow - expected) < 0.5,
        ),
        Result(
            "Head sea: Rice's rate against the raw files' moments", f"{error:.2%} apart", "under 0.2%", error < 0.002
        ),
        within_errors("Head sea: simulated rates at 4 levels", largest_score(stats["rate"], stats["rate_se"], rates)),
        Result(
            f"Head sea: Palm means of {len(marks)} marks at 4 levels",
            f"{palm:.1f} standard errors at most",
            "within 3.5, for so many",
            palm < 3.5,
        ),
    ]


def main() -> None:
    save("real_files", [*spectra(), *records(), *ships_and_climates(), *head_sea()])


if __name__ == "__main__":
    main()
