"""The one place where a user's text file becomes a string."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from mcsea.errors import InputError

MEGABYTE = 10**6
TEXT_LIMIT = 200 * MEGABYTE

_GZIP = b"\x1f\x8b"
_SIGNATURES = {
    b"CDF\x01": "a netCDF file",
    b"CDF\x02": "a netCDF file",
    b"CDF\x05": "a netCDF file",
    b"\x89HDF": "a netCDF file",
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"{\\rtf": "a rich-text document",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("mcsea-windows-1252", _as_windows_1252)


def _too_large(path: Path, limit: int, when: str = "") -> InputError:
    return InputError(f"{path} is larger than the limit of {limit / MEGABYTE:g} MB{when}: cut out the part you need")


def check_file(path: str | Path, limit: int | None = None) -> Path:
    """Refuse a path that is not a readable, non-empty file of at most `limit` bytes."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file")
        if not path.exists():
            raise InputError(f"{path} does not exist: check the path")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file: save its content to one")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if size == 0:
        raise InputError(f"{path} is empty: check that it was saved or downloaded in full")
    if limit is not None and size > limit:
        raise _too_large(path, limit)
    return path


def is_netcdf(path: str | Path) -> bool:
    """Say whether a file starts as a netCDF file does."""
    with check_file(path).open("rb") as file:
        return _SIGNATURES.get(file.read(4)) == "a netCDF file"


def _unpack(path: Path, limit: int) -> bytes:
    try:
        # Measured first, so that a small file which unpacks to a huge one never fills the memory.
        size = 0
        with gzip.open(path) as file:
            while block := file.read(4 * MEGABYTE):
                size += len(block)
                if size > limit:
                    raise _too_large(path, limit, " when unpacked")
        with gzip.open(path) as file:
            return file.read(size)
    except (EOFError, OSError, zlib.error):
        raise InputError(f"{path} is a truncated or damaged gzip file: download or pack it again") from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.9 * len(odd) and 0 not in even:
        return "utf-16-le"
    if even.count(0) > 0.9 * len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def read_text(path: str | Path, limit: int = TEXT_LIMIT) -> str:
    """Read a text file, however it was saved.

    Parameters
    ----------
    path : str or Path
        A file in UTF-8, UTF-16, UTF-32 or Windows-1252, gzipped or not, with any line ends.
    limit : int
        The largest size accepted, in bytes, both before and after unpacking.

    Returns
    -------
    str
        The text, with line feeds for line ends and no byte-order mark.

    Raises
    ------
    InputError
        If the file is absent, empty, too large, truncated or not text.
    """
    path = check_file(path, limit)
    with path.open("rb") as file:
        packed = file.read(2) == _GZIP
    data = _unpack(path, limit) if packed else path.read_bytes()
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            cure = "unpack it" if packed and "netCDF" in kind else "save it as plain text or CSV"
            raise InputError(f"{path} is {kind}, not text: check the name, or {cure}")
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path} is truncated or damaged {encoding.upper()} text: save it again") from None
    else:
        text = data.decode("utf-8-sig", "mcsea-windows-1252")
    del data
    text = text.rstrip("\0\x1a")
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:4096])) > min(len(text), 4096) / 50:
        raise InputError(f"{path} is a binary file, not text: check the name, or save it as plain text or CSV")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{path} is empty: check that it was saved or downloaded in full")
    if re.match(r"\s*<(!doctype html|html)", text[:200], re.IGNORECASE):
        raise InputError(f"{path} is a web page, not data: download the file itself")
    return text
