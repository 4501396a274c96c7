"""The laws of individual waves in a scene: closed forms, and joint densities of length or period and height."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from analytic.grid_density import GridDensity
from analytic.law import Law
from analytic.palm import PalmLaw
from analytic.wave_shapes import CrestShapes, WaveShapes
from analytic.waves import WaveCentres
from mcsea.physics.arrays import Array
from mcsea.physics.components import cos_sin
from mcsea.physics.scene import Scene
from mcsea.statistics.labels import labelled, per

SHARES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 0.999)
"""The shares of the waves that the stored contour levels enclose."""
_POINTS, _SAMPLES = 40, 512
_CURVE_POINTS = 201

_CENTRES = {
    "slope": ("1", "slope of the surface at the wave's centre"),
    "velocity": ("m s-1", "velocity of the wave's centre over the ground"),
    "half_wavelength": ("m", "distance from crest to trough"),
    "height": ("m", "wave height"),
    "crest": ("m", "elevation of the crest behind the centre"),
    "trough": ("m", "elevation of the trough ahead of the centre"),
    "crest_distance": ("m", "distance from the centre back to the crest"),
    "trough_distance": ("m", "distance from the centre on to the trough"),
}
_IN_TIME = {
    "period": ("s", "wave period"),
    "crest_period": ("s", "crest period"),
    "height": ("m", "wave height"),
    "crest": ("m", "crest height"),
    "trough": ("m", "elevation of the trough"),
    "slope": ("1", "slope of the surface in the mean wave direction at the up-crossing"),
}
QUANTITIES = {"space": _CENTRES, "overtaking": _CENTRES, "time": _IN_TIME}
"""The units and long name of what each observer measures of a wave."""


def line_spectrum(scene: Scene, direction: float) -> tuple[Array, Array, Array]:
    """Return the variances, wavenumbers along a line and frequencies at a fixed point of the linear sea."""
    waves, (cos, sin), (u, v) = scene.sea.components, cos_sin(direction), scene.sea.drift
    return waves.variance, waves.kx * cos + waves.ky * sin, waves.omega + waves.kx * u + waves.ky * v


def wave_centres(scene: Scene, direction: float) -> WaveCentres | None:
    """Return the closed forms along a line towards `direction` in radians, or None if it runs along every crest."""
    variance, along, frequency = line_spectrum(scene, direction)
    if variance @ along**2 <= 1e-6 * (variance @ scene.sea.components.k**2):
        return None
    return WaveCentres.from_spectrum(variance, along, frequency)


def encounter_frequencies(scene: Scene) -> Array:
    """Return the signed frequency in rad/s at which a straight track meets each of the sea's components."""
    return scene.harmonics(scene.sea.components).encounter


def zero_crossing_rate(scene: Scene) -> float:
    """Return how many waves of the linear sea a straight track meets in a second."""
    square = np.average(encounter_frequencies(scene) ** 2, weights=scene.sea.components.variance)
    return math.sqrt(square) / (2 * math.pi)


def _law(name: str, described: tuple[str, str], law: Law, tails: tuple[float, float]) -> dict[str, Any]:
    """Tabulate a law between two quantiles, or to the ends of its support where it has them."""
    (units, about), dim = described, f"wave_{name}_value"
    ends = np.where(np.isfinite(law.support()), law.support(), law.ppf([tails[0], 1 - tails[1]]))
    values = np.linspace(ends[0], ends[1], _CURVE_POINTS)
    return {
        dim: labelled(dim, values, units, about),
        f"wave_{name}_pdf": labelled(dim, law.pdf(values), per(units), f"Gaussian density of {about}"),
        f"wave_{name}_cdf": labelled(dim, law.cdf(values), "1", f"Gaussian distribution function of {about}"),
    }


def _slope(described: tuple[str, str], law: Law) -> dict[str, Any]:
    mean = labelled((), law.mean(), "1", f"Gaussian mean {described[1]}")
    return _law("slope", described, law, (1e-5, 1e-5)) | {"wave_slope_mean": mean}


