"""SWAN, Triaxys, Spotter and Datawell text files, through wavespectra.

wavespectra reads a clean copy under a name of our own. So it takes any encoding, and never sees a name that it might
treat as a pattern or a URL.
"""

import re
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from mcsea.errors import InputError, warn
from mcsea.files.dates import parse_time
from mcsea.files.text import read_text

if TYPE_CHECKING:
    import xarray as xr

_NUMBER = r"[ \t]*[-+]?[\d.]+(?:[eE][-+]?\d+)?[ \t]*"
_KINDS = {
    "SWAN": r"(?m)^[ \t]*SWAN +\d",
    "Triaxys": r"(?m)^.*TRIAXYS BUOY",
    "Spotter JSON": r'\{\s*"data"\s*:',
    "Spotter CSV": r"(?m)^.*Epoch Time",
    "Datawell": rf"\A\s*(?:{_NUMBER}\n\s*){{12}}(?:{_NUMBER},){{3}}",
}
_DATAWELL_TIME = re.compile(r"\}(\d{4}-\d\d-\d\dT\d\d)[h:](\d\d)")


def text_kind(text: str) -> str | None:
    """Name the maker of a file from how it starts."""
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text[:2000])), None)


def swan_table(path: Path) -> Path | None:
    """Find the table of parameters that gives the depth for a SWAN file."""
    table = path.with_name(path.name.removesuffix(".gz")).with_suffix(".tab")
    return table if table.is_file() and table != path else None


def _swan_depths(table: Path) -> dict[str, float]:
    lines = [line.split() for line in read_text(table).split("\n")]
    names = next((cells[1:] for cells in lines if cells[:1] == ["%"] and {"dep", "Depth"} & set(cells)), None)
    if names is None or names[0].lower() != "time":
        return {}
    column = names.index("dep" if "dep" in names else "Depth")
    try:
        return {cells[0]: float(cells[column]) for cells in lines if cells and cells[0][0].isdigit()}
    except (ValueError, IndexError):
        raise InputError(f"{table} is truncated or damaged: write it again, or remove it and set sea.depth") from None


def _read_swan(path: Path, copy: Path, text: str) -> "xr.Dataset":
    from wavespectra import read_swan

    if not re.search(r"(?m)^\s*[NC]DIR", text):
        if "QUANT" in text:
            raise InputError(f"{path} is a SWAN file of 1D spectra: write it with SPEC2D, or give a plain table")
        raise ValueError("no directions")
    with warnings.catch_warnings():
        # wavespectra only warns of a short row.
        warnings.simplefilter("error", UserWarning)
        dataset = read_swan(copy, as_site=True)
    if len(re.findall(r"(?m)^\s*(?:FACTOR|ZERO|NODATA)", text)) != dataset.sizes["time"] * dataset.sizes["site"]:
        raise ValueError("spectra left unread")
    dataset = dataset.assign_coords(site=range(1, dataset.sizes["site"] + 1))
    if not re.search(r"(?m)^\s*TIME", text):
        return dataset.isel(time=0, drop=True)
    if (table := swan_table(path)) and dataset.sizes["site"] == 1 and (depths := _swan_depths(table)):
        stamps = dataset["time"].dt.strftime("%Y%m%d.%H%M%S").values
        if not set(stamps) <= set(depths):
            warn(f"{table} lacks some of the times in {path.name}, and gives no depth for those")
        dataset["dpt"] = ("time", [depths.get(stamp, float("nan")) for stamp in stamps])
    return dataset


def _plain_json(text: str) -> str:
    """Unquote numbers, and turn times to UTC, since wavespectra drops their offsets."""
    text = re.sub(r'"(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?)"(?!\s*:)', r"\1", text)
    stamp = r'"(\d{4}-\d\d-\d\d[T ][\d:.]+[+-]\d\d:?\d\d)"'
    return re.sub(stamp, lambda found: f'"{parse_time(found[1], "a timestamp").astype("datetime64[ms]")}Z"', text)


def _read(kind: str, path: Path, folder: Path, text: str) -> "xr.Dataset":
    import wavespectra

    stamp = _DATAWELL_TIME.search(path.name)
    copy = folder / ("buoy}" + (f"{stamp[1]}h{stamp[2]}Z" if stamp else "2000-01-01T00h00Z") + ".txt")
    copy.write_text(_plain_json(text) if kind == "Spotter JSON" else text, encoding="ascii", errors="replace")
    if kind == "SWAN":
        return _read_swan(path, copy, text)
    if kind == "Triaxys":
        return wavespectra.read_triaxys([str(copy)])
    if kind == "Datawell":
        dataset = wavespectra.read_datawell([str(copy)], dd=None)
        if dataset.sizes["freq"] < 64 or dataset["kurtf"].isnull().any():
            raise ValueError("fewer than 64 bands")
        return dataset if stamp else dataset.isel(time=0, drop=True)
    return wavespectra.read_spotter([str(copy)], filetype=kind.split()[1].lower(), dd=None)


def read_maker_text(kind: str, path: Path, text: str) -> "xr.Dataset":
    """Read a file of the kind that `text_kind` named, as a wavespectra Dataset."""
    start = re.search(_KINDS[kind], text)
    assert start is not None
    lines = (line.rstrip() for line in text[start.start() :].split("\n"))
    text = "".join(f"{line}\n" for line in lines if line and not line.startswith("```"))
    with tempfile.TemporaryDirectory() as folder:
        try:
            return _read(kind, path, Path(folder), text)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, OSError, NotImplementedError, UserWarning):
            raise InputError(
                f"{path} is a truncated or damaged {kind} file, or has no spectra in it: download or write it again"
            ) from None
