"""RAOs from Capytaine, which writes waves as ``exp(-i w t)`` and takes their phase at the global origin."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mcsea.errors import InputError
from mcsea.files.rao_grid import RAO_LIMIT, assemble
from mcsea.files.text import check_file
from mcsea.physics.dispersion import wavenumber
from mcsea.physics.rao import DOFS, RaoTable

_MATRICES = ("inertia_matrix", "hydrostatic_stiffness", "added_mass", "radiation_damping", "excitation_force")


def read_file(path: Path) -> RaoTable:
    """Read a netCDF file written by ``capytaine.export_dataset``."""
    import xarray as xr

    try:
        with xr.open_dataset(check_file(path, 10 * RAO_LIMIT), engine="netcdf4") as dataset:
            if dataset.nbytes > 10 * RAO_LIMIT:
                raise InputError(f"{path} unpacks to over {RAO_LIMIT / 1e5:g} MB: save only the RAOs")
            dataset.load()
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"{path} is not a netCDF file, or is truncated: export it from Capytaine again") from None
    return from_xarray(dataset, path.name)


def _complex(array: Any) -> Any:
    if "complex" not in array.dims:
        return array
    return array.sel(complex="re", drop=True) + 1j * array.sel(complex="im", drop=True)


def _solve(dataset: Any, source: str) -> Any:
    """Solve the equation of motion, with the variables ``dissipation`` and ``stiffness`` added if there are any."""
    import xarray as xr

    if missing := [name for name in _MATRICES if name not in dataset]:
        raise InputError(f"{source} has no variable 'rao', nor '{missing[0]}' to compute it from: add one of them")
    mass, restoring, added, damping, force = (_complex(dataset[name]) for name in _MATRICES)
    omega = dataset.get("encounter_omega", dataset["omega"])
    with xr.set_options(arithmetic_join="outer"):
        extra = (dataset.get("stiffness", 0) * xr.ones_like(mass), dataset.get("dissipation", 0) * xr.ones_like(mass))
        stiffness, dissipation = (matrix.fillna(0) for matrix in extra)
        impedance = restoring + stiffness - omega**2 * (mass + added) - 1j * omega * (damping + dissipation)
    impedance = impedance.sel(influenced_dof=impedance["radiating_dof"].values)
    try:
        return xr.apply_ufunc(
            lambda matrix, load: np.linalg.solve(matrix, load[..., None])[..., 0],
            impedance,
            force.sel(influenced_dof=impedance["influenced_dof"]),
            input_core_dims=[["influenced_dof", "radiating_dof"], ["influenced_dof"]],
            output_core_dims=[["radiating_dof"]],
        )
    except np.linalg.LinAlgError:
        raise InputError(f"{source}: its equation of motion is singular: check the inertia matrix") from None


def from_xarray(data: Any, source: str) -> RaoTable:
    """Convert the array from ``capytaine.post_pro.rao``, or a dataset that holds it as ``rao`` or can give it."""
    if missing := [name for name in ("omega", "wave_direction", "radiating_dof") if name not in data.coords]:
        raise InputError(f"{source} has no coordinate '{missing[0]}': give a dataset made by Capytaine")
    if data["omega"].ndim != 1:
        raise InputError(f"{source} has only one frequency: RAOs must span the waves' spectrum")
    data = data.isel({data["omega"].dims[0]: np.isfinite(data["omega"].values) & (data["omega"].values > 0)})
    rao, undamped = data, False
    if hasattr(data, "data_vars"):
        named = [name for name in data.data_vars if str(name).lower() == "rao"]
        rao = data[named[0]] if named else _solve(data, source)
        undamped = not named and "dissipation" not in data
    rao = _complex(rao)
    if rao.dtype.kind != "c" or "radiating_dof" not in rao.dims:
        raise InputError(f"{source} holds no complex RAOs over radiating_dof: keep their phases and all the motions")
    for dim in set(rao.dims) - {*rao["omega"].dims, "wave_direction", "radiating_dof", "forward_speed"}:
        if rao.sizes[dim] > 1:
            raise InputError(f"{source} has several values of {dim}: select one")
        rao = rao.squeeze(dim)
    names = [str(name).lower() for name in rao["radiating_dof"].values]
    if not {"heave"} <= set(names) <= set(DOFS):
        raise InputError(f"{source} has the motions {', '.join(names)[:100]}: give those of one rigid body, with heave")
    faults = [f"has no {name}, which is taken as zero" for name in DOFS[3:5] if name not in names]
    if undamped and "roll" in names:
        faults.append("has no viscous damping, so roll is overstated: add a 'dissipation' matrix")
    rao = rao.transpose(..., "radiating_dof")
    grid = rao.isel(radiating_dof=0, drop=True)
    omega, beta, speed = (
        grid[name].broadcast_like(grid).transpose(*grid.dims).values.ravel().astype(float)
        if name in grid.coords
        else np.zeros(grid.size)
        for name in ("omega", "wave_direction", "forward_speed")
    )
    if np.abs(beta).max() > 2 * np.pi + 1e-6:
        raise InputError(f"{source}: wave_direction goes beyond 2 pi: Capytaine takes radians")
    motions = np.zeros((grid.size, 6), complex)
    motions[:, [DOFS.index(name) for name in names]] = rao.values.reshape(grid.size, -1)
    depth = float(rao["water_depth"]) if "water_depth" in rao.coords else None
    k = wavenumber(omega, depth or math.inf)
    # Capytaine solves a wave that the ship overtakes at minus its encounter frequency, which conjugates it already.
    motions = np.where((omega >= k * speed * np.cos(beta))[:, None], motions.conj(), motions)
    if "rotation_center" in data.coords:
        x, y = data["rotation_center"].values.ravel()[:2]
        motions *= np.exp(1j * k * (x * np.cos(beta) + y * np.sin(beta)))[:, None]
    elif set(names) & set(DOFS[3:]):
        faults.append("has no rotation_center, which is taken to be at x = y = 0: pass Capytaine's whole dataset")
    return assemble(source, speed, np.degrees(beta), omega, motions, depth=depth, faults=faults)
