"""A new user's first minutes.

The committed tree is installed in three ways into new environments outside the checkout, under this Python and any in
the environment variable MCSEA_PYTHONS. The time is the wall time of the first `mcsea demo`, which compiles its kernels,
up to its report. The README's Python example is then run.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.common import ROOT, Result, save


def call(folder, *command):
    kept = {
        name: value for name, value in os.environ.items() if not re.match("VIRTUAL_ENV|PYTHON|.*_NUM_THREADS", name)
    }
    return subprocess.run(
        list(map(str, command)), cwd=folder, env=kept, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def first_demo(python, way, folder):
    call(folder, "git", "clone", "--quiet", ROOT, "clone")
    home = folder / "clone" if way == "a clone, by make" else folder
    tools = home / ".venv" / "bin"
    if way == "a clone, by make":
        call(home, "make", ".venv/.has-mcsea", f"PYTHON={python}")
        demo = ("make", "demo")
    else:
        call(home, python, "-m", "venv", ".venv")
        source = f"git+{(folder / 'clone').as_uri()}"
        if way == "a wheel":
            call(home, tools / "pip", "wheel", "--quiet", "--no-deps", "./clone")
            source = next(folder.glob("*.whl"))
        call(home, tools / "pip", "install", "--quiet", source)
        demo = (tools / "mcsea", "demo")
    start = time.perf_counter()
    call(home, *demo)
    seconds = time.perf_counter() - start
    assert (home / "mcsea-demo" / "slamming.html").exists()
    example = re.search(r"```python\n(.*?)```", (folder / "clone" / "README.md").read_text(), re.DOTALL)[1]
    call(folder, tools / "python", "-c", example)
    return seconds


def main():
    rows = []
    for python in (sys.executable, *filter(None, os.environ.get("MCSEA_PYTHONS", "").split(os.pathsep))):
        for way in ("a clone, by make", "a wheel", "a local git URL"):
            with tempfile.TemporaryDirectory() as folder:
                seconds, version = first_demo(python, way, Path(folder)), call(folder, python, "--version").strip()
            rows.append(Result(f"First demo on {version}, from {way}", f"{seconds:.0f} s", "under 60 s", seconds < 60))
    save("install", rows)


if __name__ == "__main__":
    main()
