"""Joint densities of the length and height of individual waves, by Rice's formula and `analytic.rind`."""

import math
import warnings
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from analytic.errors import ApproximationWarning
from analytic.grid_density import Axis, GridDensity
from analytic.law import Array, Seed
from analytic.process import ScaledProcess, Window
from analytic.rind import Estimate, integrate
from analytic.waves import WaveCentres

_SPACING = 0.1
"""Of the indicator's grid, in radians of the mean oscillation of the process that it constrains."""
_MOST_POINTS = 480
_TAIL = 4e-5
"""The share of the waves that an automatic grid may leave beyond each of its ends."""


class Transformation(Protocol):
    """An increasing function g that makes the elevation standard normal, such as `analytic.extremes.RateCurve`."""

    def transform(self, level: ArrayLike, /) -> Array:
        """Return g."""

    def transform_slope(self, level: ArrayLike, /) -> Array:
        """Return the derivative of g."""


class _LengthAndHeight(ABC):
    """What both densities share: an integral over one inner point of an interval, and the choice of a grid."""

    _process: ScaledProcess
    _tallest: float
    """A height, in the caller's units, that next to no wave exceeds."""

    @abstractmethod
    def _along_heights(
        self, window: Window, heights: Array, strata: Array, samples: int, rng: np.random.Generator
    ) -> Array:
        """Estimate the density at one scaled length, once for each of the uniform variates `strata`."""

    def density(
        self,
        x: ArrayLike | Axis | None = None,
        y: ArrayLike | Axis | None = None,
        *,
        points: int = 50,
        samples: int = 2048,
        random_state: Seed = 0,
    ) -> GridDensity:
        """Compute the joint density on a grid.

        Parameters
        ----------
        x, y
            Ascending lengths (m) or periods (s), and heights (m), or the axes of another density. By default each
            covers nearly all waves, and there is then a warning if the density misses 1 by more than 1%.
        points
            The number of values along a default axis.
        samples
            Roughly the number of quasi-Monte Carlo points at each node.
        random_state
            A seed or a NumPy generator.
        """
        if points < 2 or samples < 1:
            raise ValueError("points must be at least 2, and samples at least 1")
        rng = np.random.default_rng(random_state)
        across, up = (each if each is None or isinstance(each, Axis) else Axis.from_nodes(each) for each in (x, y))
        if across is None or up is None:
            default = self._default_axes(points, rng)
            across, up = across or default[0], up or default[1]
        replicates, strata = (8, 16) if samples >= 2048 else (4, 16)
        each = 2 ** max(round(math.log2(samples / (replicates * strata))), 0)
        columns = [self._column(length, up.nodes, replicates, strata, each, rng) for length in across.nodes]
        result = GridDensity(across, up, np.stack(columns, axis=1))
        mass = result.mass()
        if x is None and y is None and abs(mass.value - 1) > 0.01 + 3 * mass.error:
            message = (
                f"The joint density of the waves integrates to {mass.value:.3f}, not 1, because its grid does not "
                "resolve so broad or so narrow a spectrum: compute it on more points, or change the band."
            )
            warnings.warn(message, ApproximationWarning, stacklevel=2)
        return result

    def _column(
        self, length: float, heights: Array, replicates: int, strata: int, samples: int, rng: np.random.Generator
    ) -> Array:
        """Estimate the density at one length, in the caller's units. The result is (replicates, heights)."""
        result = np.zeros((replicates, len(heights)))
        positive = heights > 0
        if length > 0 and positive.any():
            uniform = ((np.arange(strata) + rng.random((replicates, 1))) / strata).ravel()
            window = self._process.window(length / self._process.length)
            values = self._along_heights(window, heights[positive], uniform, samples, rng)
            result[:, positive] = values.reshape(replicates, strata, -1).mean(axis=1) / self._process.length
        return result

    def _default_axes(self, points: int, rng: np.random.Generator) -> tuple[Axis, Axis]:
        """Find where the waves lie from a rough density on a wide grid."""
        process = self._process
        curvature = process.deviation(2)
        breadth = float(np.clip(0.5 * math.sqrt(max(1 - curvature**-2, 0.0)), 1e-3, 0.4))
        logs = Axis.around(math.log(math.pi / math.sqrt(curvature)), breadth, math.log(0.1 / curvature), 4.5, 28)
        lengths = process.length * np.exp(logs.nodes)
        heights = Axis.from_zero(self._tallest, 20)
        cells = np.zeros((len(lengths), len(heights.nodes)))
        for row, length, weight in zip(cells, lengths, logs.weights, strict=True):
            row += self._column(length, heights.nodes, 1, 4, 32, rng)[0] * heights.weights * length * weight
            if cells.sum() > 0.5 and row.sum() < _TAIL / 10:
                break
        if not cells.sum() > 0:
            raise ValueError("the spectrum is too narrow for a default grid: give x and y")
        shares = np.cumsum(cells.sum(axis=1)) / cells.sum()
        ends = lengths * np.exp(logs.weights / 2)
        low, first, median, third, high = np.interp([_TAIL, 0.25, 0.5, 0.75, 1 - _TAIL], shares, ends)
        top = np.searchsorted(np.cumsum(cells.sum(axis=0)) / cells.sum(), 1 - _TAIL)
        across = Axis.around(median, third - first, low if low > median / 4 else 0.0, high, points)
        return across, Axis.from_zero(heights.nodes[top] + heights.weights[top] / 2, points)

    def _inner_points(self, window: Window, order: int) -> Array:
        """Place the grid on which the indicator constrains a derivative of the process."""
        wavenumber = self._process.deviation(order + 1) / self._process.deviation(order)
        count = int(np.clip(window.length * wavenumber / _SPACING, 12, _MOST_POINTS))
        return window.length * (np.arange(count) + 0.5) / count


