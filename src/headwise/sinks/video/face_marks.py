"""Draw a face's landmarks, its gaze and meters of its main weights on a frame."""

from collections.abc import Sequence

import cv2
import numpy as np

from headwise.formats.tables.face_parts import parts_of
from headwise.geometry.arrays import Array, Pixels
from headwise.head.pose import Face, gaze_direction
from headwise.sinks.video.drawing import SHIFT, write_text

_EYES = range(36, 42), range(42, 48)
_OPEN_LINES = range(17), range(17, 22), range(22, 27), range(27, 31), range(31, 36)
_CLOSED_LINES = *_EYES, range(48, 60), range(60, 68)
_GAZE_MM = 70.0
_LANDMARK_COLOUR, _FACE_COLOUR, _METER_GROUND = (255, 255, 255), (255, 220, 60), (40, 40, 40)


def draw_landmarks(image: Pixels, points_px: Sequence[Sequence[float]], thickness: int) -> None:
    points = (np.clip(points_px, -1e5, 1e5) * 2**SHIFT).astype(np.int32)
    for lines, closed in ((_OPEN_LINES, False), (_CLOSED_LINES, True)):
        chosen = [points[line] for line in lines]
        cv2.polylines(image, chosen, closed, _LANDMARK_COLOUR, thickness, cv2.LINE_AA, SHIFT)


def gaze_segments(face: Face, landmarks: Array) -> Array:
    """From the middle of each eye along the gaze: (2, 2, 3), in the head's axes."""
    eyes = np.array([landmarks[eye].mean(axis=0) for eye in _EYES])
    return np.stack([eyes, eyes + _GAZE_MM * gaze_direction(face)], axis=1)


def draw_gaze(image: Pixels, segments: Array, thickness: int) -> None:
    """`segments` are those of `gaze_segments`, in fixed-point pixels."""
    for eye, tip in segments.tolist():
        cv2.line(image, eye, tip, _FACE_COLOUR, thickness, cv2.LINE_AA, SHIFT)
        cv2.circle(image, tip, (thickness + 1) << SHIFT, _FACE_COLOUR, -1, cv2.LINE_AA, SHIFT)


def draw_meters(image: Pixels, face: Face, u: float, v: float, width_px: float) -> None:
    """A labelled bar for each part, beside the head that has this centre and width."""
    parts, (image_height, image_width) = parts_of(face), image.shape[:2]
    step = max(round(image_width / 90), 11)
    length, height = 3 * step, len(parts) * step
    extent = 3 * length  # with the label
    left = u + 0.65 * width_px
    if left + extent > image_width:
        left = max(u - 0.65 * width_px - extent, 0)
    x, top = round(left), round(max(min(v - height / 2, image_height - height), 0))
    for row, (part, weight) in enumerate(parts.items()):
        y, bar = top + row * step, round(0.6 * step)
        cv2.rectangle(image, (x, y, length, bar), _METER_GROUND, -1)
        cv2.rectangle(image, (x, y, round(weight * length), bar), _FACE_COLOUR, -1)
        write_text(image, part.replace("_", " "), x + length + step / 3, y + bar, step / 32)
