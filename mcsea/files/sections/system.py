"""One wave system of ``[sea]``: its spectrum, its band and its directions."""

import hashlib
import math
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_serializer, model_validator

from mcsea.errors import InputError, warn
from mcsea.files.sections.base import Choice, Listed, NotNegative, Number, Positive, Section
from mcsea.files.spectrum_bins import from_densities
from mcsea.physics import spectra
from mcsea.physics.sea import SeaState, WaveSystem
from mcsea.physics.spectrum_table import SpectrumTable
from mcsea.physics.spreading import CosinePower, LongCrested, Spreading

SHARED_KEYS = (
    ("omega_range", "trim"),
    ("rescale",),
    ("spreading", "spreading_n", "spreading_s"),
    ("towards", "coming_from"),
)
"""Groups of keys that a sum of systems may give once for all."""

_SHAPE_KEYS = {
    "jonswap": "hs tp tz gamma",
    "pierson-moskowitz": "hs tp tz wind_speed alpha beta",
    "bretschneider": "hs tp tz",
    "tma": "hs tp tz gamma",
    "ochi-hubble": "hs tp tz peakedness",
    "torsethaugen": "hs tp",
    "tabulated": "omega theta density",
    "file": "file time site frequency_unit direction_convention",
}
_GAMMA, _TRIM, _ALPHA, _BETA = 3.3, 0.01, 0.0081, 0.74


