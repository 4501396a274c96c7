"""Spectra in xarray Datasets: wavespectra's own, and the netCDF files of WAVEWATCH III, ERA5, SWAN and NDBC."""

import dataclasses

import numpy as np
import xarray as xr

from mcsea.errors import InputError
from mcsea.files.dates import spell
from mcsea.files.selection import Site, Time, choose_site, choose_time, refuse_key
from mcsea.files.spectrum_bins import from_densities, from_moments, ndbc_moments, travel_direction
from mcsea.physics.arrays import Array
from mcsea.physics.spectrum_table import SpectrumTable

_DENSITIES = ("efth", "d2fd", "spectral_wave_density", "density")
_SPECTRAL_AXES = ("freq", "dir", "frequency", "direction", "frequencyNumber", "directionNumber")
_NDBC_MOMENTS = ("mean_wave_dir", "wave_spectrum_r1", "principal_wave_dir", "wave_spectrum_r2")
_MAX_CELLS = 10**7


def _first(dataset: xr.Dataset, *names: str) -> str | None:
    return next((name for name in names if name in dataset.variables), None)


def _select_time(where: str, dataset: xr.Dataset, time: Time) -> tuple[str, xr.Dataset]:
    name = _first(dataset, "valid_time", "time")
    if name is None or (dataset[name].size == 1 and dataset[name].dtype.kind != "M"):
        refuse_key(where, "time", time, "has no times")
        return where, dataset
    if dataset[name].dtype.kind != "M" or dataset[name].ndim > 1 or dataset[name].size == 0:
        raise InputError(f"{where} has no list of calendar times: select one spectrum in Python and pass that Dataset")
    times = np.atleast_1d(dataset[name].values)
    index = choose_time(where, times, time)
    return f"{where} at {spell(times[index])}", dataset.isel(dict.fromkeys(dataset[name].dims, index))


def _labels(values: Array) -> list[str]:
    def text(value: object) -> str:
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    return ["".join(map(text, np.atleast_1d(row))).strip("\0 ") for row in values]


def _select_site(where: str, dataset: xr.Dataset, density: str, site: Site) -> tuple[str, xr.Dataset]:
    sizes = {dim: size for dim, size in dataset[density].sizes.items() if dim not in _SPECTRAL_AXES}
    count = int(np.prod(list(sizes.values())))
    position = []
    for names in (("lon", "longitude", "x"), ("lat", "latitude", "y")):
        name = _first(dataset, *names)
        known = name is not None and set(dataset[name].dims) <= set(sizes)
        variable = dataset[name].variable if known else xr.Variable((), np.nan)
        position.append(variable.set_dims(sizes).values.astype(float).ravel())
    axes = [dim for dim, size in sizes.items() if size > 1]
    places = ("site", "station", "points", "lon", "lat", "longitude", "latitude", "x", "y")
    if strange := [dim for dim in axes if dim not in places]:
        raise InputError(
            f"{where} has several spectra along '{strange[0]}': select one in Python and pass that Dataset"
        )
    labels = []
    for name in ("station_name", "site", "station"):
        if name in dataset.variables and len(values := np.atleast_1d(dataset[name].values)) == count:
            labels.append(_labels(values))
    if not labels and "station" in dataset.attrs and count == 1:
        labels.append([str(dataset.attrs["station"])])
    if not labels and not np.isfinite(position[0]).any():
        labels.append([str(i + 1) for i in range(count)])
    index = choose_site(where, labels, count, position[0], position[1], site)
    chosen = dataset.isel(dict(zip(sizes, np.unravel_index(index, tuple(sizes.values())), strict=True)))
    return (where if site is None else f"{where}, site {site},"), chosen


def _from_era5(where: str, dataset: xr.Dataset) -> xr.Dataset:
    from wavespectra.input.era5 import from_era5

    if dataset["d2fd"].isnull().all():
        raise InputError(f"{where} is empty, so on land or ice: choose another site")
    frequency, direction = (
        dataset[_first(dataset, axis, f"{axis}Number") or axis].values for axis in ("frequency", "direction")
    )
    if not (np.array_equal(direction, np.arange(1, 25)) and np.array_equal(frequency, np.arange(1, 31))):
        raise InputError(f"{where} is not on ERA5's 30 frequencies and 24 directions: download them all")
    return from_era5(dataset[["d2fd"]].reset_coords(drop=True))


