"""The Slepian mean and variance of each variable before and after a crossing in the linear sea."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from analytic.slepian import Slepian
from mcsea.physics.arrays import Array
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.statistics.labels import labelled
from mcsea.statistics.lag_components import linear_components

if TYPE_CHECKING:
    import xarray as xr


def history_theory(scene: Scene, target: Target, lags: Array, names: Sequence[str] | None = None) -> xr.Dataset:
    """Return ``history_<name>_mean`` and ``history_<name>_std`` over (method, level, lag), by the method ``rice``.

    `lags` are in s. `names` are by default the signal and its marks. The result is empty for a signal that is not
    Gaussian even in a linear sea, such as a force.
    """
    import xarray as xr

    if target.signal not in scene.variables or scene.route is not None:
        return xr.Dataset()
    lags = np.asarray(lags, dtype=float)
    names = list(dict.fromkeys([target.signal, *target.marks] if names is None else names))
    every = [target.signal, target.speed, *names]
    waves = linear_components(scene, every, float(np.abs(lags).max()))
    rows, encounter = scene.transfers(every, waves) * np.sqrt(waves.variance), scene.harmonics(waves).encounter
    deviation = np.linalg.norm(rows, axis=1)
    lagged = np.zeros((2, len(names), len(lags)))
    step = max(1, 2**20 // max(len(lags), len(every)))
    for start in range(0, len(waves), step):
        part = slice(start, start + step)
        lagged += (rows[:2, None, part].conj() * rows[2:, part] @ np.exp(1j * np.outer(encounter[part], lags))).real

    found, dims = {}, ("method", "level", "lag")
    for index, name in enumerate(names):
        moments = (deviation[0], deviation[1], deviation[2 + index] ** 2, lagged[0, index], lagged[1, index])
        laws = [Slepian(*moments, level, target.direction, target.min_speed) for level in target.levels]
        variable = scene.variable(name)
        about = f"of {variable.long_name} around a crossing"
        found[f"history_{name}_mean"] = labelled(dims, [[law.mean() for law in laws]], variable.units, f"mean {about}")
        found[f"history_{name}_std"] = labelled(
            dims, [[law.std() for law in laws]], variable.units, f"standard deviation {about}"
        )
    coords = {
        "method": labelled("method", ["rice"], "1", "method"),
        "level": labelled("level", target.levels, scene.variable(target.signal).units, "level crossed"),
        "lag": labelled("lag", lags, "s", "time after the crossing"),
    }
    return xr.Dataset(found, coords)