def _hyphenated(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    word = "-".join(value.lower().replace("_", " ").split())
    return {"pm": "pierson-moskowitz", "cos-2": "cos2", "cosn": "cos-n", "cos2s": "cos-2s"}.get(word, word)


def _source(value: Any) -> Any:
    if isinstance(value, str | Path):
        return Path(value).expanduser().absolute()
    if value is not None and not hasattr(value, "coords"):
        raise ValueError("should be a file name or a wavespectra Dataset")
    return value


def _moment(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else str(value) if isinstance(value, np.datetime64) else value


Word = BeforeValidator(_hyphenated)
Period = Annotated[Number, Field(ge=0.01, le=1e4)]
Formula = Literal["jonswap", "pierson-moskowitz", "bretschneider", "tma", "ochi-hubble", "torsethaugen", "tabulated"]


class System(Section):
    """A swell or a wind sea.

    Parameters
    ----------
    spectrum
        ``jonswap`` (the default), ``pierson-moskowitz``, ``bretschneider``, ``tma``, ``ochi-hubble``,
        ``torsethaugen`` or ``tabulated``.
    hs
        Significant height in m, of the linear spectrum before any cut.
    tp, tz
        The peak period or else the zero-crossing period, before any cut, in s.
    gamma
        The peak enhancement of JONSWAP and TMA; 3.3 by default.
    peakedness
        Ochi and Hubble's λ, for one part of their spectrum. With `hs` alone it is their most probable two-peaked one.
    wind_speed, alpha, beta
        Pierson and Moskowitz's spectrum from the wind at 19.5 m, in m/s, and its constants (0.0081 and 0.74).
    omega, theta, density
        A table: frequencies in rad/s, and densities in m² s/rad. With directions of travel `theta`, in degrees
        anticlockwise from +x, `density` has a row for each frequency and is also per degree.
    file, time, site, frequency_unit, direction_convention
        A file of spectra or a wavespectra Dataset, and which of its spectra to take.
    omega_range, trim
        The band in rad/s, or else the share of variance cut at each end: 0.01 for a formula, none for a table.
    rescale
        Restore the variance that the band cuts.
    spreading, spreading_n, spreading_s
        ``none``, ``cos2``, ``cos-n``, ``cos-2s`` or ``isotropic``, and the exponent. By default a table's own
        directions, or else none.
    towards, coming_from
        The mean direction in degrees: of travel, anticlockwise from +x; or of origin, by the compass.
    """

    table: ClassVar[str] = "sea.systems"
    path_keys: ClassVar[tuple[str, ...]] = ("file",)

    spectrum: Annotated[Formula | None, Word] = None
    hs: Annotated[Positive, Field(ge=1e-6, le=1000)] | None = None
    tp: Period | None = None
    tz: Period | None = None
    gamma: Annotated[Number, Field(ge=1, le=100)] | None = None
    peakedness: Annotated[Number, Field(ge=0.3, le=100)] | None = None
    wind_speed: Annotated[Number, Field(ge=0.1, le=200)] | None = None
    alpha: Positive | None = None
    beta: Positive | None = None
    omega: Annotated[tuple[NotNegative, ...] | None, Listed] = None
    theta: Annotated[tuple[Number, ...] | None, Listed] = None
    density: Annotated[tuple[NotNegative, ...] | tuple[tuple[NotNegative, ...], ...] | None, Listed] = None
    file: Annotated[Any, BeforeValidator(_source)] = None
    time: Annotated[str | None, BeforeValidator(_moment)] = None
    site: int | str | tuple[Number, Number] | None = None
    frequency_unit: Annotated[str | None, Choice] = None
    direction_convention: Annotated[str | None, Choice] = None
    omega_range: Annotated[tuple[NotNegative, ...] | None, Listed] = None
    trim: Annotated[Number, Field(ge=0, lt=0.5)] | None = None
    rescale: bool | None = None
    spreading: Annotated[Literal["none", "cos2", "cos-n", "cos-2s", "isotropic"] | None, Word] = None
    spreading_n: Annotated[Positive, Field(le=1e4)] | None = None
    spreading_s: Annotated[Positive, Field(le=1e4)] | None = None
    towards: Number | None = None
    coming_from: Number | None = None

    @property
    def kind(self) -> str:
        """The formula's name, ``tabulated`` or ``file``."""
        return self.spectrum or ("file" if self.file is not None else "tabulated" if self.omega else "jonswap")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = {key for key in System.model_fields if getattr(self, key) is not None}
        foreign = given & set(" ".join(_SHAPE_KEYS.values()).split()) - set(_SHAPE_KEYS[self.kind].split())
        if foreign:
            source = "a spectrum from a file" if self.kind == "file" else f'spectrum = "{self.kind}"'
            raise InputError(f"{self.table}.{min(foreign)} does not apply to {source}: remove one of the two")
        rivals = "tp tz, omega_range trim, towards coming_from, wind_speed hs, wind_speed tp, wind_speed tz"
        for first, second in map(str.split, rivals.split(",")):
            if {first, second} <= given:
                raise InputError(f"{self.table}.{first} and {self.table}.{second} set the same thing: remove one")
        if self.wind_speed is None and (constants := given & {"alpha", "beta"}):
            raise InputError(f"{self.table}.{min(constants)} needs {self.table}.wind_speed: add it, or remove this")
        for law, key in (("cos-n", "spreading_n"), ("cos-2s", "spreading_s")):
            if (self.spreading == law) != (key in given):
                raise InputError(f'{self.table}.{key} and spreading = "{law}" go together: give both or neither')
        if (band := self.omega_range) is not None and (len(band) != 2 or band[0] >= band[1]):
            raise InputError(f"{self.table}.omega_range = {list(band)}: give [lowest, highest] in rad/s")
        return self

    @field_serializer("file", when_used="json-unless-none")
    def _name(self, source: Any) -> str:
        if isinstance(source, Path):
            return str(source)
        table = self.read(None)
        assert table is not None
        parts = (table.edges, table.density, table.direction_edges, table.shares)
        content = b"".join(part.astype("f4").tobytes() for part in parts if part is not None)
        return f"dataset {hashlib.sha256(content).hexdigest()[:16]}"

    def defaults(self) -> dict[str, Any]:
        """Return the values that this system takes for the keys it leaves out."""
        formula = self.kind not in ("file", "tabulated")
        values = {
            "spectrum": self.kind != "file" and self.kind,
            "gamma": self.kind in ("jonswap", "tma") and _GAMMA,
            "alpha": self.wind_speed and _ALPHA,
            "beta": self.wind_speed and _BETA,
            "trim": formula and self.omega_range is None and _TRIM,
            "spreading": formula and "none",
        }
        return {key: value for key, value in values.items() if value and getattr(self, key) is None}

    def _needed(self, key: str) -> Any:
        if getattr(self, key) is None:
            raise InputError(f'{self.table}.{key} is missing: add it, as spectrum = "{self.kind}" needs it')
        return getattr(self, key)

    def _tabulated(self) -> SpectrumTable:
        omega, rows = np.array(self._needed("omega")), self._needed("density")
        width = () if self.theta is None else (len(self.theta),)
        if len(rows) != len(omega) or any(np.shape(row) != width for row in rows):
            each = "a value" if self.theta is None else f"a row of {len(self.theta)} values, one for each theta,"
            raise InputError(f"{self.table}.density: give {each} for each of the {len(omega)} values of omega")
        density, theta = 2 * np.pi * np.array(rows), None
        if self.theta is not None:
            density, theta = density * 180 / np.pi, np.radians(self.theta)
        return from_densities(f"{self.table}.density", omega / (2 * np.pi), density, theta)

    def read(self, depth: float | None) -> SpectrumTable | None:
        """Return the table that the system is given by, if it is not a formula."""
        if self.kind == "tabulated":
            return self._tabulated()
        if self.kind != "file":
            return None
        from mcsea.files.spectra import read_spectrum

        keys = {key: getattr(self, key) for key in _SHAPE_KEYS["file"].split()[1:]}
        return read_spectrum(self.file, depth=depth, **keys)

    def formula(self, depth: float) -> spectra.Spectrum:
        """Return the system's formula before any cut, for a `depth` in m."""
        if self.wind_speed is not None:
            return spectra.fully_developed(self.wind_speed, self.alpha or _ALPHA, self.beta or _BETA)
        hs, gamma = self._needed("hs"), self.gamma or _GAMMA
        if self.kind == "ochi-hubble" and (self.tp or self.tz or self.peakedness) is None:
            return spectra.ochi_hubble(hs)
        if self.kind == "tma" and math.isinf(depth):
            raise InputError('sea.depth is missing: add it, as spectrum = "tma" is for finite depth')

        def peaked_at(tp: float) -> spectra.Spectrum:
            match self.kind:
                case "tma":
                    return spectra.tma(hs, tp, gamma, depth)
                case "ochi-hubble":
                    return spectra.ochi_hubble_part(hs, tp, self._needed("peakedness"))
                case "torsethaugen":
                    return spectra.torsethaugen(hs, tp)
            return spectra.jonswap(hs, tp, gamma if self.kind == "jonswap" else 1.0)

        if self.tz is None:
            return peaked_at(self._needed("tp"))
        if self.kind == "ochi-hubble" and self._needed("peakedness") < 0.75:
            raise InputError(f"{self.table}.tz hardly exists for so long a tail as peakedness gives: use tp")
        spectrum = peaked_at(tp := 1.3 * self.tz)
        for _ in range(40):
            if abs((ratio := self.tz / spectrum.tz) - 1) < 1e-9:
                break
            spectrum = peaked_at(tp := tp * ratio)
        return spectrum

    def _band(self, spectrum: spectra.Spectrum, support: tuple[float, float]) -> tuple[float, float]:
        if self.omega_range is not None:
            return max(self.omega_range[0], support[0]), min(self.omega_range[1], support[1])
        trim = self.defaults().get("trim", self.trim or 0.0)
        if math.isinf(support[1]) and trim < 1e-6:
            raise InputError(f"{self.table}.trim = {trim:g} leaves the tail endless: raise it, or give omega_range")
        return (spectrum.quantile(trim), spectrum.quantile(1 - trim)) if trim else support

    def _spreading(self, measured: WaveSystem | None) -> Spreading:
        degrees = self.towards if self.coming_from is None else 270.0 - self.coming_from
        if measured is not None and self.spreading is None:
            if degrees is not None:
                key = "towards" if self.coming_from is None else "coming_from"
                raise InputError(
                    f"{self.table}.{key}: the spectrum has its own directions: remove it, or give spreading too"
                )
            return measured.spreading
        towards = SeaState((measured,)).towards if measured and degrees is None else math.radians(degrees or 0.0)
        match self.spreading:
            case "cos2" | "cos-n":
                return CosinePower(towards, self.spreading_n or 2.0, math.pi / 2)
            case "cos-2s" | "isotropic":
                return CosinePower(towards, 2 * (self.spreading_s or 0.0), math.pi)
        return LongCrested(towards)

    def wave_system(self, table: SpectrumTable | None, depth: float) -> WaveSystem:
        """Return the system within its band, from what `read` gave and a `depth` in m."""
        whole = None if table is None else WaveSystem.from_table(table)
        spectrum = self.formula(depth) if whole is None else spectra.Spectrum(whole.density, whole.breaks)
        low, high = self._band(spectrum, whole.band if whole else (spectrum.quantile(1e-14), math.inf))
        share = max(spectrum.variance_below(high) - spectrum.variance_below(low), 0.0) / spectrum.variance
        if share < 0.5 and self.omega_range is not None:
            message = (
                f"{self.table}.omega_range = {list(self.omega_range)} holds {share:.1%} of the variance, which lies "
                f"from {spectrum.quantile(0.01):.3g} to {spectrum.quantile(0.99):.3g} rad/s: widen it (rad/s, not Hz)"
            )
            if share < 0.01:
                raise InputError(message)
            warn(message)
        if self.rescale:
            spectrum = spectrum.times(1 / share)
        measured = whole if table is not None and table.shares is not None else None
        return WaveSystem(spectrum.density, (low, high), self._spreading(measured), spectrum.breaks)
