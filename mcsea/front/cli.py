"""The ``mcsea`` command. Each command imports what it needs, so that ``--help`` is instant."""

import atexit
import gc
import os
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import mcsea
from analytic.errors import ApproximationWarning
from mcsea.errors import InputError, McseaWarning, RunError


class _Commands(TyperGroup):
    """Turns what the user can mend into one line, and keeps warnings for the end, where the store's are printed."""

    def invoke(self, ctx: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", McseaWarning)
                warnings.simplefilter("ignore", ApproximationWarning)
                return super().invoke(ctx)
        except (InputError, RunError, OSError) as error:
            message, status = f"error: {error}", 2 if isinstance(error, InputError) else 1
        except MemoryError:
            message, status = "error: out of memory: use fewer --workers, or shorten run.duration", 1
        except KeyboardInterrupt as error:
            message, status = str(error) or "stopped", 130
        from mcsea.front.terminal import say

        say(message, error=True)
        raise typer.Exit(status)


app = typer.Typer(
    cls=_Commands,
    help="How often does the sea cross this point, and what is the water doing when it does?",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.", show_default=False)]
Store = Annotated[
    str, typer.Argument(metavar="OUT.zarr", help="A finished store: a path or a URL.", show_default=False)
]
Output = Annotated[
    str | None, _option("The Zarr store: a path or a URL. By default, named as the input.", "-o", "--output")
]
Workers = Annotated[int | None, _option("Threads on this machine. By default, one per core.")]
Scheduler = Annotated[str | None, _option("The address of a Dask scheduler, to run on its cluster.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"mcsea {mcsea.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


def _work(function: Any, source: Path, out: str | None, **options: Any) -> tuple[Any, str]:
    """Call a function that fills a store, showing its progress and then its answer."""
    from mcsea.front import terminal

    out = out or f"{source.name.removesuffix('.gz').rsplit('.', 1)[0]}.zarr"
    with terminal.progress() as progress:
        result = function(source, out, **options | ({"progress": progress} if "workers" in options else {}))
    terminal.show(result)
    terminal.say(f"Saved in {out}")
    return result, out


@app.command()
def demo(
    folder: Annotated[Path, _option("Where to put it all. By default, mcsea-demo.", "-o", "--output")] = Path(
        "mcsea-demo"
    ),
    workers: Workers = None,
) -> None:
    """Run a packaged bow-slamming study, with its report."""
    from importlib.resources import files

    from mcsea.front import figures, outputs, terminal

    case, text = folder / "slamming.toml", (files("mcsea") / "examples" / "slamming.toml").read_bytes()
    picture, page = case.with_suffix(".png"), case.with_suffix(".html")
    if folder.is_file() or (case.exists() and (case.is_dir() or case.read_bytes() != text)):
        raise InputError(f"{folder if folder.is_file() else case} holds something else: choose another folder with -o")
    folder.mkdir(parents=True, exist_ok=True)
    outputs.check_output(picture)
    outputs.check_output(page)
    case.write_bytes(text)
    result, _ = _work(mcsea.run, case, str(case.with_suffix(".zarr")), workers=workers)
    outputs.write_output(picture, figures.image(list(figures.panels(result))[:2], "png"))
    terminal.say(f"The case is {case}, the figure {picture}, and the report {mcsea.report(result, page)}")


@app.command()
def run(case: CaseFile, out: Output = None, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Simulate a case, beside theory. The same command resumes or extends the run."""
    _work(mcsea.run, case, out, workers=workers, client=scheduler)


@app.command()
def theory(case: CaseFile, out: Output = None) -> None:
    """Compute the theory of a case alone."""
    _work(mcsea.theory, case, out)


@app.command()
def converge(case: CaseFile, out: Output = None, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Study a case's error and bias, and give a verdict.

    It saves a figure beside the store.
    """
    from mcsea.front import figures, outputs, terminal

    out = out or f"{case.stem}-convergence.zarr"
    picture = Path(out.rstrip("/").rpartition("/")[2] if "://" in out else out).expanduser().with_suffix(".png")
    if picture.parent.is_dir():
        outputs.check_output(picture)
    result, _ = _work(mcsea.converge, case, out, workers=workers, client=scheduler)
    outputs.write_output(picture, figures.image(list(figures.panels(result)), "png"))
    terminal.say(f"The figure is {picture}")


@app.command()
def analyse(
    record: Annotated[Path, typer.Argument(help="Measured elevations: text, CSV or netCDF.", show_default=False)],
    out: Output = None,
    column: Annotated[str | None, _option("The elevation's column or variable, by name or number from 1.")] = None,
    time: Annotated[str | None, _option("The time's column, by name or number from 1.")] = None,
    dt: Annotated[float | None, _option("The step in s, if the record has no times.")] = None,
    unit: Annotated[str | None, _option("m, cm, mm or ft, if the record does not say.")] = None,
    start: Annotated[str | None, _option("Where to begin, in s or as a timestamp.")] = None,
    end: Annotated[str | None, _option("Where to stop, in s or as a timestamp.")] = None,
    fill: Annotated[list[float] | None, _option("A value that means no measurement. May be repeated.")] = None,
    despike: Annotated[bool, typer.Option(help="Leave out isolated spikes.")] = True,
    detrend: Annotated[str, typer.Option(help="auto (mean, tide and drift), mean or none.")] = "auto",
    lowpass: Annotated[float | None, _option("Filter out noise above this frequency, in Hz.")] = None,
    level: Annotated[list[float] | None, _option("A level to cross, in m above the mean. May be repeated.")] = None,
    direction: Annotated[str, typer.Option(help="The crossings to keep: up, down or both.")] = "up",
    split: Annotated[str, typer.Option(help="The zero-crossings at which waves begin: up or down.")] = "up",
    depth: Annotated[float | None, _option("Water depth in m. By default, deep.")] = None,
    order: Annotated[int, typer.Option(help="Of the simulated records: 1 or 2.")] = 1,
    simulations: Annotated[int | None, _option("Simulated records in the envelope; 0 for none.")] = None,
    seed: Annotated[int, typer.Option(help="Of the simulated records.")] = 0,
    series: Annotated[bool, typer.Option(help="Store the cleaned record too.")] = False,
    workers: Workers = None,
) -> None:
    """Find the crossings and waves of a measured record."""
    reading = {"column": column, "time": time, "dt": dt, "unit": unit, "start": start, "end": end, "fill": fill or ()}
    cleaning = {"despike": despike, "detrend": detrend, "lowpass": lowpass, "series": series}
    finding = {"levels": level or None, "direction": direction, "split": split}
    beside = {"depth": depth, "order": order, "simulations": simulations, "seed": seed}
    _work(mcsea.analyse, record, out, workers=workers, **reading, **cleaning, **finding, **beside)


@app.command()
def report(
    store: Store,
    page: Annotated[Path | None, _option("The page. By default, named as the store.", "-o", "--output")] = None,
) -> None:
    """Write one self-contained web page for a store."""
    from mcsea.front import terminal

    terminal.say(f"Saved in {mcsea.report(store, page or Path(Path(store).absolute().name).with_suffix('.html'))}")


@app.command()
def export(
    store: Store,
    file: Annotated[str, typer.Argument(metavar="FILE.nc|FILE.csv", help="The new file.", show_default=False)],
    group: Annotated[str | None, _option("The one group to write. By default all for netCDF, events for CSV.")] = None,
    point: Annotated[int | None, _option("The one point of a sweep to write, by number from 0.")] = None,
) -> None:
    """Copy a store to netCDF or CSV."""
    from mcsea.front import terminal

    mcsea.export(store, file, group=group, point=point)
    terminal.say(f"Saved in {file}")


def main() -> None:
    """Run the command."""
    gc.set_threshold(200_000)  # collecting during imports, and at exit, would take a third of a short run
    atexit.register(gc.freeze)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # tasks are the unit of parallel work
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app(prog_name="mcsea")
