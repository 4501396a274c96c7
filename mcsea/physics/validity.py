"""Where the wave theories hold."""

import math
from dataclasses import replace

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
IMPOSSIBLY_STEEP = 0.1
DEPTH_LIMITED = 0.6
"""Hm0 over the depth, above which the bed breaks the waves."""
_CUT_VARIANCE = 0.05


def check_possible(sea: SeaState) -> None:
    """Warn of a sea that is higher than its period or its depth can carry."""
    if sea.order == 1 and (steepness := _steepness_and_ursell(sea)[0]) > IMPOSSIBLY_STEEP:
        warn(
            f"The sea's steepness, Hm0 over the peak wavelength, is {steepness:.2g}: real seas break before "
            f"{IMPOSSIBLY_STEEP:g}. Check sea.hs and sea.tp."
        )
    if sea.hm0 > DEPTH_LIMITED * sea.depth:
        warn(
            f"Hm0 is {sea.hm0 / sea.depth:.2g} of the depth, above {DEPTH_LIMITED:g}: waves break on the bed before "
            "they grow so high, which no theory here describes. Check sea.hs and sea.depth."
        )


def _steepness_and_ursell(sea: SeaState) -> tuple[float, float]:
    wavelength = 2 * math.pi / float(wavenumber(2 * math.pi / sea.tp, sea.depth))
    return sea.hm0 / wavelength, sea.hm0 * wavelength**2 / sea.depth**3


def check_second_order(sea: SeaState) -> None:
    """Warn if a second-order sea is too steep, too shallow or too long in the tail. A linear sea always passes."""
    if sea.order != 2:
        return
    if sea.fixed_frame_velocity:
        raise InputError(
            'current.interaction = "published" does not satisfy the free-surface conditions, so it has no second '
            'order: use "intrinsic", or sea.order = 1'
        )
    parts = [replace(sea, systems=(system,)) for system in sea.systems] if len(sea.systems) > 1 else []
    steepness, ursell = np.max([_steepness_and_ursell(each) for each in (sea, *parts)], axis=0)
    if steepness > STEEPEST:
        warn(
            f"The sea's steepness, Hm0 over the peak wavelength, is {steepness:.3f}, above {STEEPEST:.3f}: its larger "
            "waves break, which second-order theory leaves out."
        )
    if ursell > LARGEST_URSELL:
        warn(
            f"The sea's Ursell number is {ursell:.0f}, above {LARGEST_URSELL:.0f}: the water is too shallow for "
            "second-order theory, which overstates the bound waves and puts false crests in the troughs."
        )
    advised, waves = float(frequency(2 / sea.hm0, sea.depth)), sea.components
    for key in ("sum_cutoff", "difference_cutoff"):
        cut = np.average(waves.omega > getattr(sea, key), weights=waves.variance)
        if cut > _CUT_VARIANCE and getattr(sea, key) < 0.9 * advised:
            warn(
                f"sea.{key} keeps {cut:.0%} of the variance out of that interaction, so high crests and their rates "
                f"may be far out: raise it to about {advised:.2f} rad/s."
            )
    if (tail := _shortest_wavenumber(sea) * sea.hm0 / 4) > LONGEST_TAIL:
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
