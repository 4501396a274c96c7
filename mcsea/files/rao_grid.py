"""What the RAO readers share: from rows in any order and any axes to a full table in mcsea's convention."""

from collections.abc import Callable, Sequence

import numpy as np

from mcsea.errors import InputError
from mcsea.files.text import MEGABYTE
from mcsea.physics.arrays import Array
from mcsea.physics.rao import RaoTable

RAO_LIMIT = 50 * MEGABYTE
AXES = {"forward port up": (1, 1, 1), "aft starboard up": (-1, -1, 1), "forward starboard down": (1, -1, -1)}
"""The right-handed axes in use, as the signs of their x, y and z in mcsea's."""


def from_axes(axes: str, headings: Array, motions: Array) -> tuple[Array, Array]:
    """Convert motions, and the directions in which waves go in degrees from x towards y, from other axes."""
    x, y, z = AXES[axes]
    return x * y * headings + 90 * (1 - x), motions * np.array([x, y, z] * 2)


def assemble(
    source: str,
    speeds: Array,
    headings: Array,
    frequencies: Array,
    motions: Array,
    where: Callable[[int], str] | None = None,
    depth: float | None = None,
    faults: Sequence[str] = (),
) -> RaoTable:
    """Arrange rows of six motions on a grid, which they must fill. `where` names a row for messages."""
    place = where or (lambda row: source)
    keys = np.stack([speeds, (np.round(headings, 4) + 0.0) % 360, frequencies])
    if (bad := ~np.isfinite(keys).all(0) | ~np.isfinite(motions).all(1) | (frequencies <= 0)).any():
        raise InputError(f"{place(int(bad.argmax()))}: RAOs must be finite, at frequencies above zero: remove the rest")
    axes, indices = zip(*(np.unique(key, return_inverse=True) for key in keys), strict=True)
    shape = tuple(map(len, axes))
    if shape[2] < 2:
        raise InputError(f"{source} has only one frequency: RAOs must span the waves' spectrum")

    def name(index: int) -> str:
        speed, heading, omega = (axis[i] for axis, i in zip(axes, np.unravel_index(index, shape), strict=True))
        return f"{speed:.4g} m/s, {heading:g} degrees (180 is a head sea) and {omega:.4g} rad/s"

    flat = np.asarray(np.ravel_multi_index(indices, shape))
    filled, first, slot = np.unique(flat, return_index=True, return_inverse=True)
    # The same heading may be listed twice, as 0 and 360, if the values agree.
    if (clash := np.abs(motions - motions[first[slot]]).max(1) > 1e-3).any():
        row = int(clash.argmax())
        raise InputError(f"{place(row)}: there are two different RAOs for {name(flat[row])}: remove one")
    if len(filled) < np.prod(shape):
        gap = int(np.argmax(np.r_[filled, -1] != np.arange(len(filled) + 1)))
        raise InputError(
            f"{source} has no RAO for {name(gap)}: it is truncated, or lacks some speeds, headings or frequencies "
            "that it has elsewhere; complete it"
        )
    return RaoTable(source, axes[0], axes[1], axes[2], motions[first].reshape(*shape, 6), depth, tuple(faults))
