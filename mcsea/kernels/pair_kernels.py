"""The few real functions of a pair of waves from which all the wanted QTFs follow.

A QTF's real and imaginary parts are kernels. Many are zero, or another kernel times a power of the frequency seen, as
u_t is of u at rest. They are told apart by their values, so a new variable needs no code here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcsea.kernels.grid import Grid
from mcsea.physics.arrays import Array
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.scene import Scene
from mcsea.physics.variables import MARKS, Harmonics, Variable

COMPILED = {
    "eta": False,
    "u": False,
    "v": False,
    "w": True,
    "u_t": True,
    "v_t": True,
    "w_t": False,
    "eta_x": True,
    "eta_y": True,
}
"""The marks that `mcsea.kernels.pair_sum` evaluates itself, in its order, and whether each QTF is imaginary."""
_PROBES = 256
_POWERS = 4


@dataclass(frozen=True)
class Use:
    """The variable at `index` gains a kernel's spectrum times `factor` times the signed bin to a `power`."""

    index: int
    factor: complex
    power: int


@dataclass(frozen=True, eq=False)
class Kernel:
    """The real or imaginary part of a QTF: symmetric, except that a difference's imaginary part is antisymmetric."""

    variable: Variable
    imaginary: bool
    compiled: int | None = None
    """Its place in `COMPILED`."""
    uses: list[Use] = field(default_factory=list)

    def __call__(self, pairs: Harmonics) -> Array:
        """Return its value for each pair."""
        values = np.asarray(self.variable.transfer(pairs))
        return values.imag if self.imaginary else values.real


def find_kernels(scene: Scene, grid: Grid, names: Sequence[str]) -> list[Kernel]:
    """Return the kernels that the named variables need, each with its uses."""
    uncut = replace(scene, sea=replace(scene.sea, sum_cutoff=math.inf, difference_cutoff=math.inf))
    i, j = np.random.default_rng(0).integers(len(grid.bins), size=(2, _PROBES, 1))
    probes = [pair_harmonics(uncut, grid.components[i], grid.components[j], sign) for sign in (1, -1)]
    bins = np.concatenate([grid.bins[i] + sign * grid.bins[j] for sign in (1, -1)]).ravel().astype(float)

    def probed(kernel: Kernel) -> Array:
        return np.concatenate([kernel(pairs) for pairs in probes]).ravel()

    marks = [Kernel(MARKS[name], imaginary, place) for place, (name, imaginary) in enumerate(COMPILED.items())]
    known = {kernel: probed(kernel) for kernel in marks}
    for index, name in enumerate(names):
        for imaginary in (False, True):
            part = Kernel(scene.variable(name), imaginary)
            values = known[part] = probed(part)
            if not values.any():
                continue
            in_use_first = sorted(known, key=lambda kernel: not kernel.uses)
            for kernel, power in ((kernel, power) for kernel in in_use_first for power in range(_POWERS)):
                if ratio := _ratio(values, known[kernel] * bins**power):
                    kernel.uses.append(Use(index, ratio * (1j if imaginary else 1 + 0j), power))
                    break
    return [kernel for kernel in known if kernel.uses]


def _ratio(values: Array, other: Array) -> float:
    """Return the constant by which `other` becomes `values`, or zero if there is none."""
    if not other.any():
        return 0.0
    ratio = float(values @ other / (other @ other))
    return ratio if np.allclose(ratio * other, values, rtol=1e-8, atol=1e-10 * np.abs(values).max()) else 0.0
