"""Choose the reader for a ship's RAOs."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from mcsea.errors import InputError
from mcsea.files import rao_capytaine, rao_csv, rao_text
from mcsea.files.text import check_file
from mcsea.physics.rao import RaoTable

EXAMPLE = "example"
"""The word that stands for the packaged ship."""
EXAMPLE_FILE = Path(__file__).resolve().parents[1] / "examples" / "coaster.csv"


@lru_cache(maxsize=4)
def _read_file(path: Path, length_scale: float | None, _version: tuple[int, int]) -> RaoTable:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".4":
        return rao_text.read_wamit(path, length_scale)
    if length_scale is not None:
        raise InputError("vessel.length_scale applies only to a WAMIT .4 file: remove it")
    if suffix == ".re1":
        return rao_text.read_veres(path)
    if suffix in (".nc", ".nc4"):
        return rao_capytaine.read_file(path)
    if suffix in (".csv", ".tsv", ".txt", ".dat"):
        return rao_csv.read_csv(path)
    raise InputError(f"{path} is not a known kind of RAO file: give a VERES .re1, WAMIT .4, Capytaine .nc or .csv file")


def read_rao(source: Any, length_scale: float | None = None) -> RaoTable:
    """Read RAOs from a file, from a Capytaine dataset, or those of the packaged ship.

    Parameters
    ----------
    source
        A path, whose suffix tells its format; an xarray object from Capytaine; or ``"example"``.
    length_scale
        WAMIT's ULEN in m.
    """
    if not isinstance(source, str | Path):
        return rao_capytaine.from_xarray(source, "the Capytaine dataset")
    path = check_file(EXAMPLE_FILE if source == EXAMPLE else source)
    status = path.stat()
    return _read_file(path, length_scale, (status.st_mtime_ns, status.st_size))
