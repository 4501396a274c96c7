"""From a scene and a target to the surfaces on which extreme forces are sampled."""

from collections.abc import Sequence
from functools import partial

from mcsea.kernels.force_surface import ForceSurface, leading_names
from mcsea.kernels.sampler import Surface
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.morison import Member
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.running.importance_sampler import SIGNS, gaussian_marks, ordered_names


def _finish(member: Member, steady: float, names: Sequence[str], histories: Sequence[str], linear: Columns) -> Columns:
    columns = {name: member.combine(name, linear, steady) for name in names}
    lagged = {name.removeprefix("history_"): values for name, values in linear.items() if name.startswith("history_")}
    return columns | {f"history_{name}": member.combine(name, lagged, steady) for name in histories if lagged}


def force_surfaces(
    scene: Scene, target: Target, lags: Array | None = None, histories: Sequence[str] = ()
) -> list[Surface]:
    """Return a surface for each level and direction, with the `histories` of some signals over `lags` in s."""
    member, (names, needed) = scene.member, ordered_names(target)
    steady = member.steady_flow(scene)[0]

    def linear(signals: Sequence[str], first: Sequence[str] = ()) -> list[str]:
        return list(dict.fromkeys([*first, *(part for name in signals for part in member.inputs(name))]))

    first = linear(names[2:needed], leading_names(member))
    marks = gaussian_marks(scene, linear(names[needed:], first), linear(histories), lags)
    finish = partial(_finish, member, steady, ("force", *names[2:]), tuple(histories))
    return [
        ForceSurface(member, steady, marks, len(first), finish, level, sign, target.min_speed)
        for level in target.levels
        for sign in SIGNS[target.direction]
    ]
