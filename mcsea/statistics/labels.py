"""Variables that carry their units and a long name, as everything in a store must."""

from typing import Any

import numpy as np


def labelled(dims: str | tuple[str, ...], values: Any, units: str, long_name: str) -> tuple[Any, ...]:
    """Return what ``xarray.Dataset`` takes as a variable or a coordinate."""
    return dims, np.asarray(values), {"units": units, "long_name": long_name}


def per(units: str) -> str:
    """Return the units of a probability density of a quantity in `units`."""
    if units == "1":
        return "1"
    inverted = []
    for factor in units.split():
        name = factor.rstrip("-0123456789")
        power = -int(factor[len(name) :] or 1)
        inverted.append(name if power == 1 else f"{name}{power}")
    return " ".join(inverted)
