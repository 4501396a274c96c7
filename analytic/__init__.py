"""Probability theory on plain arrays: moments, covariances and quadratic forms in, laws out.

The names listed here are the public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    name: module
    for module, names in {
        "errors": "ApproximationWarning",
        "law": "Law",
        "gaussian": "rice_rate least_crossing_speed high_speed_rate",
        "palm": "PalmLaw RayleighNormal",
        "slepian": "Slepian",
        "quadratic": "QuadraticForm FormPair",
        "marginal": "QuadraticLaw",
        "saddlepoint": "saddlepoint_rate saddlepoint_density",
        "inversion": "exact_rate",
        "edgeworth": "Cumulants EdgeworthLaw edgeworth_rate",
        "extremes": "RateCurve forristall_crests",
        "ochi": "Ochi",
        "waves": "WaveCentres",
        "wave_shapes": "WaveShapes CrestShapes",
        "grid_density": "GridDensity",
        "rind": "gaussian_expectation",
        "morison": "MorisonForce",
        "morison_palm": "ForcePalm",
        "fatigue": "SNCurve narrow_band_damage crossing_damage",
    }.items()
    for name in names.split()
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analytic' has no attribute {name!r}")
    return getattr(import_module(f"analytic.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
