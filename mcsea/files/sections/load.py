"""The ``[load]`` table: what each water entry does to the structure, and the risk accepted."""

import hashlib
import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_serializer, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, Listed, NotNegative, Number, Positive, Section, suggestion
from mcsea.physics import loads
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.target import Derived

if TYPE_CHECKING:
    from mcsea.physics.scene import Scene

_WEDGE = {"deadrise", "min_deadrise", "half_breadth", "axis", "density"}
_OWN_KEYS = {"ochi": {"coefficient", "density"}, "wagner": _WEDGE, "von_karman": _WEDGE, None: {"marks", "units"}}


def _model_name(value: Any) -> Any:
    return "_".join(value.replace("-", " ").replace("á", "a").split()) if isinstance(value, str) else value


def _python_only(value: Any) -> Any:
    if isinstance(value, str):
        raise InputError("load.function must be a Python function: pass it as mcsea.Load(function=..., marks=[...])")
    return value


class Load(Section):
    """A slam load: one of the built-in models, or your own function of the marks.

    Parameters
    ----------
    model
        ``ochi``, ``wagner`` or ``von_karman``.
    coefficient
        Ochi's k in ``p = density * k * V**2 / 2``.
    deadrise
        Of the wedge, in degrees from 3 to 45.
    min_deadrise
        The floor, in degrees, under the deadrise corrected for roll and wave slope.
    half_breadth
        From keel to chine, in m. If given, the load is the force per metre instead of the peak pressure.
    axis
        The direction of the wedge's keel, in degrees to port of the heading.
    density
        Of the water, in kg/m3.
    threshold
        Entries slower than this, in m/s, are not slams and are left out.
    length
        The ship's length in m, to set `threshold` to Ochi's ``0.093 sqrt(g length)``.
    function
        Takes one array for each of `marks` and returns the load of each event.
    marks
        The names of the marks that `function` takes; by default, those of its parameters.
    units
        Of what `function` returns.
    exposure, risk
        The design load is exceeded with probability `risk` in `exposure` seconds.
    """

    table: ClassVar[str] = "load"

    model: Annotated[Literal["ochi", "wagner", "von_karman"] | None, BeforeValidator(_model_name), Choice] = None
    coefficient: Positive | None = None
    deadrise: Number | None = None
    min_deadrise: Annotated[Number, Field(ge=1)] = loads.DEADRISE_RANGE[0]
    half_breadth: Positive | None = None
    axis: Number = 0.0
    density: Positive = 1025.0
    threshold: NotNegative | None = None
    length: Positive | None = None
    function: Annotated[Callable[..., Any] | None, BeforeValidator(_python_only)] = None
    marks: Annotated[tuple[str, ...], Listed] = ()
    units: str = "1"
    exposure: Positive = 10800.0
    risk: Annotated[Number, Field(gt=0, lt=1)] = 0.01

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.model is None) == (self.function is None):
            raise InputError("load.model: give one of ochi, wagner and von_karman, or else (in Python) a function")
        for key in sorted(set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.model]):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"load.{key} does not apply to {self.model or 'a function'}: remove it")
        if self.threshold is not None and self.length is not None:
            raise InputError("load.threshold and load.length both set the threshold speed: remove one")
        if self.model == "ochi" and self.coefficient is None:
            raise InputError("load.coefficient is missing: give k in p = density * k * V^2 / 2 for the section")
        if self.model in loads.PILE_UP:
            low, high = loads.DEADRISE_RANGE
            if self.deadrise is None:
                raise InputError("load.deadrise is missing: give the wedge's deadrise in degrees")
            if not low <= self.deadrise <= high:
                raise InputError(
                    f"load.deadrise = {self.deadrise:g}: wedge models hold from {low:g} to {high:g} degrees; "
                    'outside them use model = "ochi" with a measured coefficient'
                )
            if self.min_deadrise > self.deadrise:
                raise InputError("load.min_deadrise is above load.deadrise: lower it")
        if self.function is not None and not self._arguments()[0]:
            raise InputError("load.marks is missing: list the marks that the function takes")
        return self

    @property
    def threshold_speed(self) -> float:
        """The least entry speed of a slam, in m/s."""
        return loads.ochi_threshold(self.length) if self.length else self.threshold or 0.0

    def _arguments(self) -> tuple[tuple[str, ...], bool]:
        """Return the function's marks, and whether it takes them by name rather than in order."""
        assert self.function is not None
        try:
            signature = inspect.signature(self.function)
        except ValueError:
            return self.marks, False
        required = [p for p in signature.parameters.values() if p.default is p.empty and "VAR" not in p.kind.name]
        marks = self.marks or tuple(parameter.name for parameter in required)
        for by_name in (True, False):
            try:
                signature.bind(**dict.fromkeys(marks)) if by_name else signature.bind(*marks)
            except TypeError:
                continue
            return marks, by_name
        raise InputError(f"load.function takes {signature}, which does not fit load.marks = {list(marks)}: match them")

    def _own_load(self) -> Derived:
        (names, by_name), function = self._arguments(), self.function
        assert function is not None

        def load(marks: Columns) -> Array:
            arrays = [np.array(marks[name], dtype=float) for name in names]
            with np.errstate(all="ignore"):
                values = np.asarray(function(**dict(zip(names, arrays, strict=True))) if by_name else function(*arrays))
            if values.shape != arrays[0].shape or values.dtype.kind not in "biuf":
                raise InputError("load.function must return one real number for each event: write it with NumPy")
            return values.astype(float)

        return Derived("load", self.units, "load by the user's function", names, load)

    def _probe(self) -> Array:
        """Evaluate the function on fixed marks of many sizes."""
        load, rng = self._own_load(), np.random.default_rng(0)
        marks = {name: rng.normal(size=256) * np.geomspace(0.01, 100, 256) for name in load.inputs}
        try:
            return load.function(marks)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"load.function failed on arrays of marks ({type(error).__name__}: {str(error)[:100]}): "
                "write it with NumPy, for example np.where in place of if"
            ) from error

    @field_serializer("function", when_used="json-unless-none")
    def _fingerprint(self, function: Callable[..., Any]) -> str:
        """Identify the function by what it returns, so that a run is not resumed with another."""
        digest = hashlib.sha256(np.nan_to_num(self._probe()).astype("f4").tobytes()).hexdigest()
        return f"{getattr(function, '__name__', type(function).__name__)} {digest[:16]}"

    def resolve(self, scene: "Scene", signal: str) -> tuple[Derived, ...]:
        """Return the derived marks, the last of which is the load."""
        entering = signal in ("eta", "relative")
        if self.model is not None and not entering:
            raise InputError(f'load.model needs a water entry, but crossings.of = "{signal}": use "eta" or "relative"')
        entry = loads.entry_kinematics(signal, scene.heading, tuple(scene.velocity)) if entering else ()
        if scene.route is not None:
            entry = entry[:2]  # the others need a steady heading
            if self.deadrise is not None:
                raise InputError('load.model: a wedge needs a steady heading: on a route, use "ochi"')
        if self.coefficient is not None:
            return (*entry, loads.ochi(self.coefficient, self.density))
        if self.model is not None and self.deadrise is not None:
            wedge = loads.Wedge(self.model, self.deadrise, self.min_deadrise, self.density, self.half_breadth)
            return (*entry, *wedge.marks(signal, scene.heading, math.radians(self.axis)))
        load = self._own_load()
        known = [*scene.variables, f"{signal}_dot", *(mark.name for mark in entry)]
        for name in load.inputs:
            if name not in known and name.removesuffix("_dot") not in scene.variables:
                raise InputError(f"load.marks: '{name}' is not a mark of this case: {suggestion(name, known)}")
        self._probe()
        return (*loads.needs(entry, *load.inputs)[1], load)

    def check(self, case: Any) -> None:
        """Refuse cases in which the models have no meaning."""
        if case.crossings is None:
            raise InputError("[load] needs [crossings]: add it, with levels at the point's calm-water height")
        if self.model is not None and case.crossings.direction != "up":
            raise InputError(
                'load.model describes water entry, which is an up-crossing: set crossings.direction = "up"'
            )
