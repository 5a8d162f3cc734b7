"""A Kalman filter that trades jitter for lag, and an RTS smoother that adds no lag."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from headwise.estimation.motion import FilterStep, MotionFilter, pivoting, smoothed
from headwise.geometry.arrays import Array
from headwise.head.estimate import Estimate, Found, Scene, blank_scene
from headwise.head.model.mesh import NECK_MM, mean_head
from headwise.head.pose import Report, describe

# Of a head at rest, in rad/s^1.5 and mm/s^1.5 of its neck; the filter raises it to follow.
_ACCELERATION = pivoting(0.04, 2.0, NECK_MM)
_COASTING_S = 0.2  # how long a head keeps its velocity
_VARIANCE_RANGE = 50.0  # the factor on the measured variance from steadiness 0.5 to 0 or 1
_LOOKAHEAD = 24  # frames; later ones change little, and each holds a picture in memory
_BATCH = 12  # frames that each backward pass finishes
# For a method that does not report its own.
_DEFAULT_INFORMATION = np.diag(np.repeat([np.radians(0.3), 1.5], 3) ** -2.0)


def head_motion(camera_T_head: Array) -> MotionFilter:
    return MotionFilter(camera_T_head, _ACCELERATION, _COASTING_S)


class FilteredEstimate(NamedTuple):
    """One head's filtered estimate, with what the smoother needs to correct it."""

    found: Found
    filter_step: FilterStep | None = None  # None where the filter has started afresh


class FilteredFrame(NamedTuple):
    """The filtered estimates of all heads in one frame."""

    frame: int
    scene: Scene
    heads: list[FilteredEstimate]


class PoseFilter:
    """Filters one head's estimates."""

    def __init__(self) -> None:
        self._motion: MotionFilter | None = None
        self._time_s = 0.0
        warm_up()

    def update(self, found: Found, time_s: float, steadiness: float) -> FilteredEstimate:
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        if not isinstance(found, Estimate) or steadiness == 0:
            self._motion = None
            return FilteredEstimate(found)
        if self._motion is None or not found.continues:
            self._motion = head_motion(found.camera_T_head)
            return FilteredEstimate(found)
        information = _DEFAULT_INFORMATION if found.information is None else found.information
        if (weight := _VARIANCE_RANGE ** (1 - 2 * steadiness)) != 1:
            information = information * weight
        filter_step = self._motion.update(elapsed_s, found.camera_T_head, information)
        return FilteredEstimate(Estimate(self._motion.pose, *found[1:]), filter_step)


def rts_smoothed(frames: Iterable[FilteredFrame]) -> Iterator[Report]:
    """Correct each frame by those that follow it. A failure still gives the frames before it."""
    waiting: list[FilteredFrame] = []
    try:
        for each in frames:
            waiting.append(each)
            if len(waiting) == _LOOKAHEAD + _BATCH:
                yield from _smoothed(waiting)[:_BATCH]
                del waiting[:_BATCH]
    except (Exception, KeyboardInterrupt):
        yield from _smoothed(waiting)
        raise
    yield from _smoothed(waiting)


def _smoothed(frames: list[FilteredFrame]) -> list[Report]:
    heads = [_backwards(head) for head in zip(*(each.heads for each in frames), strict=True)]
    pairs = zip(frames, zip(*heads, strict=True), strict=True)
    return [Report.of(each.frame, each.scene, found) for each, found in pairs]


def _backwards(head: Sequence[FilteredEstimate]) -> list[Found]:
    results: list[Found] = []
    next_step: FilterStep | None = None
    delta: Array = np.zeros(12)
    for found, filter_step in reversed(head):
        if isinstance(found, Estimate):
            camera_T_head, delta = smoothed(found.camera_T_head, next_step, delta)
            found = found._replace(camera_T_head=camera_T_head)
        results.append(found)
        next_step = filter_step
    return results[::-1]


@cache
def warm_up() -> None:
    """Run every kernel once, so that compiling never stalls a real frame."""
    camera_T_head = np.eye(3, 4)
    head_motion(camera_T_head).update(0.0, camera_T_head, _DEFAULT_INFORMATION)
    head_motion(camera_T_head).predicted(0.0)
    describe(0, blank_scene(), Estimate(camera_T_head, 0.0, mean_head()))
