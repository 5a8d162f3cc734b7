"""Blinks, gaze and mouth shapes. They use the tracker's pose, and do not affect it."""

import math
from typing import NamedTuple

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.detection.landmark_pose import LandmarkPoseEstimator, view_angle
from headwise.head.estimate import Estimate, Scene
from headwise.head.model.mesh import EYES_APART_MM
from headwise.networks import iris, landmarks

_LIPS, _MOUTH_CORNERS = [13, 14], [61, 291]
_MAX_VIEW_ANGLE = math.radians(45)  # beyond it, the expression relaxes to neutral
_ONE_EYE_ANGLE = math.radians(25)  # beyond it, the nearer eye's measurements serve for both
_EYEBALL_RADIUS = 0.42  # in eye widths
_EYEBALL_DEPTH = 0.25  # of its centre behind the eye's corners, in eye widths
_RESTING_S = 8.0  # the time constant with which the resting face is relearned
_EYE_S, _MOUTH_S, _GAZE_S = 0.02, 0.04, 0.08  # smoothing; a blink lasts a tenth of a second


class Expression(NamedTuple):
    """Weights from 0 to 1, and the gaze in radians, signed like the head's own angles."""

    blink_left: float = 0.0
    blink_right: float = 0.0
    gaze_yaw: float = 0.0
    gaze_pitch: float = 0.0
    a: float = 0.0
    i: float = 0.0
    u: float = 0.0
    e: float = 0.0
    o: float = 0.0


_SMOOTHING_S = np.array([_EYE_S] * 2 + [_GAZE_S] * 2 + [_MOUTH_S] * 5)


class ExpressionReader:
    """Measures a face's expression against its own resting face, which it learns."""

    def __init__(self) -> None:
        self._landmark_pose, self._iris = LandmarkPoseEstimator(), iris.IrisNetwork()
        self._smoothed: Array = np.zeros(len(Expression._fields))
        self._time_s = -math.inf
        self.forget()

    def forget(self) -> None:
        """Take the next face for the resting one."""
        self._resting: Array | None = None  # two eye openings, gaze pitch, mouth width
        self._seen_s = 0.0

    def read(self, scene: Scene, estimate: Estimate) -> Expression:
        elapsed_s, self._time_s = min(abs(scene.time_s - self._time_s), 1.0), scene.time_s
        scene = scene._replace(camera=estimate.camera or scene.camera)
        measured = self._measure(scene, estimate, elapsed_s)
        self._smoothed += -np.expm1(-elapsed_s / _SMOOTHING_S) * (measured - self._smoothed)
        return Expression(*self._smoothed.tolist())

    def _measure(self, scene: Scene, estimate: Estimate, elapsed_s: float) -> Expression:
        camera_T_head = estimate.camera_T_head
        observation = None
        if view_angle(camera_T_head) < _MAX_VIEW_ANGLE:
            observation = self._landmark_pose.observe(scene, estimate.head, camera_T_head)
        if observation is None:
            return Expression()
        points = observation.points
        left = self._eye(scene, camera_T_head, points[landmarks.LEFT_EYE], mirrored=True)
        right = self._eye(scene, camera_T_head, points[landmarks.RIGHT_EYE], mirrored=False)
        sideways = float(camera_T_head[:, 3] @ camera_T_head[:, 0]) / float(
            np.linalg.norm(camera_T_head[:, 3])
        )
        if abs(sideways) > math.sin(_ONE_EYE_ANGLE):
            left = right = left if sideways < 0 else right
        gap, width = (math.dist(*points[pair]) / EYES_APART_MM for pair in (_LIPS, _MOUTH_CORNERS))
        yaw, pitch = (left[1:] + right[1:]) / 2

        resting = self._relearn(np.array([left[0], right[0], pitch, width]), elapsed_s)
        blinks = [
            _ramp(eye[0] / rest, 0.75, 0.4)
            for eye, rest in ((left, resting[0]), (right, resting[1]))
        ]
        openness = 1 - max(blinks)  # a closed eye shows no pupil
        vowels = _vowels(gap, width / resting[3])
        return Expression(
            blinks[0], blinks[1], openness * yaw, openness * (pitch - resting[2]), *vowels
        )

    def _eye(self, scene: Scene, camera_T_head: Array, corners: Array, *, mirrored: bool) -> Array:
        """Its opening, and its gaze's yaw and pitch in the head's axes."""
        outer, inner = scene.camera.project(corners)
        size, along = self._iris.size, (inner - outer) * iris.CROP_MARGIN
        down = np.array([-along[1], along[0]]) * (-1 if mirrored else 1)
        corner = (outer + inner - along - down) / 2
        picture_H_crop = np.vstack(
            [np.column_stack([along / size, down / size, corner]), [0, 0, 1]]
        )
        eye = self._iris(scene.picture.warped(picture_H_crop, size))

        view_R_head = rigid.look_along(corners.mean(0)).T @ camera_T_head[:, :3]
        pupil = (eye.pupil[0] * along + eye.pupil[1] * down) / max(np.linalg.norm(along), 1e-9)
        from_centre = pupil * math.hypot(*view_R_head[:2, 0]) - _EYEBALL_DEPTH * view_R_head[:2, 2]
        x, y = from_centre / _EYEBALL_RADIUS
        gaze = np.array([x, y, -math.sqrt(max(1 - x * x - y * y, 0.1))]) @ view_R_head
        return np.array(
            [eye.opening, math.atan2(-gaze[0], -gaze[2]), math.atan2(gaze[1], -gaze[2])]
        )

    def _relearn(self, values: Array, elapsed_s: float) -> Array:
        """Update a running median of each value, which blinks and speech hardly move."""
        self._seen_s += elapsed_s
        if self._resting is None:
            self._resting = values
        max_step = 0.2 * elapsed_s / min(self._seen_s + 1e-3, _RESTING_S)
        self._resting = self._resting + (values - self._resting).clip(-max_step, max_step)
        self._resting[:2] = np.maximum(self._resting[:2], 0.15)  # no open eye is narrower
        return self._resting


def _ramp(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0.0), 1.0)


def _vowels(gap: float, width: float) -> tuple[float, float, float, float, float]:
    """A, I, U, E and O, from the lips' gap in eye distances and the mouth's relative width."""
    parted = _ramp(gap, 0.04, 0.35)
    wide = _ramp(width, 1.02, 1.18)
    round_ = _ramp(width, 0.97, 0.84)
    plain = 1 - wide - round_
    return (
        parted * plain,
        (1 - parted) * wide,
        (1 - parted) * round_,
        parted * wide,
        parted * round_,
    )
