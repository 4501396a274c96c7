"""Linear records, beside the fastest peer.

Each job is one 3 h record of a JONSWAP sea with Hs 4 m and Tp 10 s, in warm CPU seconds on one thread. J1 is at rest
and long-crested, with the up-crossings of one level: the peer gives the sample before each, and mcsea the exact time
and speed. J2 is cos² at 10 m/s, sampled every 0.25 s or more finely. The peer is Snoopy, with one wave for each bin
of intrinsic frequency; mcsea has one for each bin of encounter frequency. Peers run in the Python named by
`MCSEA_PEERS_PYTHON`, or else are installed in `.venv-peers`.
"""

import numpy as np

from experiments.benchmarks import _peers as peers
from experiments.common import Result, save
from mcsea.running.signal import Signal

DURATION = 10800.0


def main():
    case = peers.make_case()
    peers.set_up(case.scene, 600.0)
    (synthesiser, setup), signal = peers.set_up(case.scene, DURATION), Signal(case)
    ours = peers.seconds_each(synthesiser, lambda record: signal.crossings(record, (1.0,), "up", 0.0), 20)
    theirs = peers.run_peer("snoopy_fft", **peers.peer_inputs(case.scene, DURATION))[0]
    results = [
        Result("J1: at rest, with crossings", peers.speed_up(ours, theirs, setup, "Snoopy"), "5x", theirs >= 5 * ours)
    ]
    for label, track in peers.TRACKS.items():
        scene = peers.make_case(track, spreading="cos2").scene
        synthesiser, setup, ours = peers.sampled(scene, DURATION)
        theirs = peers.run_peer("snoopy_linear", **peers.peer_inputs(scene, DURATION))[0]
        measured = peers.speed_up(ours, theirs, setup, "Snoopy")
        results.append(Result(f"J2: cos², 10 m/s, {label}", measured, "1000x", theirs >= 1000 * ours))
        elevation, _, other = peers.beside_peer("snoopy_linear", synthesiser)
        error = np.abs(elevation - other).max() / other.std()
        results.append(
            Result(f"J2, {label}: difference from Snoopy on the same waves", f"{error:.0e} σ", "1e-4", error < 1e-4)
        )
    save("benchmark_linear_peers", results)


if __name__ == "__main__":
    main()
