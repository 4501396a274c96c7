"""What a still-water sea becomes on a steady current, by conservation of wave action.

Each wave system meets the current head on: the current changes only along the system's mean direction. A wave keeps
its fixed-frame frequency ω, and takes the intrinsic frequency σ at which ω = σ + k·U. Against the current, the density
in ω grows without bound at blocking, where dω/dσ vanishes. The density in σ does not, so everything here is in σ.
"""

import math
from dataclasses import replace

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.arrays import Array
from mcsea.physics.components import cos_sin
from mcsea.physics.dispersion import G, frequency, group_velocity, tanh_kh, wavenumber
from mcsea.physics.refraction import refracted
from mcsea.physics.sea import SeaState, WaveSystem

PHILLIPS = 0.0081
_SHORTEST = 1e8
"""A wavenumber in rad/m beyond any wave of interest."""


def blocking(speed: float, depth: float) -> tuple[float, float]:
    """Return the intrinsic and fixed-frame frequency, in rad/s, of the wave that a current just stops.

    `speed` is in m/s along the waves. Both are infinite if it follows them, and zero if it outruns them all.
    """
    if -speed <= group_velocity(_SHORTEST, depth):
        return math.inf, math.inf
    if speed**2 >= G * depth:
        return 0.0, 0.0
    low, high = 1e-12, _SHORTEST
    for _ in range(64):
        k = math.sqrt(low * high)
        low, high = (k, high) if group_velocity(k, depth) > -speed else (low, k)
    sigma = float(frequency(k, depth))
    return sigma, sigma + k * speed


def intrinsic_frequency(omega: Array, speed: float, depth: float) -> Array:
    """Return the σ of waves that came from still water at `omega` in rad/s; for blocked waves, that of blocking."""
    stopped, highest = blocking(speed, depth)
    low, high = np.zeros(np.shape(omega)), omega if speed >= 0 else np.minimum(stopped, 1e4 * omega)
    for _ in range(70):
        sigma = (low + high) / 2
        short = sigma + wavenumber(sigma, depth) * speed < omega
        low, high = np.where(short, sigma, low), np.where(short, high, sigma)
    return np.where(omega >= highest, stopped, sigma)


def _head_on(system: WaveSystem, speed: float, depth: float) -> tuple[WaveSystem | None, float]:
    """Return a long-crested system on a current of `speed` along it, and the still-water variance blocked."""
    low, high = system.band
    highest = blocking(speed, depth)[1]
    blocked = 0.0
    if highest < high:
        blocked = float(replace(system, band=(max(low, highest), high)).frequency_rule(256)[1].sum())
    if highest <= low * (1 + 1e-6):
        return None, blocked

    def density(sigma: Array) -> Array:
        k = wavenumber(sigma, depth)
        omega = np.clip(sigma + k * speed, low, high)
        slowing = group_velocity(wavenumber(omega, depth), depth) / group_velocity(k, depth)
        return system.density(omega) * sigma / omega * slowing

    inner = [edge for edge in system.breaks if low < edge < min(high, highest)]
    first, *breaks, last = intrinsic_frequency(np.array([low, *inner, high]), speed, depth).tolist()
    return WaveSystem(density, (first, last), system.spreading, tuple(breaks)), blocked


def _carried(system: WaveSystem, velocity: tuple[float, float], depth: float) -> tuple[WaveSystem | None, float]:
    alone = SeaState((system,), depth)
    cos, sin = cos_sin(alone.towards)
    along, across = float(velocity[0] * cos + velocity[1] * sin), float(velocity[1] * cos - velocity[0] * sin)
    if alone.long_crested:
        return _head_on(system, along, depth)
    edges = intrinsic_frequency(np.array([*system.band, *(b for b in system.breaks if b > 0)]), along, depth)
    return refracted(system, alone.towards, along, 0.0 if abs(across) < 1e-12 else across, depth, edges)


