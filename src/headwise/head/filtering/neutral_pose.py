"""A pose as games and avatars want it: relative to a neutral pose, and measured at the neck.

In the camera's axes, looking sideways would pitch the view whenever the camera is above the eyes.
Measured between the eyes, every rotation would also be a translation.
"""

import math
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.geometry.focal import rescaled_pose
from headwise.geometry.vectors import along, column, transformed, unrotated
from headwise.head.estimate import Estimate, Found, Scene
from headwise.head.model.mesh import NECK_MM

_REST_ANGLE = math.radians(2.5)  # a head is at rest once it has stayed within this angle
_REST_S = 0.3  # for this long
_MAX_WAIT_S = 1.0  # a head that does not rest gets its neutral pose after this
_MIN_CONFIDENCE = 0.3  # for a neutral pose
_EASE_S = 0.4  # from the last pose that was sent to the new one, after a loss or a recentring
_MAX_GAP_S = 0.25  # the jump across a longer stall is eased too


class _Neutral(NamedTuple):
    """The neutral pose, and the focal length in image widths that it was measured with."""

    camera_T_head: Array
    focal: float


class _Rest(NamedTuple):
    """A pose that the head has stayed near, and that may become the neutral one."""

    camera_T_head: Array
    since_s: float
    waiting_since_s: float


class NeutralPose:
    """Chooses a neutral pose, and gives later poses relative to it, without jumps."""

    def __init__(self) -> None:
        self.neutral: _Neutral | None = None
        self._rest: _Rest | None = None
        self.last: Array = np.eye(3, 4)  # the latest result
        self._last_s = self._eased_s = -math.inf
        self._offset: Array = np.zeros(6)
        self._interrupted = self._recentre_pending = False
        _between_necks(self.last, self.last)  # so that compiling never stalls a real frame

    def restart(self) -> None:
        """Wait for a new neutral pose, as at the start."""
        self.neutral = self._rest = None

    def recentre(self) -> None:
        """Make the present pose neutral. If the head is lost, use the next in which it rests."""
        self._recentre_pending = True

    def update(self, scene: Scene, found: Found) -> Array | None:
        """neutral_T_neck, or None while there is nothing to send."""
        if self._recentre_pending and (self._interrupted or self.neutral is None):
            self.neutral, self._recentre_pending = None, False
        if not isinstance(found, Estimate):
            self._interrupted, self._rest = True, None
            return None
        camera, time_s = found.camera or scene.camera, scene.time_s
        focal = camera.fx / camera.width
        if self._recentre_pending or (self.neutral is None and self._settled(found, time_s)):
            self.neutral = _Neutral(found.camera_T_head, focal)
            self._interrupted, self._recentre_pending = True, False
        if self.neutral is None:
            return None
        # A new estimate of the focal length moves the head, so it must move the neutral pose too.
        focal_scale = math.log(focal / self.neutral.focal)
        camera_T_neutral = rescaled_pose(self.neutral.camera_T_head, focal_scale)
        neutral_T_neck = _between_necks(camera_T_neutral, found.camera_T_head)
        self.last = self._eased(neutral_T_neck, found.continues, time_s)
        self._last_s, self._interrupted = time_s, False
        return self.last

    def _eased(self, neutral_T_neck: Array, continues: bool, time_s: float) -> Array:
        """Add the offset that hides the latest jump. It fades out along a smoothstep."""
        jumps = self._interrupted or not continues or time_s < self._last_s
        if jumps or time_s > self._last_s + _MAX_GAP_S:
            self._offset = rigid.step_between(neutral_T_neck, self.last)
            self._eased_s = time_s if jumps else self._last_s  # else a slow source would never move
        if (left := 1 - (time_s - self._eased_s) / _EASE_S) <= 0:
            return neutral_T_neck
        return rigid.moved(neutral_T_neck, self._offset * left * left * (3 - 2 * left))

    def _settled(self, estimate: Estimate, time_s: float) -> bool:
        rest = self._rest or _Rest(estimate.camera_T_head, time_s, time_s)
        if rigid.angle_between(rest.camera_T_head, estimate.camera_T_head) > _REST_ANGLE:
            rest = _Rest(estimate.camera_T_head, time_s, rest.waiting_since_s)
        self._rest = rest
        rested = time_s >= rest.since_s + _REST_S and estimate.confidence > _MIN_CONFIDENCE
        return rested or time_s >= rest.waiting_since_s + _MAX_WAIT_S


@kernel
def _between_necks(camera_T_start: Array, camera_T_end: Array) -> Array:
    """start_T_end, with each head's origin moved to its neck."""
    travel = along(transformed(camera_T_end, NECK_MM), transformed(camera_T_start, NECK_MM), -1.0)
    result = np.empty((3, 4))
    for j in range(4):
        in_camera = column(camera_T_end, j) if j < 3 else travel
        result[0, j], result[1, j], result[2, j] = unrotated(camera_T_start, in_camera)
    return result
