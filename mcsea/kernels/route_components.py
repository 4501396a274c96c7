"""The waves of one coherent sea, for a route that meets them at frequencies which keep changing."""

import math
from dataclasses import replace

import numpy as np

from mcsea.kernels.grid import frequency_range
from mcsea.kernels.matching import matched
from mcsea.physics.components import Components
from mcsea.physics.dispersion import wavenumber
from mcsea.physics.route import steady
from mcsea.physics.scene import Scene
from mcsea.physics.spreading import Discrete

FEWEST, MOST = 1024, 16384
_GOLDEN = (math.sqrt(5) - 1) / 2


def highest_frequency(scene: Scene) -> float:
    """Return the highest frequency in rad/s at which the scene's route meets a wave.

    It is convex in the velocity, so only the corners of a polygon round all the velocities need be tried.
    """
    route = scene.route
    turning = 2 * len(route.straight_spans()) < len(route.legs)
    velocities = route.velocity(route.sample_times()) if turning else route.legs
    angles = np.arange(24) * (math.pi / 12)
    corners = {int((velocities @ (math.cos(angle), math.sin(angle))).argmax()) for angle in angles}
    return max(max(map(abs, frequency_range(steady(scene, velocities[corner])))) for corner in corners)


def component_count(scene: Scene, highest: float) -> int:
    """Return enough components for the energy of a record to vary about as it does in a continuous sea."""
    width = max(highest - scene.sea.band[0], scene.sea.band[1] - scene.sea.band[0])
    return int(np.clip(scene.route.duration * width / (4 * math.pi), FEWEST, MOST))


def route_components(scene: Scene, count: int, directions: int | None = None) -> Components:
    """Return about `count` components that have the covariances of the continuous sea at any velocity.

    They crowd as the root of the spectrum. Their frequencies are irregular, so that no stretch of a record recurs.
    `directions` allows only so many directions at each frequency; by default every component has its own.
    """
    sea = scene.sea
    if directions is not None:
        sea = replace(sea, systems=tuple(replace(s, spreading=Discrete(s.spreading, directions)) for s in sea.systems))
    tables = []
    for system in sea.systems:
        edges = np.geomspace(*system.band, 4 * MOST + 1)
        density, widths = system.density((edges[1:] + edges[:-1]) / 2), np.diff(edges)
        need = np.sqrt(density * (edges[1:] * sea.tp / (2 * math.pi)))  # the tail carries the slopes
        tables.append((edges, np.append(0, np.cumsum(need * widths)), np.append(0, np.cumsum(density * widths))))
    total, random, parts = sum(table[1][-1] for table in tables), np.random.default_rng(0), []
    for system, (edges, need, variance) in zip(sea.systems, tables, strict=True):
        size = max(round(count * need[-1] / total), 128)
        cells = np.arange(size)
        omega = np.interp((cells + random.uniform(0.01, 0.99, size)) / size * need[-1], need, edges)
        shares = np.diff(np.interp(np.linspace(0, need[-1], size + 1), need, variance))
        theta = system.spreading.quantile(omega, (0.5 + _GOLDEN * cells) % 1)
        parts.append(Components(omega, theta, wavenumber(omega, sea.depth), shares)[shares > 0])
    return matched(steady(replace(scene, sea=sea), (0.0, 0.0)), Components.joined(parts))
