"""Read a wave spectrum from any file that mcsea knows, telling its kind from its content."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import TYPE_CHECKING

from mcsea.errors import InputError
from mcsea.files import ndbc
from mcsea.files.selection import Site, Time, refuse_key
from mcsea.files.spectrum_bins import CONVENTIONS
from mcsea.files.spectrum_plain import read_plain
from mcsea.files.spectrum_texts import read_maker_text, swan_table, text_kind
from mcsea.files.table import Table
from mcsea.files.text import is_netcdf, read_text
from mcsea.physics.spectrum_table import SpectrumTable

if TYPE_CHECKING:
    import xarray as xr


def _choice(key: str, value: str | None, choices: tuple[str, ...]) -> str | None:
    if value is not None and value.strip().lower() not in choices:
        raise InputError(f"sea.{key} = {value}: choose from {', '.join(choices)}")
    return value and value.strip().lower()


def _read_self_describing(source: Path | xr.Dataset, text: str | None, time: Time, site: Site) -> SpectrumTable:
    if isinstance(source, Path) and text is not None and ndbc.is_ndbc(text):
        refuse_key(str(source), "site", site, "holds one buoy")
        return ndbc.read_ndbc(source, text, time)

    import xarray as xr

    from mcsea.files.netcdf import open_netcdf
    from mcsea.files.spectrum_datasets import read_dataset

    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name="efth")
    if isinstance(source, xr.Dataset):
        return read_dataset("the Dataset", source, time, site)
    if not isinstance(source, Path):
        raise InputError(f"a spectrum comes from a path or a wavespectra Dataset, not a {type(source).__name__}")
    if text is not None:
        return read_dataset(str(source), read_maker_text(str(text_kind(text)), source, text), time, site)
    with open_netcdf(source) as dataset:
        return read_dataset(str(source), dataset, time, site)


def read_spectrum(
    source: str | os.PathLike[str] | xr.Dataset,
    *,
    time: Time = None,
    site: Site = None,
    frequency_unit: str | None = None,
    direction_convention: str | None = None,
    depth: float | None = None,
) -> SpectrumTable:
    """Read one spectrum.

    Parameters
    ----------
    source : path or xarray.Dataset
        An NDBC, SWAN, WAVEWATCH III, ERA5, Spotter, Triaxys or Datawell file, a table of frequency and density, or a
        Dataset in wavespectra's convention.
    time : str or datetime, optional
        Needed if the source holds several times. UTC unless it has an offset.
    site : int, str or (float, float), optional
        Needed if the source holds several sites: a number or name as the source gives it, or longitude and latitude
        in degrees.
    frequency_unit : {"hz", "rad/s"}, optional
        For a plain table whose header does not say.
    direction_convention : {"coming_from", "going_to", "towards"}, optional
        For a plain table with directions. The first two are compass directions; ``towards`` is anticlockwise from +x.
    depth : float, optional
        Water depth in m, in place of any that the source states.

    Raises
    ------
    InputError
        If the source cannot be read, or the choice of spectrum, unit or convention is ambiguous.
    """
    frequency_unit = _choice("frequency_unit", frequency_unit, ("hz", "rad/s"))
    direction_convention = _choice("direction_convention", direction_convention, tuple(CONVENTIONS))
    origin = Path(source) if isinstance(source, str | os.PathLike) else source
    where = str(origin) if isinstance(origin, Path) else "the Dataset"
    text = read_text(origin) if isinstance(origin, Path) and not is_netcdf(origin) else None
    text = text and text.replace("\xa0", " ")
    if text is not None and not ndbc.is_ndbc(text) and text_kind(text) is None:
        if "SWAN version" in text[:500]:
            raise InputError(f"{where} is SWAN's table of parameters, not a spectrum: name the spectral file beside it")
        table = read_plain(Table(Path(where), text), frequency_unit, direction_convention)
        refuse_key(where, "time", time, "holds one spectrum")
        refuse_key(where, "site", site, "holds one spectrum")
    else:
        refuse_key(where, "frequency_unit", None if frequency_unit == "hz" else frequency_unit, "is in Hz")
        refuse_key(where, "direction_convention", direction_convention, "has a convention of its own")
        table = _read_self_describing(origin, text, time, site)
    return table if depth is None else dataclasses.replace(table, depth=depth)


def companions(path: str | os.PathLike[str]) -> list[Path]:
    """List the other files that `read_spectrum` reads along with `path`."""
    path = Path(path)
    if is_netcdf(path):
        return []
    text = read_text(path).replace("\xa0", " ")
    if ndbc.is_ndbc(text):
        return list(ndbc.directional_files(path).values())
    table = swan_table(path) if text_kind(text) == "SWAN" else None
    return [table] if table else []
