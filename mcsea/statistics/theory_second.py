"""Second-order theory for a scene: exact, saddlepoint and Edgeworth rates, and the Edgeworth laws of the marks."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.edgeworth import Cumulants, EdgeworthLaw, edgeworth_rate
from analytic.extremes import RateCurve, forristall_crests
from analytic.inversion import exact_rate
from analytic.marginal import QuadraticLaw
from analytic.quadratic import FormPair, QuadraticForm
from analytic.reduction import reduced
from analytic.saddlepoint import saddlepoint_rate
from mcsea.errors import warn
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import G, wavenumber
from mcsea.physics.scene import Scene
from mcsea.physics.sea import SeaState
from mcsea.physics.target import Target
from mcsea.statistics.labels import labelled, per
from mcsea.statistics.quadratic_forms import quadratic_forms

if TYPE_CHECKING:
    import xarray as xr

METHODS = ("saddlepoint", "edgeworth", "exact")
_CURVE_TOLERANCE = 1e-3
_CURVE_SPAN = np.linspace(-5.0, 9.0, 71)
"""The levels of `second_order_curve`, in standard deviations."""


def signal_pair(scene: Scene, signal: str = "eta", speed: str | None = None) -> FormPair:
    """Return a variable and its rate of change along the track, or another derivative, in few Gaussian variables."""
    names = [signal, speed or f"{signal}_dot"]
    return reduced(FormPair(*quadratic_forms(scene, names).values()))


def second_order_rate(scene: Scene, target: Target) -> Array:
    """Return the exact rate of the target's crossings at each of its levels, in 1/s."""
    return exact_rate(signal_pair(scene, target.signal), target.levels, target.direction, target.min_speed)


def second_order_curve(scene: Scene, signal: str = "eta", speed: str | None = None) -> RateCurve:
    """Return the exact up-crossing rates from 5 standard deviations below the mean to 9 above it.

    They are per second along the track or, with a slope such as ``eta_x`` for `speed`, per metre.
    """
    pair = signal_pair(scene, signal, speed)
    levels = pair.signal.std() * _CURVE_SPAN
    return RateCurve(levels, exact_rate(pair, levels, tolerance=_CURVE_TOLERANCE))


def forristall_law(sea: SeaState) -> Any:
    """Return Forristall's law of crest heights in m, at a point at rest in the water."""
    waves = sea.components
    omega = np.average(waves.omega, weights=waves.variance)
    ursell = sea.hm0 / (float(wavenumber(omega, sea.depth)) ** 2 * sea.depth**3)
    return forristall_crests(sea.hm0, sea.hm0 * omega**2 / (2 * np.pi * G), ursell, long_crested=sea.long_crested)


def second_theory(scene: Scene, target: Target, curve_levels: Array) -> xr.Dataset:
    """Return the methods ``saddlepoint``, ``edgeworth`` and ``exact``. What a method does not give is NaN."""
    import xarray as xr

    from mcsea.statistics.theory_linear import lawful_marks

    marks = lawful_marks(target)
    forms = quadratic_forms(scene, list(dict.fromkeys([target.signal, *marks])))
    whole = FormPair(forms[target.signal], forms[target.speed])
    pair, cumulants = reduced(whole), Cumulants.of([whole.signal, whole.rate])
    levels, kind = np.array(target.levels, float), (target.direction, target.min_speed)
    approximate = np.split(saddlepoint_rate(pair, np.append(levels, curve_levels), *kind), [len(levels)])
    rates = [approximate[0], edgeworth_rate(cumulants, levels, *kind), exact_rate(pair, levels, *kind)]
    curves = [
        approximate[1],
        edgeworth_rate(cumulants, curve_levels, *kind, warn=False),
        exact_rate(pair, curve_levels, *kind, tolerance=_CURVE_TOLERANCE),
    ]
    signal, along = scene.variable(target.signal), ("method", "curve_level")
    skewness = cumulants.third[0, 0, 0] / whole.signal.std() ** 3
    density = _only("exact", QuadraticLaw(pair.signal).pdf(curve_levels))
    data = {
        "rate": labelled(("method", "level"), rates, "s-1", "crossing rate"),
        "rate_curve": labelled(along, curves, "s-1", "crossing rate"),
        "mean": labelled("method", np.zeros(3), signal.units, f"mean of {signal.long_name}"),
        "std": labelled("method", [whole.signal.std()] * 3, signal.units, f"standard deviation of {signal.long_name}"),
        "skewness": labelled("method", [skewness] * 3, "1", f"skewness of {signal.long_name}"),
        "pdf": labelled(along, density, per(signal.units), f"density of {signal.long_name}"),
    }
    coords = {
        "method": labelled("method", METHODS, "1", "theory"),
        "level": labelled("level", levels, signal.units, "level"),
        "curve_level": labelled("curve_level", curve_levels, signal.units, "level"),
    }
    if target.min_speed == 0:
        data |= _crests(scene, target, curve_levels, curves)
    laws, values = _mark_laws(scene, target, whole, {name: forms[name] for name in marks}, rates[1])
    return xr.Dataset(data | laws, coords | values)


