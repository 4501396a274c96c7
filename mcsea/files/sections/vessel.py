"""The ``[vessel]`` table: a ship's RAOs, and the point on it that meets the water."""

import hashlib
import math
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_serializer

from mcsea.errors import InputError, warn
from mcsea.files.rao import EXAMPLE, read_rao
from mcsea.files.sections.base import Listed, Number, Positive, Section
from mcsea.physics.rao import SPEED_TOLERANCE, RaoTable
from mcsea.physics.scene import Scene
from mcsea.physics.ship import Ship

_WIDEST_SPEED_STEP = 3.1
_DOUBT = 0.01
_LARGEST_OFFSET = 2.0
_ship = lru_cache(maxsize=16)(Ship)
"""Sweeps and climates meet the same ship in many seas, and its splines are costly."""


def _source(value: Any) -> Any:
    if isinstance(value, str | Path):
        path = Path(value).expanduser()
        return EXAMPLE if path.name.lower() == EXAMPLE and not path.is_file() else path.absolute()
    if not hasattr(value, "coords"):
        raise ValueError('should be a file name, "example", or a Capytaine dataset')
    return value


def _point(value: tuple[float, ...]) -> tuple[float, ...]:
    if len(value) not in (2, 3):
        raise ValueError("should be [forward, to port] or [forward, to port, up], in metres")
    return value


class Vessel(Section):
    """A ship, and a point on it.

    Parameters
    ----------
    rao
        A VERES ``.re1``, WAMIT ``.4``, Capytaine ``.nc`` or CSV file; a Capytaine dataset; or ``"example"``.
    point
        Metres forward of and to port of the RAOs' motion origin. A third number is the height above that origin,
        which changes only the point's horizontal motion.
    length_scale
        WAMIT's ULEN in m. It may be left out if the longest waves in the file show that it is 1.
    """

    table: ClassVar[str] = "vessel"
    path_keys: ClassVar[tuple[str, ...]] = ("rao",)

    rao: Annotated[Any, BeforeValidator(_source)]
    point: Annotated[tuple[Annotated[Number, Field(ge=-1000, le=1000)], ...], Listed, AfterValidator(_point)]
    length_scale: Positive | None = None

    @field_serializer("rao", when_used="json")
    def _name(self, rao: Any) -> str:
        if isinstance(rao, str | Path):
            return str(rao)
        table = self.read()
        parts = (table.speeds, table.headings, table.frequencies, table.motions.astype("c8"))
        return f"dataset {hashlib.sha256(b''.join(part.tobytes() for part in parts)).hexdigest()[:16]}"

    def read(self) -> RaoTable:
        """Return the RAOs, converted to mcsea's convention."""
        return read_rao(self.rao, self.length_scale) if isinstance(self.rao, str | Path) else self._converted

    @cached_property
    def _converted(self) -> RaoTable:
        return read_rao(self.rao, self.length_scale)

    def resolve(self, speed: float) -> Ship:
        """Return the ship at `speed` through the water, in m/s."""
        x, y, z = (*self.point, 0.0)[:3]
        return _ship(self.read(), speed, (x, y, z))

    def check(self, case: Any) -> None:
        """Refuse a case that the table does not cover, and warn of one that it covers poorly."""
        if case.track is not None and case.track.route is not None:
            raise InputError("[vessel] needs a straight track, as RAOs hold for a steady course: remove track.route")
        if case.climate is None:
            for doubt in doubts(case.scene):
                warn(doubt)


def doubts(scene: Scene) -> list[str]:
    """List the reasons not to trust a ship's table in a scene."""
    ship, depth = scene.ship, scene.sea.depth
    assert ship is not None
    table = ship.table
    found = [f"vessel.rao: {table.source} {fault}" for fault in table.faults]
    waves = scene.quadrature()
    share = ship.doubt(waves, scene.harmonics(waves).encounter, scene.heading)
    if share > _DOUBT:
        found.append(
            f"vessel.rao: {table.source} covers {table.frequencies[0]:.3g} to {table.frequencies[-1]:.3g} rad/s, and "
            f"waves outside that leave about {share:.0%} of the relative motion's variance in doubt: extend the table"
        )
    if table.depth is not None and abs(math.tanh(table.depth / 50) - math.tanh(depth / 50)) > 0.02:
        found.append(
            f"vessel.rao: {table.source} is for a depth of {table.depth:g} m, but sea.depth is {depth:g}: match them"
        )
    elif faults := {n: r for n, r in table.long_wave_ratios(depth).items() if abs(r - 1) > 0.3 + 0.6 * (n == "roll")}:
        name, ratio = next(iter(faults.items()))
        found.append(
            f"vessel.rao: in its longest waves the ship of {table.source} does not follow the surface ({name} is "
            f"{abs(ratio):.3g} times a cork's, at a phase of {np.degrees(np.angle(ratio)):.0f} degrees): "
            "check the file's units, axes, phase convention and water depth"
        )
    elif (offset := table.phase_offset(depth)) > _LARGEST_OFFSET:
        found.append(
            f"vessel.rao: {table.source} seems to take the waves' phase about {offset:.0f} m from its motion origin, "
            "which spoils the relative motion: put the two at one place, or give Capytaine 3's whole dataset"
        )
    above = int(np.searchsorted(table.speeds, ship.speed))
    if np.abs(table.speeds - ship.speed).min() > SPEED_TOLERANCE:
        low, high = table.speeds[above - 1 : above + 1]
        if high - low > _WIDEST_SPEED_STEP:
            found.append(
                f"vessel.rao: {ship.speed:.3g} m/s is interpolated between {low:.3g} and {high:.3g} m/s, which "
                "flattens resonances: compute RAOs nearer that speed"
            )
    aside = scene.velocity[1] * math.cos(scene.heading) - scene.velocity[0] * math.sin(scene.heading)
    if abs(aside) > 0.1 * max(abs(ship.speed), 3.0):
        found.append(f"vessel.rao: the current sets the ship sideways at {abs(aside):.2g} m/s, which RAOs leave out")
    return found
