"""Draw the fitted head, its axes and its face on a frame."""

import cv2
import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Pixels
from headwise.head.estimate import Estimate, Scene
from headwise.head.model.mesh import HeadModel
from headwise.head.pose import Pose, Report, State
from headwise.networks import landmarks
from headwise.sinks.video import face_marks
from headwise.sinks.video.drawing import SHIFT, fixed_point, write_text

_SLICES_MM = {0: np.arange(-60.0, 61, 30) + 0.1, 1: np.arange(-100.0, 101, 20) + 0.1}
_MARKS = [*landmarks.RIGHT_EYE, *landmarks.LEFT_EYE, landmarks.NOSE_TIP, landmarks.CHIN]
# The head's left, its up and its gaze: the axes x, −y and −z, which point out of the face.
_AXES_MM = np.diag([70.0, -70.0, -110.0])
_AXIS_COLOURS = ((255, 70, 70), (70, 230, 70), (70, 140, 255))
_SURE, _UNSURE = np.array([120, 255, 230]), np.array([255, 150, 40])


class Overlay:
    """Draws each head's contours and axes, or its outline, on a copy of the frame."""

    def __init__(self) -> None:
        self._contours: dict[int, tuple[HeadModel, Array, Array]] = {}  # by the head's number

    def draw(self, report: Report, *, caption: bool = True) -> Pixels:
        image, several = report.scene.picture.original.rgb().copy(), len(report.poses) > 1
        scale = image.shape[1] / 1200
        for pose, found in zip(report.poses, report.found, strict=True):
            if isinstance(found, Estimate):
                self._draw_head(image, report.scene, found, pose)
            elif found:
                _draw_outline(image, pose)
            if pose.face and pose.u_px and pose.v_px and pose.width_px:
                face_marks.draw_meters(image, pose.face, pose.u_px, pose.v_px, pose.width_px)
            if several and pose.u_px and pose.v_px and pose.height_px:
                write_text(
                    image, str(pose.head), pose.u_px, pose.v_px - 0.55 * pose.height_px, scale
                )
        if caption and not several:
            inset = image.shape[1] / 70
            write_text(image, _caption(report.poses[0]), inset, image.shape[0] - inset, scale)
        return image

    def _draw_head(self, image: Pixels, scene: Scene, estimate: Estimate, pose: Pose) -> None:
        def pixels(points: Array) -> Array:
            seen = rigid.transform(estimate.camera_T_head, points)
            return fixed_point(seen, estimate.camera or scene.camera, scene.picture)

        head, thickness = estimate.head, round((pose.width_px or 0) / 250) or 1
        if pose.head not in self._contours or self._contours[pose.head][0] is not head:
            self._contours[pose.head] = head, *_contours(head)
        _, segments, normals = self._contours[pose.head]
        eye = -estimate.camera_T_head[:, 3] @ estimate.camera_T_head[:, :3]
        facing = ((eye - segments[:, 0]) * normals).sum(1) > 0
        colour = _colour(estimate.confidence)
        lines = image.copy()
        cv2.polylines(
            lines, list(pixels(segments[facing])), False, colour, thickness, cv2.LINE_AA, SHIFT
        )
        cv2.addWeighted(lines, 0.45, image, 0.55, 0, dst=image)
        if pose.landmarks_px:
            face_marks.draw_landmarks(image, pose.landmarks_px, thickness)
        else:
            marks = head.vertices[_MARKS]
            for mark in pixels(marks[((eye - marks) * head.normals[_MARKS]).sum(1) > 0]).tolist():
                cv2.circle(image, mark, thickness * 2**SHIFT, colour, -1, cv2.LINE_AA, SHIFT)
        origin = pixels(np.zeros(3)).tolist()
        for tip, axis_colour in zip(pixels(_AXES_MM).tolist(), _AXIS_COLOURS, strict=True):
            cv2.line(image, origin, tip, axis_colour, thickness + 1, cv2.LINE_AA, SHIFT)
        if pose.face and estimate.expression:
            gaze = face_marks.gaze_segments(pose.face, estimate.expression.landmarks)
            face_marks.draw_gaze(image, pixels(gaze), thickness)


def _draw_outline(image: Pixels, pose: Pose) -> None:
    box = np.array([(pose.u_px, pose.v_px), (pose.width_px, pose.height_px)], float) * [[1], [0.5]]
    (centre, axes), thickness = (box * 2**SHIFT).astype(int).tolist(), round(box[1, 0] / 50) or 1
    colour = _colour(pose.confidence)
    cv2.ellipse(image, centre, axes, 0, 0, 360, colour, thickness, cv2.LINE_AA, SHIFT)


def _caption(pose: Pose) -> str:
    if pose.state is State.LOST:
        return pose.state
    text: str = pose.state
    if pose.state is State.TRACKING:
        text = f"yaw {pose.yaw_deg:+z.1f}  pitch {pose.pitch_deg:+z.1f}  roll {pose.roll_deg:+z.1f}"
    return f"{text}  confidence {pose.confidence:.2f}"


def _colour(confidence: float) -> list[float]:
    return (_UNSURE + confidence * (_SURE - _UNSURE)).tolist()


def _contours(head: HeadModel) -> tuple[Array, Array]:
    """Where level and upright planes cut the head: segments (n, 2, 3) and their normals."""
    starts = head.vertices[head.triangles]
    ends = np.roll(starts, -1, axis=1)
    segments, normals = [], []
    for axis, levels in _SLICES_MM.items():
        for level in levels:
            before, after = starts[..., axis] - level, ends[..., axis] - level
            cut = (before > 0) != (after > 0)  # two edges of a triangle, or none
            share = (before[cut] / (before[cut] - after[cut]))[:, None]
            segments.append((starts[cut] + share * (ends[cut] - starts[cut])).reshape(-1, 2, 3))
            normals.append(head.normals[head.triangles[cut.any(1)]].sum(1))
    return np.concatenate(segments), np.concatenate(normals)
