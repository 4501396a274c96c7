"""What the commands print: progress while they work, and the answer when they end."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import xarray as xr

_LOG_SECONDS = 10.0


def say(text: str, *, error: bool = False) -> None:
    """Print a line, with any control characters in it made harmless."""
    stream = sys.stderr if error else sys.stdout
    print("".join(letter if letter.isprintable() else " " for letter in text), file=stream, flush=True)


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Show a bar on a terminal, or else a line now and then, as suits a batch job's log."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(stage: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_SECONDS or (stage == "simulating" and done == total):
                last = time.monotonic()
                say(f"{stage}: {done} of {total}", error=True)

        yield log
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=None)

        def advance(stage: str, done: int, total: int) -> None:
            if stage != bar.tasks[0].description:
                bar.reset(task, description=stage, total=total)
            bar.update(task, completed=done, total=total)

        yield advance


def show(result: xr.DataTree) -> None:
    """Print a result's warnings, its answer, and its table against theory."""
    from mcsea.front import answers

    for message in result.attrs.get("warnings", ()):
        say(f"warning: {message}", error=True)
    for sentence in answers.answer(result):
        say(sentence)
    headings, rows = answers.table(result)
    if rows:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for index, heading in enumerate(headings):
            table.add_column(heading, justify="right" if index else "left", overflow="fold")
        for row in rows:
            table.add_row(*map(Text, row))
        Console(width=None if sys.stdout.isatty() else 200).print(table)
