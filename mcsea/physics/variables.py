"""Variables, each defined once for synthesis, sampling and theory, and for both orders."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import tanh_kh


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Terms that vary as exp(i(omega·t − kx·x − ky·y)): free waves, or the waves bound to pairs of them.

    Attributes
    ----------
    order : int
        1 for free waves, per unit amplitude. 2 for pairs, per unit product of amplitudes.
    eta, phi : ndarray
        The complex elevation, and the velocity potential at z = 0.
    omega, encounter : ndarray
        Frequency in rad/s, in the water's frame and as seen from the track.
    kx, ky, k : ndarray
        The wavenumber's parts and modulus, in rad/m.
    depth : float
        In m.
    theta : ndarray, optional
        Direction of travel in radians, for free waves.
    """

    order: int
    eta: Array
    phi: Array
    omega: Array
    kx: Array
    ky: Array
    k: Array
    encounter: Array
    depth: float
    theta: Array | None = None


def per_second(units: str) -> str:
    """Return the units of a rate of change, in the UDUNITS spelling that the store uses."""
    if units == "1":
        return "s-1"
    if match := re.fullmatch(r"(.*\bs-)(\d)", units):
        return f"{match[1]}{int(match[2]) + 1}"
    return f"{units} s-1"


@dataclass(frozen=True, eq=False)
class Variable:
    """A quantity whose `transfer` gives its linear transfer function on free waves, and its QTF on pairs."""

    name: str
    units: str
    long_name: str
    transfer: Callable[[Harmonics], Array]

    def rate(self) -> "Variable":
        """Return this variable's rate of change as seen from the track."""
        transfer = self.transfer
        return Variable(
            f"{self.name}_dot",
            per_second(self.units),
            f"rate of change of {self.long_name}",
            lambda h: 1j * h.encounter * transfer(h),
        )


def _vertical(h: Harmonics) -> Array:
    return h.k * tanh_kh(h.k, h.depth) * h.phi


MARKS = {
    variable.name: variable
    for variable in (
        Variable("eta", "m", "surface elevation", lambda h: h.eta),
        Variable("u", "m s-1", "eastward water velocity", lambda h: -1j * h.kx * h.phi),
        Variable("v", "m s-1", "northward water velocity", lambda h: -1j * h.ky * h.phi),
        Variable("w", "m s-1", "upward water velocity", _vertical),
        Variable("u_t", "m s-2", "eastward water acceleration", lambda h: h.omega * h.kx * h.phi),
        Variable("v_t", "m s-2", "northward water acceleration", lambda h: h.omega * h.ky * h.phi),
        Variable("w_t", "m s-2", "upward water acceleration", lambda h: 1j * h.omega * _vertical(h)),
        Variable("eta_x", "1", "eastward surface slope", lambda h: -1j * h.kx * h.eta),
        Variable("eta_y", "1", "northward surface slope", lambda h: -1j * h.ky * h.eta),
    )
}
"""The water's own variables. Velocities and local accelerations are at z = 0, in the water's frame."""
