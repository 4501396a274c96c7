"""What one cell of a table means: a number in any usual spelling, a missing value, or a name with a unit."""

import re
import unicodedata
from collections.abc import Iterable

from mcsea.files.dates import CLOCK, is_date

_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|#?n/?a|null|none|mm|-+|\?|#[a-z/0]+[!?]", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[,.' ’])\d{3}((?P=group)\d{3})*((?!(?P=group))(?P<point>[.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_BRACKETS = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]\s*")
_UNITS = (
    "s ms min h hr hours d days m cm mm km ft nmi nm hz rad deg kn kt knots m/s km/h rad/s deg/s rad/m deg/m m/m % "
    "m2/hz m2s m2s/rad m2/hz/deg m2/hz/rad m2s/rad2 m2s/rad/deg utc degt"
)
UNITS = frozenset(_UNITS.split())
_UNIT_WORDS = {
    r"°|degrees?|degr\b": "deg",
    r"radians?": "rad",
    r"seconds?|secs?": "s",
    r"\bmet(re|er)s?": "m",
    r"hertz": "hz",
    r"\bfeet": "ft",
    r"\bper\b": "/",
    r"[\s^*·.()]": "",
    r"(hz|rad|deg|s)-1": r"/\1",
}


def tidy(cell: str) -> str:
    """Undo typography: wide digits, fixed spaces, long minus signs and stray marks."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.strip(" \t\0\ufeff\u200b")


def is_missing(cell: str) -> bool:
    """Say whether a tidied cell is empty or a usual mark for no value."""
    return _MISSING.fullmatch(cell) is not None


def kind(cell: str) -> str:
    """Class a tidied cell as a ``number``, ``date``, ``clock``, ``missing`` or ``text``."""
    if _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return "number"
    if is_missing(cell):
        return "missing"
    if is_date(cell):
        return "date"
    if CLOCK.fullmatch(cell):
        return "clock"
    with_unit = re.fullmatch(r"([+-]?[\d.,]+)\s?(\S+)", cell)
    return "number" if with_unit and unit_name(with_unit[2]) in UNITS else "text"


def decimal_mark(cells: Iterable[str], default: str) -> str:
    """Find the decimal mark that some numbers use: ``.``, ``,``, or an empty string if they use both."""
    marks = set()
    for cell in cells:
        if _EITHER.fullmatch(cell):
            if "." in cell and default == ",":
                default = "."
        elif _PLAIN.fullmatch(cell):
            marks |= set(cell) & {".", ","}
        elif (grouped := _GROUPED.fullmatch(cell)) and grouped["point"]:
            marks.add(grouped["point"])
    return default if not marks else marks.pop() if len(marks) == 1 else ""


def number(cell: str, decimal: str, grouping: bool) -> float:
    """Read a tidied cell, or raise a ValueError that says what is wrong with it.

    `decimal` is the table's decimal mark. With `grouping`, 1,234 in a table of decimal points is a thousand and more.
    """
    if (either := _EITHER.fullmatch(cell)) and either[1] != decimal:
        if not (grouping and decimal == "."):
            whole, part = cell.split(either[1])
            raise ValueError(f"is ambiguous, {whole}{part} or {whole} and a fraction: use decimal points throughout")
    elif _PLAIN.fullmatch(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped["group"], "").replace(",", "."))
    raise ValueError("is not a number: correct it")


def unit_name(unit: str) -> str:
    """Spell a unit in lower case with no spaces or powers: ``m^2 Hz-1`` becomes ``m2/hz``."""
    unit = tidy(unit).lower().replace("^-", "-")
    for pattern, word in _UNIT_WORDS.items():
        unit = re.sub(pattern, word, unit)
    return unit


def plain_name(name: str) -> str:
    """Spell a column's name in lower case, with underscores between its words."""
    return re.sub(r"[\W_]+", "_", tidy(name).casefold()).strip("_")


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split ``Speed (kn)``, ``speed [kn]``, ``speed_kn`` or ``speed, kn`` into ``speed`` and ``kn``."""
    heading = tidy(heading)
    if call := re.fullmatch(r"(\w)\((?:f|w|ω|omega|t)\)(.*)", heading):
        heading = call[1] + call[2]
    if brackets := re.fullmatch(r"(.*?)\s*\[(.*)\]\s*", heading) or _BRACKETS.fullmatch(heading):
        return plain_name(brackets[1]), unit_name(brackets[2])
    for gap in re.finditer(r"[_ ,/]+(in )?", heading):
        unit = unit_name(heading[gap.end() :].replace("_per_", "/").replace("_", "/"))
        if gap.start() and unit in UNITS and unit not in ("d", "min"):
            return plain_name(heading[: gap.start()]), unit
    return plain_name(heading), ""
