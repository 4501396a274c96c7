"""Numbers, units and names as people read them."""

import math
import re

_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def unit(units: str) -> str:
    """Spell UDUNITS such as ``m s-2`` as ``m/s²``. A pure number has none."""
    above: list[str] = []
    below: list[str] = []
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


def _prefixed(value: float, units: str) -> tuple[float, str]:
    """Return a factor that puts large pressures and forces in thousands or millions, and the unit to write."""
    large = units in ("Pa", "N m-1") and 1e4 <= abs(value) < math.inf
    factor, prefix = (1.0, "") if not large else (1e-6, "M") if abs(value) >= 1e6 else (1e-3, "k")
    return factor, f" {unit(prefix + units).replace('1/', 'per ')}".rstrip()


def amount(value: float, units: str) -> str:
    """Write a number with its unit."""
    factor, suffix = _prefixed(value, units)
    return number(value * factor, 3) + suffix


def interval(value: float, low: float, high: float, units: str) -> str:
    """Write an estimate and its 95% interval, with enough digits to tell the ends apart."""
    if math.isnan(value):
        return "beyond the reach of this run"
    if not math.isfinite(low + high):
        return f"{amount(value, units)} (no interval)"
    factor, suffix = _prefixed(value, units)
    digits = next((count for count in (3, 4) if number(low * factor, count) != number(high * factor, count)), 5)
    middle, lower, upper = (number(each * factor, digits) for each in (value, low, high))
    return f"{middle}{suffix} (95% interval {lower} to {upper})"


def every(rate: float) -> str:
    """Say how often something with a rate in 1/s happens."""
    spans = (("years", 31557600.0), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0))
    name, seconds = next((span for span in spans if 1 / rate >= 2 * span[1]), spans[-1])
    return f"once every {number(1 / rate / seconds, 3)} {name}"


def capital(text: str) -> str:
    """Start a text with a capital letter, leaving the rest alone."""
    return text[:1].upper() + text[1:]
