"""Released names keep working: every line of ``public_interface.txt`` must still describe the product.

Lines may be added, with ``python -m tests.test_public_interface``, and never removed.
"""

import inspect
import re
from pathlib import Path

import typer

import analytic
import mcsea
from mcsea.front.cli import app

RELEASED = Path(__file__).with_name("public_interface.txt")
MANUAL = "".join(page.read_text(encoding="utf-8") for page in (RELEASED.parents[1] / "docs").glob("*.md"))


def interface():
    for prefix, module in (
        ("mcsea", mcsea),
        ("mcsea.estimate", mcsea.estimate),
        ("mcsea.plot", mcsea.plot),
        ("analytic", analytic),
    ):
        for name in module.__all__:
            thing = getattr(module, name)
            words = list(getattr(thing, "model_fields", ()))
            if not words and callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
                words = list(inspect.signature(thing).parameters)
                words += [
                    f".{each}" for each in dir(thing) if inspect.isclass(thing) and re.search(rf"[`.]{each}\b", MANUAL)
                ]
            yield f"{prefix}.{name}", words
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command:{name}", [flag for option in command.params for flag in option.opts]


def test_nothing_released_is_gone():
    present = dict(interface())
    for name, *words in map(str.split, RELEASED.read_text().splitlines()):
        assert set(words) <= set(present[name]), name


if __name__ == "__main__":
    RELEASED.write_text("".join(" ".join([name, *words]) + "\n" for name, words in interface()))