def _joint(described: Mapping[str, tuple[str, str]], densities: Mapping[str, GridDensity]) -> dict[str, Any]:
    """Describe densities of the two variables in `described` that share a grid, with one for each model."""
    data = {
        "wave_model": labelled("wave_model", list(densities), "1", "model of the sea"),
        "wave_share": labelled("wave_share", SHARES, "1", "share of the waves within a contour"),
    }

    def put(name: str, dims: tuple[str, ...], estimates: list[Any], units: str, about: str) -> None:
        values, errors = zip(*estimates, strict=True)
        data[name] = labelled(("wave_model", *dims), values, units, about)
        data[f"{name}_se"] = labelled(("wave_model", *dims), errors, units, f"standard error of {about}")

    models, dims = list(densities.values()), tuple(f"wave_{name}_value" for name in described)
    for index, (name, (units, about)) in enumerate(described.items()):
        data[dims[index]] = labelled(dims[index], (models[0].x, models[0].y)[index].nodes, units, about)
        marginals = [each.marginal(index) for each in models]
        put(f"wave_{name}_pdf", (dims[index],), marginals, per(units), f"density of {about}")
        put(f"wave_{name}_mean", (), [np.array(each.mean())[:, index] for each in models], units, f"mean {about}")
    (across, first), (_, second) = described.values()
    units, about = "m-2" if across == "m" else "m-1 s-1", f"joint density of {first} and {second}"
    put("wave_joint_pdf", dims, [(each.values, each.error) for each in models], units, about)
    put("wave_joint_mass", (), [each.mass() for each in models], "1", f"integral of the {about}")
    levels = [each.levels(SHARES) for each in models]
    data["wave_joint_contour"] = labelled(("wave_model", "wave_share"), levels, units, f"contour level of the {about}")
    return data


def _of_centres(scene: Scene, overtaking: bool, direction: float, density: bool) -> dict[str, Any]:
    centres, speed = wave_centres(scene, direction), scene.speed if overtaking else None
    units, about = ("s-1", "rate of overtaking waves") if overtaking else ("m-1", "number of waves in a metre")
    data = {"wave_rate": labelled((), centres.rate(speed) if centres else 0.0, units, f"Gaussian {about}")}
    if centres is None:
        return data
    data |= _slope(_CENTRES["slope"], centres.slope(speed))
    data |= _law("velocity", _CENTRES["velocity"], centres.velocity(speed), (0.005, 0.05 if overtaking else 0.005))
    if density and not (overtaking and outruns_the_waves(scene, direction)):
        joint = WaveShapes(*line_spectrum(scene, direction), speed).density(points=_POINTS, samples=_SAMPLES)
        data |= _joint({name: _CENTRES[name] for name in ("half_wavelength", "height")}, {"gaussian": joint})
    return data


def outruns_the_waves(scene: Scene, direction: float) -> bool:
    """Tell whether the observer is faster than 99% of the centres along its line, and than 99% of the variance."""
    centres, (variance, along, frequency) = wave_centres(scene, direction), line_spectrum(scene, direction)
    faster = variance @ (along * (frequency - scene.speed * along) > 0) / variance.sum()
    return centres is not None and max(float(centres.velocity().sf(scene.speed)), faster) < 0.01


def _in_time(scene: Scene, direction: float, density: bool) -> dict[str, Any]:
    variance, along, _ = line_spectrum(scene, direction)
    frequency = encounter_frequencies(scene)
    data = {"wave_rate": labelled((), zero_crossing_rate(scene), "s-1", "Gaussian rate of zero-crossing waves")}
    if wave_centres(scene, direction) is not None:
        transfers = np.array([np.ones(len(along)), 1j * frequency, -1j * along])
        covariance = ((transfers * variance) @ transfers.conj().T).real
        data |= _slope(_IN_TIME["slope"], PalmLaw(covariance, 0.0).marginal(2))
    if not density:
        return data
    gaussian = CrestShapes(variance, frequency)
    if scene.sea.order == 1:
        joints = {"gaussian": gaussian.density(points=_POINTS, samples=_SAMPLES)}
    else:
        from mcsea.statistics.theory_second import second_order_curve

        # The transformed crests are the higher, so their grid serves both.
        model = CrestShapes(variance, frequency, second_order_curve(scene))
        joint = model.density(points=_POINTS, samples=_SAMPLES)
        joints = {"gaussian": gaussian.density(joint.x, joint.y, samples=_SAMPLES), "transformed": joint}
    return data | _joint({name: _IN_TIME[name] for name in ("crest_period", "crest")}, joints)


def waves_theory(scene: Scene, observer: str, direction: float | None = None, density: bool = True) -> xr.Dataset:
    """Compute the laws of the waves that an observer finds.

    They are those of the linear sea, but for the transformed model of the crests of a second-order one.

    Parameters
    ----------
    scene
        The sea and a straight track.
    observer
        "space", "overtaking" or "time".
    direction
        Of the line along which slopes and distances are taken, in radians. By default that of the mean wave.
    density
        Whether to integrate the joint density, which takes a few seconds.
    """
    direction = scene.sea.towards if direction is None else direction
    if observer == "time":
        return xr.Dataset(_in_time(scene, direction, density))
    return xr.Dataset(_of_centres(scene, observer == "overtaking", direction, density))
