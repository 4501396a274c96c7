"""Where second-order theory holds."""

import math

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.dispersion import frequency, wavenumber
from mcsea.physics.sea import SeaState

STEEPEST = 1 / 15
"""Hm0 over the peak wavelength, above which the larger waves break."""
LARGEST_URSELL = 8 * math.pi**2 / 3
"""Hm0·λp²/depth³ at which a shallow Stokes wave of height Hm0 grows a false crest in its trough."""
LONGEST_TAIL = 1.0
"""The shortest interacting waves' wavenumber times the elevation's deviation, above which their bound waves exceed
them."""


def check_second_order(sea: SeaState) -> None:
    """Warn if a second-order sea is too steep, too shallow or too long in the tail. A linear sea always passes."""
    if sea.order != 2:
        return
    if sea.fixed_frame_velocity:
        raise InputError(
            'current.interaction = "published" does not satisfy the free-surface conditions, so it has no second '
            'order: use "intrinsic", or sea.order = 1'
        )
    wavelength = 2 * math.pi / float(wavenumber(2 * math.pi / sea.tp, sea.depth))
    if (steepness := sea.hm0 / wavelength) > STEEPEST:
        warn(
            f"The sea's steepness, Hm0 over the peak wavelength, is {steepness:.3f}, above {STEEPEST:.3f}: its larger "
            "waves break, which second-order theory leaves out."
        )
    if (ursell := sea.hm0 * wavelength**2 / sea.depth**3) > LARGEST_URSELL:
        warn(
            f"The sea's Ursell number is {ursell:.0f}, above {LARGEST_URSELL:.0f}: the water is too shallow for "
            "second-order theory, which overstates the bound waves and puts false crests in the troughs."
        )
    if (tail := _shortest_wavenumber(sea) * sea.hm0 / 4) > LONGEST_TAIL:
        advised = float(frequency(2 / sea.hm0, sea.depth))
        warn(
            f"The spectrum's tail is too long for second-order theory (k·σ is {tail:.2g} for the shortest waves that "
            f"interact, above {LONGEST_TAIL:g}), so slopes, accelerations and crossing rates are overstated: set "
            f"sea.sum_cutoff and sea.difference_cutoff to about {advised:.2f} rad/s."
        )


def _shortest_wavenumber(sea: SeaState) -> float:
    """Return the wavenumber in rad/m below which the waves that interact have 99% of their slope variance."""
    waves = sea.components
    waves = waves[waves.omega <= max(sea.sum_cutoff, sea.difference_cutoff)]
    if not len(waves):
        return 0.0
    return float(np.quantile(waves.k, 0.99, weights=waves.variance * waves.k**2, method="inverted_cdf"))