def _only(method: str, values: Any) -> Array:
    rows = np.full((len(METHODS), *np.shape(values)), np.nan)
    rows[METHODS.index(method)] = values
    return rows


def _crests(scene: Scene, target: Target, levels: Array, curves: list[Array]) -> dict[str, Any]:
    """Give what follows from each curve of rates, over the levels at which it is positive."""
    bounds, gaussian = np.full((2, len(curves), len(levels)), np.nan)
    for index, rates in enumerate(curves):
        with suppress(ValueError):  # A curve that misses its peak, or has several, gives none.
            curve = RateCurve(levels, rates)
            spanned = np.isin(levels, curve.levels)
            bounds[index, spanned] = curve.crest_bound(curve.levels)
            gaussian[index, spanned] = curve.transform(curve.levels)
    along = ("method", "curve_level")
    data = {
        "crest_bound": labelled(along, bounds, "1", "upper bound on the share of crests above the level"),
        "gaussian_level": labelled(along, gaussian, "1", "standard Gaussian level that is crossed as often"),
    }
    if target.signal == "eta" and scene.velocity == (0.0, 0.0):
        data["forristall_crest_exceedance"] = labelled(
            "curve_level", forristall_law(scene.sea).sf(levels), "1", "Forristall's share of crests above the level"
        )
    return data


def _mark_laws(
    scene: Scene, target: Target, pair: FormPair, forms: dict[str, QuadraticForm], rates: Array
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the Edgeworth laws at the levels whose Edgeworth `rates` are positive, and warn once of the unreliable."""
    from mcsea.statistics.theory_linear import mark_values

    data: dict[str, Any] = {}
    coords, by_level = {}, ("method", "level")
    doubtful: dict[str, list[float]] = {}
    worst = 0.0
    for name, form in forms.items():
        mark, values = scene.variable(name), mark_values(scene, target, name)
        cumulants = Cumulants.of([pair.signal, pair.rate, form])
        summaries, densities = (np.full((len(target.levels), size), np.nan) for size in (3, len(values)))
        for index in np.flatnonzero(rates > 0):
            level = target.levels[index]
            if form.std() == 0:
                summaries[index] = 0.0
                continue
            try:
                law = EdgeworthLaw(cumulants, level, target.direction, target.min_speed, warn=False)
            except ValueError:  # The level fixes this mark, so it has no density.
                continue
            summaries[index], densities[index] = (law.mean(), law.std(), law.negative_mass), law.pdf(values)
            if not law.reliable:
                doubtful.setdefault(name, []).append(level)
                worst = max(worst, law.negative_mass)
        mean, std, negative = (_only("edgeworth", column) for column in summaries.T)
        about, axis = f"{mark.long_name} at a crossing", f"{name}_value"
        coords[axis] = labelled(axis, values, mark.units, mark.long_name)
        data |= {
            f"{name}_mean": labelled(by_level, mean, mark.units, f"mean {about}"),
            f"{name}_std": labelled(by_level, std, mark.units, f"deviation of {about}"),
            f"{name}_pdf": labelled(
                (*by_level, axis), _only("edgeworth", densities), per(mark.units), f"density of {about}"
            ),
            f"{name}_negative_mass": labelled(by_level, negative, "1", f"negative mass in the density of {about}"),
        }
    if doubtful:
        nearest = min((level for levels in doubtful.values() for level in levels), key=abs)
        negative_mass = f", with negative mass up to {worst:.2g}" if worst > 1e-6 else ""
        warn(
            f"The Edgeworth laws of {', '.join(doubtful)} are unreliable at some levels, the nearest to the mean being "
            f"{nearest:g}{negative_mass}: take those laws from simulation, which this does not affect."
        )
    return data, coords
