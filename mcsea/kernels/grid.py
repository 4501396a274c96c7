"""Components whose encounter frequencies lie exactly on a record's FFT grid.

The spectrum is first cut into many small cells. Cells that share a bin, and a branch of the Doppler relation, are
merged into one component, which takes their variance and the direction and frequency of one of them, picked by a
low-discrepancy sequence. That component is moved onto its bin along the dispersion relation, so that every one is a
true free wave. So the encounter spectrum is smooth from bin to bin, and none of the up to three waves that a following
sea folds onto a bin is starved. Last, the variances are matched to the covariances of the continuous spectrum.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcsea.errors import InputError
from mcsea.kernels.matching import matched
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components, cos_sin
from mcsea.physics.dispersion import group_velocity, wavenumber
from mcsea.physics.scene import Scene
from mcsea.physics.sea import WaveSystem
from mcsea.physics.spreading import Discrete, LongCrested

_GOLDEN = (math.sqrt(5) - 1) / 2
_FEWEST_BINS = 30  # effective bins in one period; a shorter record is the start of a longer period
_LARGEST_SHARE = 1 / 200  # a component with more of the variance is split among directions
_FINE_SHARE = 1 / 20000


@dataclass(frozen=True, eq=False)
class Grid:
    """Components that the observer sees at ``bins * 2π / period``; bins have a sign, and may repeat."""

    components: Components
    bins: Array
    period: float


@dataclass(frozen=True)
class _Observer:
    """Sees a wave at the frequency ``clock·ω − k·velocity``. A line in space has no clock, and unit velocity."""

    clock: float
    velocity: tuple[float, float]
    depth: float

    @classmethod
    def of(cls, scene: Scene, axis: str) -> "_Observer":
        if axis == "space":
            cos, sin = cos_sin(scene.heading)
            return cls(0.0, (float(cos), float(sin)), scene.sea.depth)
        return cls(1.0, scene.velocity, scene.sea.depth)

    def sees(self, omega: Array, theta: Array) -> tuple[Array, Array, Array]:
        """Return the frequency seen, and its derivatives in log ω and in θ."""
        k, (cos, sin), (vx, vy) = wavenumber(omega, self.depth), cos_sin(theta), self.velocity
        along = vx * cos + vy * sin
        by_frequency = omega * (self.clock - along / group_velocity(k, self.depth))
        return self.clock * omega - k * along, by_frequency, k * (vx * sin - vy * cos)

    def fastest(self, omega: Array) -> Array:
        return self.clock * omega + math.hypot(*self.velocity) * wavenumber(omega, self.depth)


def frequency_range(scene: Scene, axis: str = "time") -> tuple[float, float]:
    """Return the lowest and highest signed frequency that the observer sees: rad/s, or rad/m in space."""
    observer, seen = _Observer.of(scene, axis), []
    for system in scene.sea.systems:
        omega, u = np.meshgrid(np.linspace(*system.band, 65), np.linspace(1e-9, 1 - 1e-9, 129))
        seen.append(observer.sees(omega, system.spreading.quantile(omega, u))[0])
    return float(np.min(seen)), float(np.max(seen))


def repeats(scene: Scene, duration: float, axis: str = "time") -> int:
    """Return how many durations make a period long enough to resolve the spectrum that the observer sees."""
    nodes = scene.sea.components
    seen = np.abs(_Observer.of(scene, axis).sees(nodes.omega, nodes.theta)[0])
    mean = np.average(seen, weights=nodes.variance)
    width = math.sqrt(np.average((seen - mean) ** 2, weights=nodes.variance))
    if width < 1e-4 * np.average(_Observer.of(scene, axis).fastest(nodes.omega), weights=nodes.variance):
        raise InputError(
            "track: the surface hardly changes along this track, which keeps pace with every wave or runs along "
            "their crests, or the band is a single frequency: change the speed, heading or sea.omega_range"
        )
    return math.ceil(_FEWEST_BINS * 2 * math.pi / width / duration)


def _cells(system: WaveSystem, observer: _Observer, spacing: float, fine: bool) -> tuple[Array, Array, Array]:
    """Cut a system into cells, several to a bin: their frequency, direction's probability and variance."""
    table = np.linspace(*system.band, 4097)
    stretched = observer.fastest(table) / spacing
    bins = stretched[-1] - stretched[0]
    moving = any(observer.velocity)
    per_bin = int(np.clip(2e6 / bins, 4, 128 if fine else 16)) if moving or not system.spreading.long_crested else 2
    per_bin = 2 * math.ceil(max(per_bin, 1000 / bins) / 2)
    marks = np.arange(math.ceil(stretched[0] * per_bin), math.floor(stretched[-1] * per_bin) + 1) / per_bin
    edges = np.unique(np.concatenate([system.band, np.interp(marks, stretched, table)]))
    omega = (edges[1:] + edges[:-1]) / 2
    variance = system.density(omega) * np.diff(edges)
    kept = variance > 1e-18 * variance.sum()
    return omega[kept], (0.5 + _GOLDEN * np.flatnonzero(kept)) % 1, variance[kept]