class WaveShapes(_LengthAndHeight):
    """The crest behind and the trough ahead of a wave centre in a Gaussian sea.

    These are Theorems 7.2 and 7.4 of Åberg, Rychlik and Leadbetter (2008). `density` gives the joint density of the
    half-wavelength, the distance between the two extrema, and the height, the drop between them.

    Parameters
    ----------
    variance, wavenumber, frequency
        A discrete spectrum of waves ``cos(frequency * t - wavenumber * x)``, in m², rad/m and rad/s. In a
        short-crested sea the wavenumber is the component along the line, with its sign.
    speed
        Of an observer whom the centres overtake, in m/s. By default the centres are those of a snapshot.
    """

    def __init__(
        self, variance: ArrayLike, wavenumber: ArrayLike, frequency: ArrayLike, speed: float | None = None
    ) -> None:
        self._overtaking = speed is not None
        encounter = np.asarray(frequency) - (speed or 0.0) * np.asarray(wavenumber)
        self._process = ScaledProcess(variance, wavenumber, encounter)
        self._tallest = 10 * self._process.height
        self._rate = 1 / (2 * math.pi)
        if self._overtaking:
            self._rate *= (1 - WaveCentres.from_spectrum(variance, wavenumber, encounter).correlation(0.0)) / 2

    def extrema_density(
        self,
        crest_distance: ArrayLike,
        trough_distance: ArrayLike,
        crest: ArrayLike,
        trough: ArrayLike,
        *,
        samples: int = 4096,
        random_state: Seed = 0,
    ) -> Estimate:
        """Compute the joint density of the distances to the two extrema and their heights (Eqs. 7.7 and 7.12).

        The arguments are in m and broadcast together; the trough is negative. The result is in 1/m⁴.
        """
        process, replicates = self._process, 8
        rng = np.random.default_rng(random_state)
        behind, ahead, top, bottom = np.broadcast_arrays(crest_distance, trough_distance, crest, trough)
        if not np.isfinite([behind, ahead, top, bottom]).all():
            raise ValueError("the distances and heights must be finite")
        result = np.zeros((replicates, *behind.shape))
        possible = (behind > 0) & (ahead > 0) & (top > 0) & (bottom < 0)
        for r, s in np.unique(np.column_stack([behind[possible], ahead[possible]]), axis=0):
            here = possible & (behind == r) & (ahead == s)
            window = process.window((r + s) / process.length)
            heights = np.column_stack([top[here], bottom[here]]) / process.height
            (factor,) = self._factors(window, np.array([r / process.length]), window.derivative(0, [0, window.length]))
            result[:, here] = self._integrate(factor, heights, max(samples // replicates, 1), rng, replicates)
        return Estimate.from_replicates(result / (process.length * process.height) ** 2)

    def _along_heights(
        self, window: Window, heights: Array, strata: Array, samples: int, rng: np.random.Generator
    ) -> Array:
        crest, trough = window.derivative(0, [0, window.length])
        flat = window.derivative(1, [0, window.length])
        middle = window.derivative(0, [window.length / 2])[0]
        width = _deviation(middle, flat) / _deviation(crest - trough, flat)
        fractions, weights = _around_middle(strata, width)
        drops = heights[:, None] / self._process.height
        factors = self._factors(window, fractions * window.length, (crest - trough)[None])
        values = np.vstack([self._integrate(factor, drops, samples, rng) for factor in factors])
        return values * weights[:, None] * window.length / self._process.height

    def _factors(self, window: Window, centres: Array, heights: Array) -> list[Array]:
        """Stack the variables for each place of the centre, with the crest at 0 and the trough at the far end.

        Signs are such that every free variable must be positive: the three factors of the Jacobian, then the fall
        of the surface at the centre and on the grid. The given variables follow, with `heights` last.
        """
        ends = [0, window.length]
        curvatures = window.derivative(2, ends) * [[-1], [1]]
        falls = -window.derivative(1, self._inner_points(window, 1))
        flat = window.derivative(1, ends)
        steepness = -window.derivative(1, centres)
        passing = window.rise(centres) if self._overtaking else steepness
        return [
            np.vstack([speed, curvatures, fall, falls, flat, level, heights])
            for speed, fall, level in zip(passing, steepness, window.derivative(0, centres), strict=True)
        ]

    def _integrate(
        self, factor: Array, heights: Array, samples: int, rng: np.random.Generator, replicates: int = 1
    ) -> Array:
        given = np.column_stack([np.zeros((len(heights), 3)), heights])
        return integrate(factor, 0.0, np.inf, 3, given, samples, rng, replicates) / self._rate


class CrestShapes(_LengthAndHeight):
    """The excursions of a Gaussian or transformed Gaussian record above zero.

    `density` gives the joint density of the crest period, from an up-crossing to the next down-crossing, and the
    crest height, the highest elevation between them.

    Parameters
    ----------
    variance, frequency
        A discrete spectrum, in m² and rad/s.
    transformation
        If given, the record is such that g of it is a Gaussian process of unit variance with the shape of that
        spectrum. This is the model of Machado and Rychlik, section 5.3.
    """

    def __init__(self, variance: ArrayLike, frequency: ArrayLike, transformation: Transformation | None = None) -> None:
        self._process = ScaledProcess(variance, frequency)
        self._transformation = transformation
        self._tallest = (5 if transformation is None else 7) * self._process.height
        self._level = float(self._transform(np.zeros(1))[0][0])

    def _transform(self, heights: Array) -> tuple[Array, Array]:
        if self._transformation is None:
            return heights / self._process.height, np.full(len(heights), 1 / self._process.height)
        return self._transformation.transform(heights), self._transformation.transform_slope(heights)

    def _along_heights(
        self, window: Window, heights: Array, strata: Array, samples: int, rng: np.random.Generator
    ) -> Array:
        ends, middle = [0, window.length], [window.length / 2]
        levels = window.derivative(0, ends)
        slope, curvature = (_deviation(window.derivative(order, middle)[0], levels) for order in (1, 2))
        # An excursion much longer than the mean, which is π, has several humps and may peak anywhere.
        fractions, weights = _around_middle(strata, slope / curvature / window.length * (1 + (window.length / 3) ** 4))
        peaks = [window.derivative(order, fractions * window.length) for order in range(3)]
        speeds = window.derivative(1, ends) * [[1], [-1]]
        inner = window.derivative(0, self._inner_points(window, 0))

        crests, jacobian = self._transform(heights)
        lower = np.concatenate([np.zeros(3), np.full(len(inner), self._level)])
        upper = np.column_stack([np.full((len(crests), 3), np.inf), np.outer(crests, np.ones(len(inner)))])
        given = np.column_stack([np.full((len(crests), 2), self._level), np.zeros(len(crests)), crests])
        values = [
            integrate(np.vstack([-bend, speeds, inner, levels, flat, top]), lower, upper, 3, given, samples, rng)
            for top, flat, bend in zip(*peaks, strict=True)
        ]
        rate = math.exp(-0.5 * self._level**2) / (2 * math.pi)
        return np.vstack(values) * weights[:, None] * window.length * jacobian / rate


def _deviation(row: Array, given: Array) -> float:
    """Return the standard deviation of one variable given some others."""
    return abs(float(np.linalg.qr(np.vstack([given, row]).T).R[-1, -1]))


def _around_middle(uniform: Array, width: float) -> tuple[Array, Array]:
    """Map uniform variates to a Cauchy law about 1/2, cut to (0, 1). Return them and the inverse of its density."""
    angle = 2 * math.atan(0.5 / width)
    offset = np.tan(angle * (uniform - 0.5))
    return 0.5 + width * offset, width * angle * (1 + offset**2)
