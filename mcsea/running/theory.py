"""The ``theory`` group of a case: every method that applies, side by side."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import xarray as xr

from mcsea.running import events
from mcsea.statistics.theory_linear import curve_levels, linear_theory, sea_theory

if TYPE_CHECKING:
    from mcsea.files.case import Case


def _of_crossings(case: Case) -> Iterator[xr.Dataset]:
    scene, target = case.scene, case.target
    if target is None:
        return
    if target.signal == "force":
        from mcsea.statistics.theory_force import force_theory

        yield force_theory(scene, target)
        return
    levels = curve_levels(scene, target)
    if scene.route is not None:
        from mcsea.statistics.theory_route import route_theory

        yield route_theory(scene, target, levels)
        return
    yield linear_theory(scene, target, levels)
    if scene.sea.order == 2:
        from mcsea.statistics.theory_second import second_theory

        yield second_theory(scene, target, levels)
    if target.load or target.signal == "relative":
        from mcsea.statistics.theory_ship import ship_theory

        yield ship_theory(scene, target, *events.exposure_and_risk(case))
    if (lags := events.history_lags(case)) is not None:
        from mcsea.statistics.theory_history import history_theory

        yield history_theory(scene, target, lags)


def _of_parts(case: Case) -> Iterator[xr.Dataset]:
    if case.waves is not None:
        from mcsea.running.waves_part import WavesPart

        yield WavesPart(case).theory()
    if case.fatigue is not None:
        from mcsea.running.fatigue_part import FatiguePart

        yield FatiguePart(case, events.make_signal(case)).theory()


def side_by_side(groups: list[xr.Dataset]) -> xr.Dataset:
    """Merge datasets over the union of their methods, in the order in which those first appear."""
    methods = list(dict.fromkeys(name for each in groups if "method" in each.dims for name in each["method"].values))
    aligned = [each.reindex({"method": methods}) if "method" in each.dims else each for each in groups]
    return xr.merge(aligned, compat="no_conflicts", join="exact", combine_attrs="override").assign_attrs(
        {key: value for each in groups for key, value in each.attrs.items()}
    )


def theory(case: Case) -> xr.Dataset:
    """Compute the theory of a case that has no sweep."""
    if case.climate is not None:
        from mcsea.running.climate import ClimateJob

        return ClimateJob(case.seeded(0)).theory()
    return side_by_side([sea_theory(case.scene.sea), *_of_crossings(case), *_of_parts(case)])
