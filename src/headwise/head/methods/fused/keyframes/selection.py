"""Which keyframes to align a frame to, which to measure a new one against, and which to drop.

A keyframe's cost at some pose is the angle between the two lines of sight, plus a penalty if it
has lately matched badly. So keyframes from another light or another expression give way.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Indices, Records
from headwise.geometry.vectors import dot, unit, viewpoint
from headwise.head.methods.fused.settings import SelectionSettings

USAGE = np.dtype(
    [
        ("mismatch", "f8"),  # the running shortfall of its quality, as of `used_s`
        ("used_s", "f8"),  # when a frame was last aligned to it
        ("frames", "i8"),  # how many frames it has been the main keyframe for
    ]
)


@kernel
def costs_at(
    keyframes_T_head: Array,
    usage: Records,
    camera_T_head: Array,
    time_s: float,
    settings: SelectionSettings,
) -> tuple[Array, Array]:
    """Each keyframe's angle from this pose, and its cost."""
    angles, costs = np.empty(len(keyframes_T_head)), np.empty(len(keyframes_T_head))
    for index in range(len(keyframes_T_head)):
        angles[index] = _angle_between(keyframes_T_head[index], camera_T_head)
        penalty = settings.mismatch_cost * _mismatch(usage[index], time_s, settings)
        costs[index] = angles[index] / settings.angle_scale + penalty
    return angles, costs


@kernel
def best_two(
    keyframes_T_head: Array,
    usage: Records,
    camera_T_head: Array,
    time_s: float,
    settings: SelectionSettings,
) -> tuple[Indices, Array, float]:
    """The one or two cheapest keyframes, their shares, and the angle to the nearest keyframe.

    The shares fade from one keyframe to the next, so that the pose does not jump between them.
    """
    angles, costs = costs_at(keyframes_T_head, usage, camera_T_head, time_s, settings)
    chosen, first, second, nearest = np.zeros(2, np.int64), math.inf, math.inf, math.inf
    for index in range(len(costs)):
        nearest = min(nearest, angles[index])
        if costs[index] < first:
            chosen[0], chosen[1], first, second = index, chosen[0], costs[index], first
        elif costs[index] < second:
            chosen[1], second = index, costs[index]
    shares, logistic = np.empty(2), 1.0 / (1.0 + math.exp(2.0 * (second - first)))
    shares[1] = 0.5 * max(logistic - settings.min_share, 0.0) / (0.5 - settings.min_share)
    shares[0] = 1.0 - shares[1]
    return chosen[: 2 if shares[1] > 0 else 1], shares, nearest


@kernel
def record_use(
    usage: Records, used: Indices, qualities: Array, time_s: float, fields: tuple[float, ...]
) -> None:
    """Note how well these keyframes have just matched. The fields are the settings'."""
    settings = SelectionSettings(*fields)
    usage[used[0]]["frames"] += 1
    for k in range(len(used)):
        entry, shortfall = usage[used[k]], max(settings.good_quality - qualities[k], 0.0)
        entry["mismatch"] = (_mismatch(entry, time_s, settings) + shortfall) / 2
        entry["used_s"] = time_s


@kernel
def angles_from(keyframes_T_head: Array, keyframe: int) -> Array:
    """Each keyframe's angle from this one."""
    angles = np.empty(len(keyframes_T_head))
    for index in range(len(angles)):
        angles[index] = _angle_between(keyframes_T_head[index], keyframes_T_head[keyframe])
    return angles


def neighbours(
    angles: Array, costs: Array, excluded: int | None, most: int, max_angle: float
) -> Indices:
    """The cheapest keyframe, and the next cheapest ones that lie within the angle."""
    cheapest = [k for k in costs.argsort().tolist() if k != excluded][:most]
    return np.array([k for k in cheapest if k == cheapest[0] or angles[k] < max_angle], np.int64)


@kernel
def most_redundant(
    keyframes_T_head: Array, usage: Records, keep: Indices, settings: SelectionSettings
) -> int:
    """A keyframe that has a close neighbour and has long been unused, but never the first."""
    count, worst, least = len(keyframes_T_head), 1, math.inf
    for index in range(1, count):
        nearest, used_since = math.inf, 0
        for other in range(count):
            if other != index:
                angle = _angle_between(keyframes_T_head[index], keyframes_T_head[other])
                nearest = min(nearest, angle)
                used_since += usage[other]["used_s"] > usage[index]["used_s"]
        worth = nearest / settings.angle_scale - used_since / count
        for kept in keep:
            worth = math.inf if kept == index else worth
        if worth < least:
            worst, least = index, worth
    return worst


@kernel
def _angle_between(a_T_head: Array, b_T_head: Array) -> float:
    """The angle between two cameras, as seen from the head."""
    cosine = dot(unit(viewpoint(a_T_head)), unit(viewpoint(b_T_head)))
    return math.acos(max(min(cosine, 1.0), -1.0))


@kernel
def _mismatch(entry: np.void, time_s: float, settings: SelectionSettings) -> float:
    decay = math.exp((entry["used_s"] - time_s) / settings.mismatch_decay_s)
    return float(entry["mismatch"] * decay)
