"""Miner damage from the spectrum alone: the bound set by the crossing rate, and the Gaussian estimate."""

import numpy as np
import xarray as xr

from analytic.fatigue import SNCurve, crossing_damage, narrow_band_damage
from mcsea.physics.arrays import Array
from mcsea.physics.scene import Scene
from mcsea.statistics.covariance import covariance
from mcsea.statistics.labels import labelled
from mcsea.statistics.theory_force import force_at, force_law

ESTIMATES = {
    "damage_rate": "Miner damage from rainflow cycles",
    "damage_rate_crossing": "Miner damage from the crossing rate, an upper bound",
    "damage_rate_gaussian": "Miner damage of a narrow-band Gaussian signal with the same deviations",
}


def cycle_ranges(scene: Scene, name: str) -> Array:
    """Return the ranges at which cycles are counted, up to that of a wave six deviations high and as many low."""
    if name == "force":
        return np.linspace(0, np.ptp(force_at(force_law(scene), np.array([-6.0, 6.0]))), 61)
    return np.linspace(0, 12 * np.sqrt(covariance(scene, [name])[0, 0]) or 1.0, 61)


def fatigue_theory(scene: Scene, name: str, curve: SNCurve) -> xr.Dataset:
    """Return both estimates for a `curve` in the signal's own unit, or neither where linear theory is not exact."""
    if scene.sea.order == 2 or scene.route is not None or (scene.member and scene.member.stretches(name)):
        return xr.Dataset()
    if name == "force":
        law = force_law(scene)
        levels = force_at(law, np.linspace(-1, 1, 501) * (7 + 1.5 * np.sqrt(max(curve.m, curve.m2 or 0))))
        crossing = crossing_damage(curve, levels, law.rate(levels))
        gaussian = narrow_band_damage(curve, law.std(), law.std_dot())
    else:
        crossing = gaussian = narrow_band_damage(curve, *np.sqrt(np.diag(covariance(scene, [name, f"{name}_dot"]))))
    estimates = {"damage_rate_crossing": crossing, "damage_rate_gaussian": gaussian}
    return xr.Dataset({key: labelled((), value, "s-1", ESTIMATES[key]) for key, value in estimates.items()})
