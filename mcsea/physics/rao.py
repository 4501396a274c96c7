"""A table of response amplitude operators, in the one convention that every reader converts to."""

from dataclasses import dataclass

import numpy as np

from mcsea.errors import InputError
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import wavenumber

DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")
MIRROR = np.array([1, -1, 1, -1, 1, -1])
"""What each motion is multiplied by when port and starboard are exchanged."""
SPEED_TOLERANCE = 0.03
"""A speed this close to one of the table's, in m/s, is that speed: knots are rarely converted exactly."""


def steady_slopes(x: Array, values: Array) -> Array:
    """Return slopes along the first axis of complex `values`, for a cubic that does not ring beside a resonance.

    They are the cubic spline's, held to within half the smaller chord's slope of a mean that favours that chord.
    """
    from scipy.interpolate import CubicSpline

    chords = np.diff(values, axis=0) / np.diff(x).reshape(-1, *[1] * (values.ndim - 1))
    left, right = np.concatenate([chords[:1], chords]), np.concatenate([chords, chords[-1:]])
    local = (abs(right) * left + abs(left) * right) / np.maximum(abs(left) + abs(right), 1e-300)
    excess = CubicSpline(x, values)(x, 1) - local
    allowed = np.minimum(abs(left), abs(right)) / 2
    return local + excess * allowed / np.maximum(np.maximum(abs(excess), allowed), 1e-300)


@dataclass(frozen=True, eq=False)
class RaoTable:
    """Motions per metre of wave amplitude, with x forward, y to port, z up and right-handed rotations in radians.

    In a wave whose elevation at the motion origin is ``Re exp(i w t)``, a motion is ``Re motion * exp(i w t)``.

    Attributes
    ----------
    source
        What to call the table in messages.
    speeds, headings, frequencies
        Ascending, in m/s, degrees and rad/s. A heading is where the waves go, from the bow towards port, in
        [0, 360): 180 is a head sea. Frequencies are those of the waves, not of encounter.
    motions
        Complex, of shape (speeds, headings, frequencies, 6).
    depth
        The water depth in m for which it was computed, if known.
    faults
        What the reader found missing, to be told to whoever uses the table.
    """

    source: str
    speeds: Array
    headings: Array
    frequencies: Array
    motions: Array
    depth: float | None = None
    faults: tuple[str, ...] = ()

    def at_speed(self, speed: float) -> Array:
        """Return the motions at one speed, interpolated between the table's; refuse a speed beyond them."""
        nearest = int(np.argmin(np.abs(self.speeds - speed)))
        if abs(self.speeds[nearest] - speed) <= SPEED_TOLERANCE:
            return self.motions[nearest]
        if not self.speeds[0] < speed < self.speeds[-1]:
            covered = " to ".join(f"{each:.4g}" for each in np.unique(self.speeds[[0, -1]]))
            raise InputError(
                f"track.speed gives {speed:.4g} m/s through the water, but {self.source} covers only {covered} m/s: "
                "change the speed, or compute RAOs for it"
            )
        from scipy.interpolate import CubicHermiteSpline

        return CubicHermiteSpline(self.speeds, self.motions, steady_slopes(self.speeds, self.motions))(speed)

    def long_wave_ratios(self, depth: float) -> dict[str, complex]:
        """Compare the motions in the longest waves with those of a cork, which follows the surface.

        The ratios tend to 1. A motion is left out where the table cannot tell: all of them, if its longest waves
        are too short for the ship to heave with them.
        """
        motions, omega = self.motions[np.argmin(np.abs(self.speeds)), :, 0], self.frequencies[0]
        if np.abs(np.abs(motions[:, 2]) - 1).max() > 0.05:
            return {}
        k, beta = float(wavenumber(np.array([omega]), depth)[0]), np.radians(self.headings)
        cork = {"heave": np.ones_like(beta), "pitch": 1j * k * np.cos(beta)}
        if omega < 0.15:  # Ships roll in resonance with waves as long as 30 s.
            cork["roll"] = -1j * k * np.sin(beta)
        return {
            name: complex(np.vdot(ideal, motions[:, DOFS.index(name)]) / np.vdot(ideal, ideal))
            for name, ideal in cork.items()
            if np.abs(ideal).max() > 0.3 * k and motions[:, DOFS.index(name)].any()
        }

    def phase_offset(self, depth: float) -> float:
        """Estimate how far, in m, the motion origin lies ahead of or abaft where the waves' phase is taken.

        In very long waves heave lags by the wave's travel between the two. It is 0 where the table cannot tell.
        """
        omega, beta = self.frequencies[0], np.radians(self.headings)
        if omega > 0.21 or not self.long_wave_ratios(depth):
            return 0.0
        lag = np.angle(self.motions[np.argmin(np.abs(self.speeds)), :, 0, 2]) / wavenumber(np.array([omega]), depth)
        # Only the part that is odd fore and aft counts: damping lags heave alike at every heading.
        cosine = np.cos(beta) - np.cos(beta).mean()
        return float(abs(lag @ cosine) / (cosine @ cosine)) if np.ptp(cosine) > 0.5 else 0.0
