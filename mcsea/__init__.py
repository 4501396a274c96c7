"""Monte Carlo seas: how often the sea crosses a point, and what the water is doing when it does.

The names listed here are the public interface. Each is imported when it is first used, so that importing the package
costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Case": "files.case",
    "Climate": "files.sections.climate",
    "Crossings": "files.sections.crossings",
    "Current": "files.sections.current",
    "Fatigue": "files.sections.fatigue",
    "Load": "files.sections.load",
    "Morison": "files.sections.morison",
    "Run": "files.sections.run",
    "Sea": "files.sections.sea",
    "System": "files.sections.system",
    "Track": "files.sections.track",
    "Vessel": "files.sections.vessel",
    "Waves": "files.sections.waves",
    "InputError": "errors",
    "McseaWarning": "errors",
    "RunError": "errors",
    "analyse": "running.analyse",
    "converge": "running.converge",
    "covariance": "running.generate",
    "export": "running.engine",
    "field": "running.generate",
    "generate": "running.generate",
    "open_store": "files.store",
    "report": "front.report",
    "run": "running.engine",
    "select": "running.sweep",
    "theory": "running.engine:write_theory",
    "estimate": "statistics.estimators:",
    "plot": "front.plot:",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcsea' has no attribute {name!r}")
    path, renamed, inner = _HOMES[name].partition(":")
    module = import_module(f"mcsea.{path}")
    globals()[name] = module if renamed and not inner else getattr(module, inner or name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