def equilibrium_range(sigma: Array, depth: float) -> Array:
    """Return the saturated spectrum in m² s/rad for a Phillips constant of 1: g² σ⁻⁵ in deep water."""
    k = wavenumber(sigma, depth)
    return G**2 / sigma**5 * tanh_kh(k, depth) ** 2 * sigma / (2 * k * group_velocity(k, depth))


def _limited(sea: SeaState, constant: float) -> SeaState:
    """Scale every system down wherever together they exceed the equilibrium range."""

    def excess(sigma: Array) -> Array:
        return sea.density(sigma) / (constant * equilibrium_range(sigma, sea.depth))

    sigma = np.geomspace(*sea.band, 4001)
    over = excess(sigma) - 1
    at = np.flatnonzero((over[:-1] > 0) != (over[1:] > 0))
    kinks = (sigma[at] + np.diff(sigma)[at] * over[at] / (over[at] - over[at + 1])).tolist()

    def capped(system: WaveSystem) -> WaveSystem:
        return replace(
            system,
            density=lambda sigma: system.density(sigma) / np.maximum(excess(sigma), 1.0),
            breaks=(*system.breaks, *kinks),
        )

    return replace(sea, systems=tuple(map(capped, sea.systems)))


def _moment(sea: SeaState, power: int) -> float:
    rules = [system.frequency_rule(max(256, 3 * len(system.breaks))) for system in sea.systems]
    return sum(float(variance @ sigma**power) for sigma, variance in rules)


def on_current(
    sea: SeaState,
    velocity: tuple[float, float],
    interaction: str = "intrinsic",
    limit: bool = False,
    constant: float | None = None,
) -> SeaState:
    """Return the sea on a current.

    Parameters
    ----------
    sea
        In still water of the same depth.
    velocity
        The current's eastward and northward parts, in m/s.
    interaction
        "intrinsic", "published" or "superposed".
    limit, constant
        Whether to hold the spectrum under the equilibrium range, and Phillips's constant for it. The default is high
        enough to leave the still-water spectrum alone.
    """
    if interaction == "superposed":
        return replace(sea, current=velocity)
    carried = [_carried(each, velocity, sea.depth) if any(velocity) else (each, 0.0) for each in sea.systems]
    systems, blocked = tuple(system for system, _ in carried if system), sum(lost for _, lost in carried)
    whole = _moment(sea, 0)
    if not systems or blocked > (1 - 1e-9) * whole:
        speed = math.hypot(*velocity)
        raise InputError(
            f"current.speed: {speed:g} m/s against the waves blocks all above {blocking(-speed, sea.depth)[1]:.3g} "
            f"rad/s, and so the whole band, {sea.band[0]:.3g} to {sea.band[1]:.3g} rad/s: weaken the current or lower "
            "sea.omega_range"
        )
    if blocked > 1e-3 * whole:
        warn(
            f"The current blocks or turns back {blocked / whole:.1%} of the still-water variance ({blocked:.3g} m²), "
            "which is left out."
        )
    moved = replace(
        sea, systems=systems, current=velocity, drift=velocity, fixed_frame_velocity=interaction == "published"
    )
    if constant is None:
        omega = np.geomspace(*sea.band, 4001)
        constant = max(PHILLIPS, float(np.max(sea.density(omega) / equilibrium_range(omega, sea.depth))))
    capped = _limited(moved, constant)
    broken, steep = (max(1 - _moment(capped, power) / _moment(moved, power), 0.0) for power in (0, 4))
    if limit:
        return replace(capped, lost_variance=blocked + broken * _moment(moved, 0))
    if broken > 0.01 or steep > 0.05:
        warn(
            f"On this current the spectrum exceeds its equilibrium range. Breaking would take {broken:.0%} of the "
            f"elevation's variance and {steep:.0%} of the acceleration's: set current.equilibrium_limit = true to "
            "allow for it."
        )
    return replace(moved, lost_variance=blocked)
