"""What every experiment and benchmark shares: where output goes, and the rows of the published tables."""

import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "experiments" / "output"
DATA = ROOT.parent / "shared" / "data"


@dataclass
class Result:
    """One row of the validation or benchmark table, with its figures already formatted."""

    quantity: str
    measured: str
    target: str
    met: bool


def save(name: str, results: list[Result]) -> None:
    """Print the rows of one experiment and keep them for the tables in the manual."""
    OUTPUT.mkdir(exist_ok=True)
    rows = [asdict(result) | {"met": bool(result.met)} for result in results]
    (OUTPUT / f"{name}.json").write_text(json.dumps(rows, indent=1))
    for result in results:
        print(f"{'ok  ' if result.met else 'MISS'} {result.quantity}: {result.measured} (target {result.target})")


def save_figure(figure, name: str) -> None:
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / f"{name}.png", dpi=110)


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the least CPU time of several calls, after one that warms caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)
