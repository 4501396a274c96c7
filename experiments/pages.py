"""Run a folder of experiments, and write their results into a page of the manual."""

import ast
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from experiments.common import OUTPUT, ROOT

MARK = "<!-- What follows is written by `{}`. -->"


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.processor()
    )
    return f"{os.cpu_count()} cores of an {name}, with {platform.system()} and Python {platform.python_version()}"


def section(module, results):
    heading, _, method = ast.get_docstring(ast.parse((ROOT / f"{module.replace('.', '/')}.py").read_text())).partition(
        "\n"
    )
    lines = [f"## {heading.rstrip('.')}", "", method.strip().replace("``", "`"), "", f"`python -m {module}`", ""]
    lines += ["| Quantity | Measured | Target | Met |", "|---|---|---|---|"]
    for row in json.loads(results.read_text()):
        cells = [row[key].replace("|", r"\|") for key in ("quantity", "measured", "target")]
        lines.append(f"| {' | '.join(cells)} | {'yes' if row['met'] else '**no**'} |")
    return "\n".join(lines)


def regenerate(package, names, prefix, page):
    """Run every experiment, or those named on the command line, and rewrite the page below its mark.

    With ``--page`` alone, the page is rewritten from the results last saved.
    """
    if unknown := set(sys.argv[1:]) - {*names, "--page"}:
        sys.exit(f"{unknown.pop()} is not an experiment: choose from {', '.join(names)}")
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment, failed = os.environ | threads | {"MPLBACKEND": "Agg"}, []
    for name in (name for name in names if name in sys.argv[1:] or not sys.argv[1:]):
        print(f"== {name}", flush=True)
        (OUTPUT / f"{prefix}{name}.json").unlink(missing_ok=True)
        if subprocess.run([sys.executable, "-m", f"{package}.{name}"], cwd=ROOT, env=environment).returncode:
            failed.append(name)
    results = {f"{package}.{name}": OUTPUT / f"{prefix}{name}.json" for name in names}
    if missing := [module for module, path in results.items() if not path.exists()]:
        print(f"{page} is unchanged, as there are no results of {', '.join(missing)}")
    else:
        path, mark = ROOT / page, MARK.format(f"python -m {package}")
        parts = [path.read_text().partition(mark)[0] + mark, f"Measured on {machine()}."]
        path.write_text("\n\n".join(parts + [section(*item) for item in results.items()]) + "\n")
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
