"""The report of each kind of run, in a browser.

Each report is opened in headless Chromium at a desktop's width and a phone's. The screenshots are kept to be looked
at. Chromium's own log of the page tells what it requested, and a frame of the phone's width tells whether it overflows.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import mcsea
from experiments.common import DATA, OUTPUT, Result, save

SEA = {"hs": 4.0, "tp": 10.0, "spreading": "cos2"}
HEAD = {"speed": 6.0, "heading": 180.0}
SHORT = {"realisations": 40, "duration": 3600.0, "seed": 1}
SHIP = {"vessel": {"rao": "example", "point": [40, 0]}, "crossings": {"levels": -4.0, "marks": ["pitch"]}}
SLAMS = {"model": "ochi", "coefficient": 10.0}
SAMPLED = {"method": "importance", "samples": 20000, "seed": 1}
CASES = {
    "linear": {
        "title": "<b>Head seas</b> <script>alert(1)</script>",
        "track": HEAD,
        "crossings": {"levels": [1, 3, 7]},
    },
    "second-order": {"sea": SEA | {"order": 2}, "crossings": {"levels": [-2, 2, 3], "marks": ["w", "u"]}},
    "importance": {"crossings": {"levels": [3, 5, 7], "marks": ["w"]}, "run": SAMPLED | {"history": 15.0}},
    "slamming": SHIP | {"track": HEAD, "load": {"model": "wagner", "deadrise": 35.0}, "run": SAMPLED},
    "waves": {"sea": {"hs": 11.5, "tp": 12.25}, "track": {"speed": 7.0}, "waves": {"observer": "overtaking"}},
    "force": {
        "sea": {"hs": 4.0, "tp": 10.0},
        "current": {"speed": -0.5},
        "morison": {"diameter": 0.5, "cd": 1.0, "cm": 2.0},
        "crossings": {"of": "force", "levels": [-1000, 0, 800], "marks": ["eta"]},
    },
    "route": {
        "track": {"route": OUTPUT / "route.csv", "speed": 8.0},
        "crossings": {"levels": [2], "marks": ["w"]},
        "run": {"realisations": 40, "seed": 1},
    },
    "sweep": SHIP
    | {
        "load": SLAMS,
        "run": SAMPLED | {"samples": 2000},
        "sweep": {"track.speed": [2, 4, 6], "track.heading": [90, 135, 180, 225, 270]},
    },
    "climate": SHIP
    | {
        "sea": {"spectrum": "bretschneider"},
        "track": HEAD,
        "load": SLAMS,
        "climate": {"file": DATA / "scatter" / "iacs_rec34_north_atlantic.csv"},
        "run": SAMPLED,
    },
}
WIDTHS = {"desktop": 1200, "phone": 375}
FRAME = """<iframe src="{page}" style="border:0;width:{width}px;height:100px" onload="
const page = this.contentDocument.documentElement; this.style.height = page.scrollHeight + 'px';
document.title = [page.scrollWidth, page.scrollHeight]"></iframe><style>body{{margin:0}}</style>"""


def results():
    def case(name):
        return mcsea.Case(**{"sea": SEA, "run": SHORT} | CASES[name])

    makers = {name: lambda name=name: mcsea.run(case(name)) for name in CASES}
    makers["theory"] = lambda: mcsea.theory(case("second-order"))
    makers["converge"] = lambda: mcsea.converge(
        case("linear").with_keys({"run.directions": 2, "run.realisations": 128})
    )
    makers["record"] = lambda: mcsea.analyse(DATA / "elevation" / "cdip_067_heave.csv")
    return {name: make for name, make in makers.items() if name in sys.argv[1:] or not set(sys.argv) & set(makers)}


def chromium(*arguments):
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
    flags = [f"--{flag}" for flag in ("headless", "hide-scrollbars", "allow-file-access-from-files", *quiet.split())]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [shutil.which("chromium") or "chromium", *flags, f"--user-data-dir={profile}", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout


def requests(log):
    """List what the page asked of the network. The browser's own requests have no initiating page."""
    events = json.loads(log.read_text())["events"]
    started = [event["params"] for event in events if "initiator" in event.get("params", {})]
    return [each["url"] for each in started if each["initiator"] != "not an origin"]


def inspect(page: Path):
    """Save screenshots of a page; return how many pixels it overflows by, and its requests."""
    overflow, asked, frame, log = 0, [], page.with_name("frame.html"), page.with_name("network.json")
    for device, width in WIDTHS.items():
        frame.write_text(FRAME.format(page=page.name, width=width))
        dom = chromium("--dump-dom", f"--log-net-log={log}", frame.as_uri())
        wide, high = map(int, re.search(r"<title>(\d+),(\d+)", dom).groups())
        overflow, asked = max(overflow, wide - width), asked + requests(log)
        shot = page.with_name(f"{page.stem}-{device}.png")
        chromium(f"--screenshot={shot}", f"--window-size={max(width, 500)},{high + 100}", frame.as_uri())
    return overflow, asked


def control(folder):
    """Count the requests seen from a page that does make one, to a server started here for it."""
    with ThreadingHTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = folder / "control.html"
        page.write_text(f'<img src="http://127.0.0.1:{server.server_port}/dot.png">')
        try:
            return len(inspect(page)[1])
        finally:
            server.shutdown()


def main():
    folder = OUTPUT / "reports"
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", UserWarning)
    (OUTPUT / "route.csv").write_text("x (m),y (m)\n0,0\n8000,0\n8000,6000\n0,9000\n")
    found = [inspect(mcsea.report(make(), folder / f"{name}.html")) for name, make in results().items()]
    overflow, asked = max(each[0] for each in found), sum(len(each[1]) for each in found)
    seen = control(folder)
    rows = [
        Result("Network requests seen from a control page that makes one", str(seen), "at least 1", seen > 0),
        Result(f"Network requests by {len(found)} reports", str(asked), "0", asked == 0),
        Result("Sideways overflow at 375 and 1200 pixels", f"{overflow} px", "0", overflow <= 0),
    ]
    save("reports", rows)


if __name__ == "__main__":
    main()
