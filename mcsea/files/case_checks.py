"""Doubts and refusals that rest on several tables of a case at once."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.validity import check_possible, check_second_order
from mcsea.statistics.covariance import covariance

if TYPE_CHECKING:
    from mcsea.files.case import Case

_WIDER_TRIM = 0.001
_TAIL_MATTERS = 0.02


def _check_tail(case: Case) -> None:
    """Warn if a slam study leans on the short waves that the default band leaves out."""
    if not (case.vessel or case.load) or case.signal == "force" or case.scene.route is not None:
        return
    if not any("trim" in part.defaults() for part in case.sea.parts()):
        return
    names = [case.signal, f"{case.signal}_dot", "eta_x", "eta_y"]
    usual, wider = (
        np.diag(covariance(replace(case.scene, sea=replace(sea.resolve(), drift=case.scene.sea.drift)), names))
        for sea in (case.sea, case.sea.replace(trim=_WIDER_TRIM))
    )
    ratios = {name: wider[index] / usual[index] for index, name in enumerate(names[:2])}
    if case.load and case.load.deadrise is not None:
        ratios["the slope"] = wider[2:].sum() / usual[2:].sum()
    rises = [f"{name} by {ratio**0.5 - 1:.0%}" for name, ratio in ratios.items() if ratio**0.5 > 1 + _TAIL_MATTERS]
    if rises:
        warn(
            f"The default band cuts short waves that matter here: sea.trim = {_WIDER_TRIM:g} would raise the deviation "
            f"of {', and of '.join(rises)}. Rare events and loads would rise by more, so choose the band with sea.trim "
            "or sea.omega_range."
        )


def check_scene(case: Case) -> None:
    """Check the sea of a case against its theory, its levels and its ship."""
    sea = case.scene.sea
    if case.signal == "eta" and case.crossings and (lowest := case.crossings.levels[0]) <= -sea.depth:
        raise InputError(f"crossings.levels: {lowest:g} m is at or below the bed, at {-sea.depth:g} m: raise it")
    if case.vessel and case.current and case.current.interaction == "superposed":
        raise InputError(
            'current.interaction = "superposed" has no one speed through the water, which RAOs need: use "intrinsic"'
        )
    check_possible(sea)
    check_second_order(sea)
    _check_tail(case)