def _snap(omega: Array, theta: Array, wanted: Array, observer: _Observer, turn: bool) -> tuple[Array, Array, Array]:
    """Move waves by the shortest way to be seen at the wanted frequencies; tell which got there."""
    omega, theta, left = omega.copy(), theta.copy(), np.arange(len(omega))
    for _ in range(30):
        seen, by_frequency, by_direction = observer.sees(omega[left], theta[left])
        miss = wanted[left] - seen
        far = np.abs(miss) > 4e-15 * observer.fastest(omega[left])
        left, miss, by_frequency, by_direction = left[far], miss[far], by_frequency[far], by_direction[far] * turn
        if not len(left):
            break
        size = np.maximum(np.hypot(by_frequency, by_direction), 1e-150)
        move = np.clip(miss / size, -0.1, 0.1) / size
        omega[left] *= np.exp(move * by_frequency)
        theta[left] += move * by_direction
    arrived = np.ones(len(omega), bool)
    arrived[left] = False
    return omega, theta, arrived


def _system_grid(
    system: WaveSystem, observer: _Observer, spacing: float, total: float, fine: bool
) -> tuple[Components, Array]:
    omega, u, variance = _cells(system, observer, spacing, fine)
    theta = system.spreading.quantile(omega, u)
    seen, by_frequency, _ = observer.sees(omega, theta)
    groups = 2 * np.rint(seen / spacing) + (by_frequency > 0)
    order = np.argsort(groups + u, kind="stable")
    firsts = np.flatnonzero(np.diff(groups[order], prepend=-np.inf))
    sums = np.add.reduceat(variance[order], firsts)

    largest = total * (_FINE_SHARE if fine else _LARGEST_SHARE)
    alike = isinstance(system.spreading, LongCrested)  # the waves of a group would all move to one frequency
    copies = np.ones(len(sums), int) if alike else np.ceil(sums / largest).astype(int)
    group = np.repeat(np.arange(len(firsts)), copies)
    within = np.arange(len(group)) - (np.cumsum(copies) - copies)[group] + (0.5 + _GOLDEN * group) % 1
    share = (sums / copies)[group]
    cumulative = np.concatenate([[0.0], np.cumsum(variance[order])])
    picked = np.searchsorted(cumulative, cumulative[firsts][group] + within * share) - 1
    picked = order[np.clip(picked, firsts[group], np.append(firsts[1:], len(order))[group] - 1)]

    start, aim, seen, turn = omega[picked], theta[picked], seen[picked] / spacing, not system.spreading.long_crested
    bins = np.rint(seen)
    omega, theta, arrived = _snap(start, aim, bins * spacing, observer, turn)
    # The nearest bin can lie beyond a fold, where no wave is seen. The bin on the other side cannot.
    lost = np.flatnonzero(~arrived)
    bins[lost] += np.where(seen[lost] > bins[lost], 1, -1)
    omega[lost], theta[lost], arrived[lost] = _snap(start[lost], aim[lost], bins[lost] * spacing, observer, turn)
    components = Components(omega, theta, wavenumber(omega, observer.depth), share)
    return components[arrived], bins[arrived].astype(np.int64)


def grid_components(
    scene: Scene, duration: float, directions: int | None = None, axis: str = "time", fine: bool = False
) -> Grid:
    """Discretise a sea for records of a `duration` in s or, with ``axis="space"``, of that length in m.

    In space the record runs along the heading. `directions` allows only so many directions at each frequency;
    by default every component has its own. `fine` gives each bin many directions, so that covariances between
    variables are also right at lags, which matching does not see to.
    """
    period = duration * repeats(scene, duration, axis)
    if directions is not None:
        systems = tuple(replace(each, spreading=Discrete(each.spreading, directions)) for each in scene.sea.systems)
        scene = replace(scene, sea=replace(scene.sea, systems=systems))
    observer, total = _Observer.of(scene, axis), (scene.sea.hm0 / 4) ** 2
    parts = [_system_grid(system, observer, 2 * math.pi / period, total, fine) for system in scene.sea.systems]
    bins = np.concatenate([part[1] for part in parts])
    order = np.argsort(bins, kind="stable")
    return Grid(matched(scene, Components.joined([part[0] for part in parts])[order]), bins[order], period)