def _standardised(where: str, dataset: xr.Dataset, density: str) -> xr.Dataset:
    """Convert one spectrum to wavespectra's convention: Hz, coming-from degrees, m²/Hz/degree."""
    if density == "d2fd":
        return _from_era5(where, dataset)
    if density == "density":
        from wavespectra.input.ncswan import from_ncswan

        return from_ncswan(dataset[["density"]].reset_coords(drop=True))
    if "frequency" in dataset.dims and "direction" in dataset.dims:
        from wavespectra.input.ww3 import from_ww3

        meaning = str(dataset["direction"].attrs.get("standard_name"))
        if "rad" not in str(dataset["efth"].attrs.get("units")) or not ("_to_" in meaning or "_from_" in meaning):
            raise InputError(f"{where} lacks WAVEWATCH III's units and standard names: convert it with wavespectra")
        converted = from_ww3(dataset[["efth"]].reset_coords(drop=True).copy(deep=True))
        return converted if "_to_" in meaning else converted.assign_coords(dir=dataset["direction"].values)
    if "freq" not in dataset.dims:
        raise InputError(f"{where} has no 'freq' axis: convert it to wavespectra's convention")
    stated = [dataset[name].attrs for name in ("efth", "freq", "dir") if name in dataset.variables]
    if any("rad" in str(attrs.get("units")) or "_to_" in str(attrs.get("standard_name")) for attrs in stated):
        raise InputError(f"{where} is not in Hz and coming-from degrees: convert it to wavespectra's convention")
    return dataset


def _table(where: str, dataset: xr.Dataset, density: str) -> SpectrumTable:
    if density == "spectral_wave_density":
        # wavespectra would spread these by a truncated Fourier series, which goes negative.
        hertz, values = dataset["frequency"].values, dataset[density].values
        values = np.where(values == 999, np.nan, values)
        if not all(name in dataset for name in _NDBC_MOMENTS):
            return from_densities(where, hertz, values)
        alpha1, r1, alpha2, r2 = (dataset[name].where(dataset[name] < 999).values for name in _NDBC_MOMENTS)
        r1, r2 = (r / 100 if (r > 1.5).any() else r for r in (r1, r2))
        return from_moments(where, hertz, values, *ndbc_moments(alpha1, r1, alpha2, r2))
    dataset = _standardised(where, dataset, density)
    hertz, spectrum = dataset["freq"].values, dataset["efth"]
    if spectrum.sizes.get("dir", 1) > 1:
        theta = travel_direction(dataset["dir"].values, "coming_from")
        return from_densities(where, hertz, np.degrees(spectrum.transpose("freq", "dir").values), theta)
    values = spectrum.values.ravel()
    if "dmf" not in dataset or "dsprf" not in dataset:
        return from_densities(where, hertz, values)
    modulus = np.maximum(1 - np.radians(dataset["dsprf"].values) ** 2 / 2, 0)
    first = modulus * np.exp(1j * travel_direction(dataset["dmf"].values, "coming_from"))
    second = np.full(len(hertz), complex(np.nan))
    if all(name in dataset for name in ("a1", "b1", "a2", "b2")):
        # Makers differ in the axes of these, so they count only where the first pair confirms ours.
        a1, b1, a2, b2 = (dataset[name].values for name in ("a1", "b1", "a2", "b2"))
        if np.allclose(a1 + 1j * b1, first, atol=0.02, equal_nan=True):
            second = a2 + 1j * b2
    return from_moments(where, hertz, values, first, second)


def read_dataset(where: str, dataset: xr.Dataset, time: Time, site: Site) -> SpectrumTable:
    """Read the spectrum at one time and site. Nothing else is loaded."""
    density = _first(dataset, *_DENSITIES)
    if density is None or not {"freq", "frequency", "frequencyNumber"} & set(dataset[density].dims):
        names = ", ".join(map(str, dataset.data_vars))[:100]
        raise InputError(
            f"{where} holds no wave spectra, only {names or 'coordinates'}: check that it is the right one"
        )
    if dataset[density].size == 0:
        raise InputError(f"{where} is empty: check that it was written in full")
    where, dataset = _select_time(where, dataset, time)
    where, dataset = _select_site(where, dataset, density, site)
    if dataset[density].size > _MAX_CELLS:
        raise InputError(f"{where} has over {_MAX_CELLS} values, too many for a spectrum: use wider bins")
    table = _table(where, dataset, density)
    name = _first(dataset, "dpt", "depth")
    depth = float(dataset[name].values.item()) if name and dataset[name].size == 1 else np.nan
    return dataclasses.replace(table, depth=depth) if depth > 0 else table
