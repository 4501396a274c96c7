"""What the benchmarks against other packages share: their environment, their inputs and our side of each job."""

import math
import os
import subprocess
import tempfile
import time
import venv
from pathlib import Path

import numpy as np

import mcsea
from experiments.common import ROOT, cpu_seconds
from mcsea.kernels.synthesis import Synthesiser, steps_in_record

PACKAGES = ["snoopy-bv", "py3wafo"]
DT = 0.25
TRACKS = {"head seas": {"speed": 10, "heading": 180}, "following seas": {"speed": 10, "heading": 0}}


def peers_python():
    """Return the Python named by MCSEA_PEERS_PYTHON, or else that of an environment made for the peers."""
    if named := os.environ.get("MCSEA_PEERS_PYTHON"):
        return Path(named)
    home = ROOT / ".venv-peers"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (home / "ready").exists():
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        (home / "ready").touch()
    return python


def run_peer(job, **inputs):
    """Return a peer's warm CPU seconds on one thread, and its elevation."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "input.npz"), Path(folder, "output.npz")
        np.savez(source, **inputs)
        command = [peers_python(), "-I", Path(__file__).with_name("_peer_jobs.py"), job, source, result]
        subprocess.run(command, check=True, env=os.environ | threads)
        with np.load(result) as outputs:
            return float(outputs["seconds"]), outputs["elevation"]


def make_case(track=None, **sea):
    return mcsea.Case(sea={"hs": 4, "tp": 10, **sea}, track=track, crossings={"levels": 1.0, "marks": []})


def peer_inputs(scene, duration):
    """Give a peer the fewest waves that do not repeat: one for each bin of intrinsic frequency."""
    spacing, random = 2 * math.pi / duration, np.random.default_rng(1)
    low, high = scene.sea.band
    omega = np.arange(math.ceil(low / spacing), high / spacing) * spacing
    density, times = scene.sea.density(omega), np.arange(0, duration, DT)
    return {
        "omega": omega,
        "density": density,
        "theta": scene.sea.systems[0].spreading.quantile(omega, random.random(len(omega))),
        "amplitudes": np.sqrt(density * spacing) * random.standard_normal(2 * len(omega)).view(complex),
        "depth": scene.sea.depth,
        "times": times,
        "x": scene.velocity[0] * times,
    }


def set_up(scene, duration, names=("eta",), **options):
    """Return a synthesiser and the CPU seconds that making it took."""
    start = time.process_time()
    synthesiser = Synthesiser(scene, names, duration, **options)
    return synthesiser, time.process_time() - start


def seconds_each(synthesiser, use=lambda record: None, repeats=5):
    """Return the CPU seconds to draw, synthesise and `use` one realisation, in batches of 16."""

    def work():
        for _, _, record in synthesiser.realisations(1, 0, 16):
            use(record)

    return cpu_seconds(work, repeats) / 16


def sampled(scene, duration):
    """Time the elevation on a step no longer than the peers': the synthesiser, its set-up and each record."""
    Synthesiser(scene, ["eta"], 600.0)  # loads the compiled kernels
    synthesiser, setup = set_up(scene, duration, dt=min(DT, duration / steps_in_record(scene, duration)))
    return synthesiser, setup, seconds_each(synthesiser, lambda record: record.samples("eta"))


def beside_peer(job, synthesiser):
    """Return our elevation, its linear part and a peer's elevation, for the same waves at 60 instants."""
    scene, waves = synthesiser.scene, synthesiser.grid.components
    _, amplitudes, record = next(synthesiser.realisations(1, 0, 1))
    times = np.linspace(0, 0.99 * record.duration, 60)
    inputs = {"omega": waves.omega, "theta": waves.theta, "amplitudes": amplitudes, "depth": scene.sea.depth}
    theirs = run_peer(job, **inputs, times=times, x=scene.velocity[0] * times)[1]
    linear = (np.exp(1j * np.outer(times, scene.harmonics(waves).encounter)) @ amplitudes).real
    return record.at(["eta"], times)["eta"], linear, theirs


def speed_up(ours, theirs, setup, peer):
    return f"{theirs / ours:.0f}x ({ours * 1e3:.2f} ms after {setup:.2f} s of set-up; {peer} {theirs * 1e3:.1f} ms)"
