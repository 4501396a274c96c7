"""Write pages and pictures: whole or not at all, and only over those that mcsea itself made."""

import os
from pathlib import Path

from mcsea.errors import InputError

GENERATOR = '<meta name="generator" content="mcsea">'
_SIGNS = {".html": GENERATOR.encode(), ".htm": GENERATOR.encode(), ".png": b"Software\0mcsea"}


def check_output(path: Path) -> None:
    """Refuse the path of a page or a picture if it holds anything but an earlier one."""
    if not path.parent.is_dir():
        raise InputError(f"{path.parent} is not a folder: make it, or choose another output")
    if path.is_file():
        with path.open("rb") as file:
            if _SIGNS[path.suffix.lower()] in file.read(1000):
                return
    if os.path.lexists(path):
        raise InputError(f"{path} already holds something else: delete it or choose another output")


def write_output(path: Path, content: bytes) -> None:
    """Write a page or a picture."""
    check_output(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
