"""Choose one time and one site from a file of spectra, or say what there is to choose from."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.files.dates import parse_time, spell
from mcsea.physics.arrays import Array

Time = str | dt.date | np.datetime64 | None
Site = int | str | Sequence[float] | None
_EARTH_RADIUS = 6371.0


def listing(choices: Sequence[str], most: int = 10) -> str:
    """List choices, leaving out the middle of a long list."""
    return ", ".join(choices if len(choices) <= most else [*choices[:3], "...", *choices[-2:]])


def refuse_key(where: str, key: str, value: object, reason: str) -> None:
    """Refuse a key that was given but does not apply."""
    if value is not None:
        raise InputError(f"sea.{key} does not apply, since {where} {reason}: remove it")


def choose_time(where: str, times: Array, time: Time) -> int:
    """Return the index of `time`, which may leave out the seconds."""
    times = times.astype("datetime64[us]")
    if time is None:
        if len(times) == 1:
            return 0
        ordered = np.sort(times)
        shown = ordered if len(times) <= 11 else np.r_[ordered[:9], ordered[-2:]]
        raise InputError(f"{where} holds {len(times)} times: set sea.time to one of {listing([*map(spell, shown)])}")
    wanted = parse_time(time, "sea.time")
    seconds = np.nan_to_num(np.abs((times - wanted) / np.timedelta64(1, "s")), nan=np.inf)
    nearest = np.argsort(seconds, kind="stable")
    if seconds[nearest[0]] >= 60:
        raise InputError(
            f"sea.time = {spell(wanted)} is not in {where}, which runs from {spell(np.nanmin(times))} to "
            f"{spell(np.nanmax(times))} UTC: the nearest is {' or '.join(map(spell, np.unique(times[nearest[:2]])))}"
        )
    if (times == times[nearest[0]]).sum() > 1:
        warn(f"{where} lists {spell(wanted)} more than once: the first is used")
    return int(nearest[0])


def _kilometres(x: Array, y: Array, x0: float, y0: float) -> Array:
    if np.nanmax(np.abs(x)) > 360 or np.nanmax(np.abs(y)) > 90:
        distance = np.hypot(x - x0, y - y0) / 1000
    else:
        lon, lat, lat0 = np.radians(x - x0), np.radians(y), np.radians(y0)
        haversine = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin(lon / 2) ** 2
        distance = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    return np.nan_to_num(distance, nan=np.inf)


def choose_site(where: str, labels: list[list[str]], count: int, lon: Array, lat: Array, site: Site) -> int:
    """Return the index of a site, given by any of its `labels` or as the position nearest to it."""
    placed = bool(np.isfinite(lon + lat).any())

    def describe(i: int) -> str:
        position = [f"[{lon[i]:.7g}, {lat[i]:.7g}]"] if placed else []
        return " at ".join([*(names[i] for names in labels[:1]), *position])

    choices = listing([describe(i) for i in (range(count) if count <= 11 else [*range(9), count - 2, count - 1])])
    if site is None:
        if count == 1:
            return 0
        raise InputError(f"{where} holds {count} sites: set sea.site to a name or a [lon, lat], from {choices}")
    if isinstance(site, str | int | np.integer):
        for names in labels:
            folded = [name.casefold() for name in names]
            if str(site).strip().casefold() in folded:
                return folded.index(str(site).strip().casefold())
    elif placed and len(site) == 2:
        distance = _kilometres(lon, lat, *site)
        best = int(distance.argmin())
        spacing = np.sort(_kilometres(lon, lat, lon[best], lat[best]))[1] if count > 1 else 0
        if distance[best] > max(spacing, 50):
            raise InputError(
                f"sea.site = {list(site)} is {distance[best]:.0f} km from the nearest site in {where}, "
                f"{describe(best)}: give it as [lon, lat]"
            )
        if distance[best] > 1:
            warn(f"the nearest site to {list(site)} in {where} is {describe(best)}, {distance[best]:.0f} km away")
        return best
    raise InputError(f"sea.site = {site} is not in {where}: choose from {choices or 'no named site, so remove it'}")
