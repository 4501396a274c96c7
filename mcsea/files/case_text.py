"""Case files as text: reading TOML as people save it, and writing it."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from mcsea.errors import InputError
from mcsea.files.text import MEGABYTE, read_text

LIMIT = 4 * MEGABYTE
_HINTS = {
    r"=\s*-?\d+,\d+\s*(#.*)?$": "write decimals with a point",
    r"[“”‘’„]": 'use straight quotes (")',
    r'=\s*"[^"]*\\': "write paths with / or between single quotes",
    r"=\s*(True|TRUE|False|FALSE)\b": "write true and false in lower case",
    r"=\s*-?(\.\d|\d+\.(?!\d))": "put a digit on both sides of the decimal point",
    r"=\s*-?[\d.]+\s*[a-zA-Z°]": "give the number alone, in SI units or degrees",
    r"=\s*\[[^\]]*;": "separate values with commas, and write decimals with a point",
    r"=\s*\d{1,4}[-/.]\d{1,2}[-/.]\d|=\s*[^\W\d]": "put text and dates between quotes",
    r"^[^=\[]*$": "write key = value, or start a comment with #",
}


def _anchored(value: Any, folder: Path, keys: Collection[str], is_path: bool = False) -> Any:
    """Make the paths in a table relative to `folder`."""
    if isinstance(value, dict):
        return {
            key: _anchored(each, folder, keys, key.lower().rpartition(".")[2] in keys) for key, each in value.items()
        }
    if isinstance(value, list):
        return [_anchored(each, folder, keys, is_path) for each in value]
    if not (is_path and isinstance(value, str)):
        return value
    path = folder / Path(value).expanduser()
    return str(path if path.exists() else folder / Path(value.replace("\\", "/")).expanduser())


def read_tables(path: Path, path_keys: Collection[str]) -> dict[str, Any]:
    """Read a case file, taking the values of `path_keys` as relative to its folder."""
    text = read_text(path, LIMIT).replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r" \(at line (\d+), column \d+\)| \(at end of document\)|$", str(error))
        assert place is not None
        lines = text.rstrip().split("\n")
        number = min(int(place[1] or len(lines)), len(lines))
        fault, line = str(error)[: place.start()], lines[number - 1][:500]
        cure = next((hint for sign, hint in _HINTS.items() if re.search(sign, line)), "a case file is TOML")
        if "overwrite" in fault or "twice" in fault:
            fault, cure = "this key or table is given twice", "remove one"
        raise InputError(f"{path}, line {number}: {fault[0].lower()}{fault[1:]}: {cure}") from None
    if not any(name.lower() in ("sea", "sweep") for name in tables):
        raise InputError(f"{path} has no [sea] table, so it is not a case file: add one")
    return _anchored(tables, path.absolute().parent, path_keys)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def as_toml(tables: Mapping[str, Any]) -> str:
    """Write a resolved case as a case file."""
    blocks = [f"{key} = {_value(value)}" for key, value in tables.items() if not isinstance(value, Mapping)]
    for name, table in tables.items():
        if isinstance(table, Mapping):
            lines = [f"{key if '.' not in key else _value(key)} = {_value(value)}" for key, value in table.items()]
            blocks.append("\n".join([f"[{name}]", *lines]))
    return "\n\n".join(blocks) + "\n"
