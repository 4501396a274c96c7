"""Stretched kinematics between samples: Chebyshev series whose coefficients and argument are all splines in time.

Times and slopes here are in steps.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from mcsea.kernels.spline import BASIS, FAST, LEAF, ORDER
from mcsea.physics.arrays import Array

Node = tuple[float, float, float, float]
"""A time, the signal, its slope, and V."""
_PARTS = 6
"""How many parts a step is cut into when its slope comes near zero."""


class Stretched(NamedTuple):
    """The signal ``inertia·A + drag·V|V|``, where V includes the `steady` flow.

    The rows of `splines` are the elevation, the `terms` of A and, if there is drag, those of V. Their argument is
    ``((z − η) / (1 + η·inverse_depth) − centre) / half_width``, as in `mcsea.physics.stretching`.
    """

    splines: Array
    terms: int
    inertia: float
    drag: float
    steady: float
    z: float
    inverse_depth: float
    centre: float
    half_width: float


@njit(**LEAF)
def _evaluate(signal: Stretched, time: float, work: Array) -> Node:
    splines, terms = signal.splines, signal.terms
    step = min(max(int(time), 0), splines.shape[1] - ORDER - 1)
    x = time - step
    for tap in range(ORDER):
        value, slope = BASIS[ORDER - 1, tap], 0.0
        for power in range(ORDER - 2, -1, -1):
            value, slope = value * x + BASIS[power, tap], slope * x + value
        work[0, tap], work[1, tap] = value, slope
    for column in range(len(splines)):
        value = slope = 0.0
        for tap in range(ORDER):
            coefficient = splines[np.uint64(column), np.uint64(step + tap)]
            value += work[0, tap] * coefficient
            slope += work[1, tap] * coefficient
        work[2, column], work[3, column] = value, slope

    column_height = max(1 + work[2, 0] * signal.inverse_depth, 1e-6)
    at = ((signal.z - work[2, 0]) / column_height - signal.centre) / signal.half_width
    moves = -work[3, 0] * (1 + signal.z * signal.inverse_depth) / (column_height**2 * signal.half_width)
    if abs(at) > 1.01:
        at, moves = np.sign(at) * 1.01, 0.0
    first = first_slope = speed = speed_slope = 0.0
    basis, before, change, change_before = 1.0, at, 0.0, moves
    for term in range(1, terms + 1):
        first += basis * work[2, term]
        first_slope += basis * work[3, term] + change * work[2, term]
        if signal.drag != 0:
            speed += basis * work[2, terms + term]
            speed_slope += basis * work[3, terms + term] + change * work[2, terms + term]
        change, change_before = 2 * (at * change + moves * basis) - change_before, change
        basis, before = 2 * at * basis - before, basis
    speed += signal.steady
    lever = signal.drag * abs(speed)
    return time, signal.inertia * first + lever * speed, signal.inertia * first_slope + 2 * lever * speed_slope, speed


@njit(**LEAF)
def _solve(signal: Stretched, left: Node, right: Node, part: int, wanted: float, close: float, work: Array) -> Node:
    """Find where one `part` of a node is `wanted`, by regula falsi with the Anderson-Björck correction."""
    far, at_far, at_near = left[0], left[part] - wanted, right[part] - wanted
    for _ in range(60):
        near = right[0]
        right = _evaluate(signal, near - at_near * (near - far) / (at_near - at_far), work)
        miss = right[part] - wanted
        if abs(miss * (right[0] - near)) <= close * abs(miss - at_near):
            break
        if (miss > 0) != (at_near > 0):
            far, at_far = near, at_near
        else:
            shrink = 1 - miss / at_near
            at_far *= shrink if shrink > 0 else 0.5
        at_near = miss
    return right


@njit(inline="always", fastmath=FAST)
def _doubtful(left: Node, right: Node) -> bool:
    """Tell whether the slope may dip through zero unseen: where it is small, or at its cusp as V reverses."""
    inner = 3 * (right[1] - left[1]) / max(right[0] - left[0], 1e-9) - left[2] - right[2]
    small = abs(left[2] + inner + right[2]) < 1.6 * (max(left[2], inner, right[2]) - min(left[2], inner, right[2]))
    straight = left[2] * right[2] < 0 and abs(2 * inner - left[2] - right[2]) < abs(right[2] - left[2]) / 3
    return (small and not straight) or left[3] * right[3] < 0


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy")
def outline(signal: Stretched, edges: Array, wet: bool, count: int) -> tuple[Array, Array]:
    """Follow the signal over `count` steps, starting `wet` or not, and wetting or drying at the `edges`.

    Returns
    -------
    nodes
        Rows of time and value between which the signal is monotone. At an edge it has two, of which one is zero.
    sums
        Over the starts of the steps, of the first three powers of the signal and the square of its slope.
    """
    work, sums = np.empty((4, ORDER + 2 * signal.terms)), np.zeros(4)
    nodes = [(0.0, 0.0)]
    left, edge, step = _evaluate(signal, 0.0, work), 0, 0
    nodes[0] = (0.0, left[1] if wet else 0.0)
    while step <= count:
        at_edge = edge < len(edges) and edges[edge] <= step
        if wet or at_edge:
            end = _evaluate(signal, edges[edge] if at_edge else float(step), work)
            start, parts, part = left[0], _PARTS if wet and _doubtful(left, end) else 1, 1
            while wet and part <= parts:
                right = end if part == parts else _evaluate(signal, start + (end[0] - start) * part / parts, work)
                cusp = left[3] * right[3] < 0
                middle = _solve(signal, left, right, 3, 0.0, 1e-2, work) if cusp else right
                for node in (middle, right):
                    if left[2] * node[2] < 0:
                        nodes.append(_solve(signal, left, node, 2, 0.0, 1e-4, work)[:2])
                    left = node
                part += 1
            left = end
            nodes.append((end[0], end[1] if wet else 0.0))
            if at_edge:
                nodes.append((end[0], 0.0 if wet else end[1]))
                wet, edge = not wet, edge + 1
                continue
            if step < count:
                for power, term in enumerate((end[1], end[1] ** 2, end[1] ** 3, end[2] ** 2)):
                    sums[power] += term
        step += 1
    out = np.empty((2, len(nodes)))
    for index in range(len(nodes)):
        out[0, index], out[1, index] = nodes[index]
    return out, sums


@njit(cache=True, nogil=True, fastmath=FAST)
def roots(signal: Stretched, nodes: Array, pieces: Array, levels: Array) -> Array:
    """Return rows of the time and the slope at which each level is met, after the node that `pieces` names."""
    out, work = np.empty((2, len(pieces))), np.empty((4, ORDER + 2 * signal.terms))
    for i, piece in enumerate(pieces):
        left, right = (nodes[0, piece], nodes[1, piece], 0.0, 0.0), (nodes[0, piece + 1], nodes[1, piece + 1], 0.0, 0.0)
        out[0, i], _, out[1, i], _ = _solve(signal, left, right, 1, levels[i], 1e-7, work)
    return out
