"""Quadratic transfer functions: the waves bound to each pair of free waves, in any depth and at any angle.

To second order, the free-surface conditions expanded about z = 0 are

    φ₂_t + g η₂ = −η₁ φ₁_zt − |∇φ₁|² / 2
    η₂_t − φ₂_z = −∇ₕ · (η₁ ∇ₕφ₁)

Each pair of free waves forces both at one frequency and wavenumber, which leaves two linear equations for the bound
wave's elevation and potential. A difference is a sum in which the second wave has its frequency and wavenumber negated.
"""

import numpy as np

from mcsea.physics.components import Components
from mcsea.physics.dispersion import G, group_velocity, tanh_kh
from mcsea.physics.scene import Scene
from mcsea.physics.variables import Harmonics

_SAME = 1e-9
"""Waves whose wavenumbers differ by less than this share count as one, and take the limit."""
_LIMIT = 1e-12


def pair_harmonics(scene: Scene, a: Components, b: Components, sign: int) -> Harmonics:
    """Describe the waves bound to pairs of components, per unit product of their complex amplitudes.

    With ``T(sign) = variable.transfer(pair_harmonics(scene, a, a, sign))``, a variable's second-order part is

        Re Σᵢ Σⱼ [T(+1)ᵢⱼ Aᵢ Aⱼ + T(−1)ᵢⱼ Aᵢ conj(Aⱼ)] − 2 Σᵢ Re T(−1)ᵢᵢ varianceᵢ

    over all ordered pairs. T(+1) is symmetric and T(−1) Hermitian. A wave's difference with itself is the limit of a
    long group that travels its way, which is finite in finite depth. The last term takes out the mean: depth is
    mean depth, and the water's frame is the one with no mean flow.

    Parameters
    ----------
    scene : Scene
    a, b : Components
        If both are one-dimensional, every `a` (rows) meets every `b` (columns). Otherwise they broadcast.
    sign : int
        +1 for sum frequencies, −1 for differences.

    Returns
    -------
    Harmonics
        Elevation in 1/m and potential in 1/s, both zero for a pair with a member above the sea's cut-off.
    """
    sea = scene.sea
    rows = np.s_[:, None] if a.omega.ndim == b.omega.ndim == 1 else np.s_[...]
    omega_a, kx_a, ky_a, k_a = a.omega[rows], a.kx[rows], a.ky[rows], a.k[rows]
    omega, kx, ky = omega_a + sign * b.omega, kx_a + sign * b.kx, ky_a + sign * b.ky
    k = np.sqrt(kx * kx + ky * ky)
    if sign < 0 and (same := k < _SAME * k_a).any():
        for values, limit in ((kx, kx_a), (ky, ky_a), (k, k_a), (omega, k_a * group_velocity(k_a, sea.depth))):
            np.copyto(values, _LIMIT * limit, where=same)

    u_a, v_a, u_b, v_b = G * kx_a / omega_a, G * ky_a / omega_a, G * b.kx / b.omega, G * b.ky / b.omega
    dynamic = (omega_a * omega_a + b.omega * b.omega + omega_a * (sign * b.omega) - u_a * u_b - v_a * v_b) / 4
    kinematic = (kx * (u_a + u_b) + ky * (v_a + v_b)) / 4
    potential = (G * kinematic - omega * dynamic) / (omega * omega - G * k * tanh_kh(k, sea.depth))
    eta = (dynamic + omega * potential) / G

    cutoff = sea.sum_cutoff if sign > 0 else sea.difference_cutoff
    if np.isfinite(cutoff):
        inside = (omega_a <= cutoff) & (b.omega <= cutoff)
        eta, potential = eta * inside, potential * inside
    vx, vy = scene.velocity
    return Harmonics(2, eta.astype(complex), 1j * potential, omega, kx, ky, k, omega - kx * vx - ky * vy, sea.depth)
