"""Numbers, units and names as people read them."""

import math
import re

_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def unit(units: str) -> str:
    """Spell UDUNITS such as ``m s-2`` as ``m/s²``. A pure number has none."""
    above, below = [], []
    for factor in units.split():
        match = re.fullmatch(r"([A-Za-z]+)(-?)(\d*)", factor.replace("degree", "deg"))
        if match is None:
            return "" if units == "1" else units
        (below if match[2] else above).append(match[1] + ("" if match[3] == "1" else match[3].translate(_POWERS)))
    if not below:
        return " ".join(above)
    return f"{' '.join(above) or 1}/{below[0] if len(below) == 1 else '(' + ' '.join(below) + ')'}"


def number(value: float, digits: int = 4) -> str:
    """Write so many significant digits, without an exponent where that is short."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else f"{value}"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e7:
        return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0}f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits - 1}e}")


def amount(value: float, units: str, digits: int = 3) -> str:
    """Write a number with its unit, and pressures and forces in thousands or millions."""
    if units in ("Pa", "N m-1") and math.isfinite(value) and abs(value) >= 1e4:
        value, units = (value / 1e6, f"M{units}") if abs(value) >= 1e6 else (value / 1e3, f"k{units}")
    return f"{number(value, digits)} {unit(units).replace('1/', 'per ')}".strip()


def every(rate: float) -> str:
    """Say how often something with a rate in 1/s happens."""
    spans = (("years", 31557600.0), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0))
    name, seconds = next((span for span in spans if 1 / rate >= 2 * span[1]), spans[-1])
    return f"once every {number(1 / rate / seconds, 3)} {name}"


def capital(text: str) -> str:
    """Start a text with a capital letter, leaving the rest alone."""
    return text[:1].upper() + text[1:]
