"""Open a user's netCDF file, lazily and from the local disk only."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from mcsea.errors import InputError
from mcsea.files.text import check_file


def _is_cut_short(path: Path) -> bool:
    """Spot a truncated classic file, whose missing bytes the netCDF library reads as zeros."""
    with path.open("rb") as file:
        signature = file.read(4)
    if signature in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        with path.open("rb") as file:
            try:
                netcdf_file(file, mmap=True).close()
            except (ValueError, TypeError, IndexError, KeyError):
                return True
    elif signature == b"CDF\x05":
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as raw:
            return sum(math.prod(v.shape) * v.dtype.itemsize for v in raw.variables.values()) > path.stat().st_size
    return False


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Open a file, and turn any failure to read it into a one-line error."""
    # The netCDF library would fetch a name that looks like a URL, which an absolute path never does.
    local = check_file(path).absolute()
    damaged = InputError(f"{path} is a truncated or damaged netCDF file: download or write it again")
    try:
        if _is_cut_short(local):
            raise damaged
        try:
            dataset = xr.open_dataset(local, engine="netcdf4", decode_timedelta=False)
        except ValueError:
            raise InputError(f"{path} has times that cannot be decoded: give them CF units") from None
        with dataset:
            yield dataset
    except (OSError, RuntimeError):
        raise damaged from None
