"""Poses in other programs' formats: OpenFace 2's CSV, and TUM trajectories."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from headwise.formats.tables.text_format import TextFormat
from headwise.head.estimate import Estimate, Found
from headwise.head.face.names import LANDMARKS
from headwise.head.pose import Pose, Report, gaze_direction


class _Group(NamedTuple):
    """Some of OpenFace's columns with their decimals, and their values: none in a failed frame."""

    columns: dict[str, int]
    values: Callable[[Pose, Found], Iterable[float]]

    def cells(self, pose: Pose, found: Found) -> list[str]:
        values = list(self.values(pose, found)) or [0.0] * len(self.columns)
        return [f"{v:z.{d}f}" for v, d in zip(values, self.columns.values(), strict=True)]


def _frame_values(pose: Pose, _: Found) -> Iterable[float]:
    success = int(pose.quat_xyzw is not None)
    return pose.frame + 1, pose.head, pose.time_s, success * pose.confidence, success


def _gaze_values(pose: Pose, _: Found) -> Iterable[float]:
    """In the camera's axes, so both angles grow towards the picture's right and bottom."""
    if pose.face is None or (rotation := pose.rotation) is None:
        return ()
    x, y, z = (rotation @ gaze_direction(pose.face)).tolist()
    return x, y, z, x, y, z, math.atan2(x, -z), math.atan2(y, -z)


def _pose_values(pose: Pose, _: Found) -> Iterable[float]:
    """R = Rx · Ry · Rz, in radians."""
    if (r := pose.rotation) is None or pose.position_mm is None:
        return ()
    turn = math.atan2(r[0, 2], math.hypot(r[0, 0], r[0, 1]))
    return *pose.position_mm, math.atan2(-r[1, 2], r[2, 2]), turn, math.atan2(-r[0, 1], r[0, 0])


def _landmark_values(pose: Pose, found: Found) -> Iterable[float]:
    """In pixels, and then in millimetres in the axes of the pose."""
    expression = found.expression if isinstance(found, Estimate) else None
    if expression is None or pose.landmarks_px is None or (rotation := pose.rotation) is None:
        return ()
    points_mm = expression.landmarks @ rotation.T + np.array(pose.position_mm)
    return np.column_stack([pose.landmarks_px, points_mm]).T.ravel().tolist()


_FRAME = _Group(
    {"frame": 0, "face_id": 0, "timestamp": 3, "confidence": 2, "success": 0}, _frame_values
)
_GAZE = _Group(
    {f"gaze_{eye}_{axis}": 6 for eye in "01" for axis in "xyz"}
    | {"gaze_angle_x": 3, "gaze_angle_y": 3},
    _gaze_values,
)
_POSE = _Group(
    {f"pose_T{axis}": 1 for axis in "xyz"} | {f"pose_R{axis}": 3 for axis in "xyz"}, _pose_values
)
_LANDMARKS = _Group(
    {f"{axis}_{number}": 1 for axis in "xyXYZ" for number in range(LANDMARKS)}, _landmark_values
)


def openface(
    comma: str = ",", *, gaze: bool = False, landmarks: bool = False
) -> TextFormat[Report]:
    """Frames count from 1, and a failed frame holds zeros. The groups are in OpenFace's order."""
    groups = [_FRAME, *[_GAZE] * gaze, _POSE, *[_LANDMARKS] * landmarks]

    def lines_of(report: Report) -> list[str]:
        return [
            comma.join(cell for group in groups for cell in group.cells(pose, found))
            for pose, found in zip(report.poses, report.found, strict=True)
        ]

    return TextFormat([comma.join(name for group in groups for name in group.columns)], lines_of)


def _tum_lines(report: Report) -> list[str]:
    """Metres. Readers take a NaN for a pose, so frames without one are left out."""
    pose = report.poses[0]
    if not (pose.position_mm and pose.quat_xyzw):
        return []
    numbers = (*(value / 1000 for value in pose.position_mm), *pose.quat_xyzw)
    return [" ".join([f"{pose.time_s:.6f}", *(f"{value:z.7f}" for value in numbers)])]


TUM = TextFormat(["# timestamp tx ty tz qx qy qz qw"], _tum_lines)
