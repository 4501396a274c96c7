"""Compute the packaged example ship's RAOs with Capytaine.

``python -m experiments.example_ship`` rewrites ``mcsea/examples/coaster.csv``. It takes about one CPU minute.
The hull is a formula, not a real ship: a 100 m coaster with full midship sections that turn to a V at the ends.
"""

import logging

import numpy as np
import xarray as xr

from mcsea.files.rao import EXAMPLE_FILE, read_rao

LENGTH, BREADTH, DRAUGHT = 100.0, 16.0, 5.0
DENSITY = 1025.0
GYRATION = (0.36 * BREADTH, 0.25 * LENGTH, 0.25 * LENGTH)
ROLL_DAMPING = 0.10
"""Share of critical, added to the radiation damping: friction, eddies and bilge keels."""
SPEEDS = [0.0, 3.0, 6.0]
HEADINGS = np.arange(0.0, 181.0, 15.0)
FREQUENCIES = np.r_[0.1, 0.2, 0.3, np.arange(0.4, 1.11, 0.05), 1.2, 1.3, 1.4, 1.5].round(2)
DOFS = ["Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw"]


def hull(stations=20, girth=5):
    """Return the floating body, with a lid against irregular frequencies."""
    import capytaine as cpt

    along = np.linspace(-1, 1, stations + 1)[:, None]
    angle = np.linspace(0, np.pi / 2, girth + 1)
    half_breadth = BREADTH / 2 * (1 - np.abs(along) ** 3)
    roundness = 0.45 + 0.9 * along**2
    x = LENGTH / 2 * along + 0 * angle
    y = half_breadth * np.sin(angle) ** roundness
    z = -DRAUGHT * np.cos(angle).round(12) ** roundness
    corner = np.arange(x.size).reshape(x.shape)
    faces = np.stack([corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]], -1).reshape(-1, 4)
    side = cpt.Mesh(np.stack([x, y, z], -1).reshape(-1, 3), faces.tolist())

    inner = np.s_[1:-1]
    deck = np.stack(np.broadcast_arrays(x[inner, :1], half_breadth[inner] * [0, 0.45, 0.9], -0.05), -1)
    corner = np.arange(deck.size // 3).reshape(-1, 3)
    faces = np.stack([corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]], -1).reshape(-1, 4)
    lid = cpt.Mesh(deck.reshape(-1, 3), faces.tolist())
    return cpt.FloatingBody(
        cpt.ReflectionSymmetricMesh(side, plane="xOz"),
        cpt.rigid_body_dofs(rotation_center=(0, 0, 0)),
        lid_mesh=cpt.ReflectionSymmetricMesh(lid, plane="xOz"),
        center_of_mass=(0, 0, 0),
    )


def matrix(diagonal):
    return xr.DataArray(np.diag(diagonal), coords={"influenced_dof": DOFS, "radiating_dof": DOFS})


def solve(body, speeds, headings, frequencies):
    """Return Capytaine's dataset, with the ship's inertia, its stiffness and the extra damping."""
    import capytaine as cpt

    logging.getLogger("capytaine").setLevel(logging.ERROR)

    class Engine(cpt.DefaultMatrixEngine):
        """Builds the velocity matrix once for the seven problems that share an encounter frequency."""

        key = None

        def build_fullK_matrix(self, points, mesh, **water):
            if self.key != water:
                self.key, self.kept = water, super().build_fullK_matrix(points, mesh, **water)
            return self.kept

    solver = cpt.BEMSolver(engine=Engine())
    results = []
    for speed in speeds:
        for omega in frequencies:
            for heading in np.radians(headings):
                wave = dict(body=body, omega=omega, wave_direction=heading, forward_speed=speed, rho=DENSITY)
                problems = [
                    cpt.DiffractionProblem(**wave),
                    *(cpt.RadiationProblem(**wave, radiating_dof=d) for d in DOFS),
                ]
                results += [solver.solve(problem, keep_details=False) for problem in problems]
    dataset = cpt.assemble_dataset(results, hydrostatics=False)
    mass = DENSITY * body.mesh.volume
    inertia = mass * np.r_[1, 1, 1, np.square(GYRATION)]
    stiffness = body.compute_hydrostatic_stiffness(rho=DENSITY)
    roll = float(stiffness.sel(influenced_dof="Roll", radiating_dof="Roll"))
    # Resistance and steering are not modelled. Light damping keeps surge, sway and yaw finite where the ship keeps
    # pace with the waves.
    damping = 0.03 * inertia * [1, 1, 0, 0, 0, 1]
    damping[3] = 2 * ROLL_DAMPING * np.sqrt(roll * 1.2 * inertia[3])
    period = 2 * np.pi * np.sqrt(1.2 * inertia[3] / roll)
    print(f"{mass / 1e3:.0f} t, GM {roll / mass / 9.81:.2f} m, roll period {period:.1f} s")
    return dataset.assign(inertia_matrix=matrix(inertia), hydrostatic_stiffness=stiffness, dissipation=matrix(damping))


def write(table, path):
    """Write a table in the CSV form that mcsea reads."""
    units = ["m/m"] * 3 + ["deg/m"] * 3
    motions = table.motions.reshape(-1, 6) * np.repeat([1, 180 / np.pi], 3)
    keys = np.stack(np.meshgrid(table.speeds, table.headings, table.frequencies, indexing="ij"), -1).reshape(-1, 3)
    motions[np.abs(motions) < 5e-5] = 0
    motions[keys[:, 1] % 180 == 0, 1::2] = 0  # Warped panels leave a trace of roll in head and following seas.
    columns = [f"{d.lower()} amplitude ({u}),{d.lower()} phase (deg)" for d, u in zip(DOFS, units, strict=True)]
    lines = [
        f"# An example coaster, {LENGTH:g} x {BREADTH:g} x {DRAUGHT:g} m. Not a real ship, and not for design.",
        "# Computed with Capytaine by experiments/example_ship.py. The motion origin is amidships on the waterline.",
        "# axes: forward port up",
        "# heading: towards",
        "# phase: lead",
        "# depth: deep",
        ",".join(["speed (m/s),heading (deg),frequency (rad/s)", *columns]),
    ]
    for key, row in zip(keys, motions, strict=True):
        cells = [f"{abs(value):.4g},{round(np.degrees(np.angle(value)), 2):g}" for value in row]
        lines.append(",".join([*(f"{value:g}" for value in key), *cells]))
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(read_rao(solve(hull(), SPEEDS, HEADINGS, FREQUENCIES)), EXAMPLE_FILE)
