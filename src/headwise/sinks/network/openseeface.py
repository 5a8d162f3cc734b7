"""OpenSeeFace's UDP packet, which VSeeFace and VTube Studio read.

That tracker's solver puts the head behind the camera and swaps rows with columns, and receivers
expect the result. So a rotation R goes as W = A R, where A swaps x with y and negates z.
"""

import math
import struct

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.estimate import Estimate, Scene
from headwise.head.face.expression import Expression
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.pose import Report

PORT = 11573
_FACE = struct.Struct("<di4fBf4f3f3f68f136f210f14f")
_A = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_UNIT_MM = 142.0  # its model face is 0.632 units between the eyes' outer corners
_STRETCH = (1.0, 1.3, 1.0)  # it scales every face to that model's height, which is a long one
_TO_WIRE = np.array([-1.0, 1, 1]) / _UNIT_MM  # its 3-D points have x to the person's right
_KEPT = np.delete(np.arange(68), [48, 54])  # it has no outer corners of the mouth
_NOSE_TIP, _EYE_CORNERS = 30, [[36, 39], [42, 45]]
_EYEBALL_MM = 15.0  # from the centre to the pupil, in that model

# Each feature as a sum of blend shapes, in the packet's order. The signs are that tracker's: a brow
# is steep when its inner end is high, and a mouth corner's value falls as the corner rises.
_EYE = {"eyeWide{}": 1.0, "eyeBlink{}": -1.0}
_BROW = (
    {"browInnerUp": 1.0, "browOuterUp{}": -1.0, "browDown{}": -0.5},  # steepness
    {"browInnerUp": 0.5, "browOuterUp{}": 0.5, "browDown{}": -1.0},  # up or down
    {"browOuterUp{}": 1.0},  # quirk
)
_CORNER = (
    {"mouthFrown{}": 1.0, "mouthSmile{}": -1.0},  # up or down
    {"mouthSmile{}": 1.0, "mouthStretch{}": 1.0, "mouthPucker": -1.0},  # in or out
)
_OPEN = {"jawOpen": 1.5, "mouthClose": -1.5}  # few people open the jaw beyond two thirds


def _feature_matrix() -> Array:
    def sided(*features: dict[str, float]) -> list[Array]:
        return [
            np.array([named.get(name, 0.0) for name in BLEND_SHAPES])
            for side in ("Left", "Right")
            for named in ({key.format(side): k for key, k in each.items()} for each in features)
        ]

    corners = sided(*_CORNER)
    wide = (corners[1] + corners[3]) / 2
    return np.array([*sided(_EYE), *sided(*_BROW), *corners, sided(_OPEN)[0], wide])


_FEATURES = _feature_matrix()


def datagram(report: Report, unix_time_s: float) -> bytes:
    """One record for each face that is read, under its head's number. Empty if there is none."""
    return b"".join(
        _record(number, report.scene, found, found.expression, unix_time_s)
        for number, found in enumerate(report.found)
        if isinstance(found, Estimate) and found.expression
    )


def _record(
    number: int, scene: Scene, estimate: Estimate, face: Expression, unix_time_s: float
) -> bytes:
    gaze = rigid.rotation_from_angles(face.gaze_yaw, face.gaze_pitch, 0.0) @ (0, 0, -_EYEBALL_MM)
    centres = face.landmarks[_EYE_CORNERS].mean(1) + np.array((0, 0, _EYEBALL_MM))
    points = np.vstack([face.landmarks[_KEPT], centres, centres])
    to_pupils = np.zeros_like(points)
    to_pupils[66:68] = gaze  # added after the stretch, which would steepen the gaze
    in_camera = rigid.transform(estimate.camera_T_head, (points + to_pupils)[:68])
    pixels = scene.picture.to_original((estimate.camera or scene.camera).project(in_camera))
    without_pose = ((points - points[_NOSE_TIP]) * _STRETCH + to_pupils) * _TO_WIRE
    features = (_FEATURES @ face.weights).clip(-1, 1)
    left_open, right_open = 1 + np.minimum(features[:2], 0)
    picture = scene.picture.original
    return _FACE.pack(
        *(unix_time_s, number, picture.width, picture.height, right_open, left_open),
        *(True, 0.0),  # the fit succeeded, and the pixels are the 3-D points' own projections
        *_rotation(_A @ estimate.camera_T_head[:, :3]),
        *(-in_camera[_NOSE_TIP, [1, 0, 2]] / _UNIT_MM),
        *[estimate.confidence] * 68,
        *pixels.ravel().tolist(),
        *without_pose.ravel().tolist(),
        *features,
    )


def _rotation(w: Array) -> tuple[float, ...]:
    """The quaternion of the transpose, then the degrees x, y, z for which W = Rz · Ry · Rx."""
    x, z = math.atan2(w[2, 1], w[2, 2]), math.atan2(w[1, 0], w[0, 0])
    y = math.atan2(-w[2, 0], math.hypot(w[0, 0], w[1, 0]))
    return *rigid.quaternion_xyzw(w.T.copy()), *map(math.degrees, (x, y, z))
