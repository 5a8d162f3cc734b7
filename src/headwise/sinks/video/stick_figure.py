"""Draw a skeleton on its frame, and in three dimensions from another side."""

import math

import cv2
import numpy as np

from headwise.body.model import skeleton
from headwise.body.result import BodyReport
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.sinks.video.drawing import SHIFT, fixed_point, write_text
from headwise.sinks.video.overlay import Overlay

_COLOURS = [(235, 235, 235)] * 4 + [(255, 150, 40)] * 4 + [(80, 200, 255)] * 4  # left, then right
_SIDE_VIEW_ROTATION = rigid.rotation_from_angles(
    0, math.radians(15), 0
) @ rigid.rotation_from_angles(0.9, 0, 0)
_FLOOR_MM = np.array(
    [
        [(a, 420, b) if flip else (b, 420, a) for b in (-400, 400)]
        for a in range(-400, 401, 200)
        for flip in (False, True)
    ],
    float,
)


class BodyOverlay:
    """Draws the head and the skeleton on a frame, with a view from another side next to it."""

    def __init__(self) -> None:
        self._head = Overlay()

    def draw(self, report: BodyReport) -> Pixels:
        image = self._head.draw(report.head, caption=False)
        draw_on(image, report)
        return np.hstack([image, side_view(report, len(image))])


def draw_on(image: Pixels, report: BodyReport) -> None:
    if body := report.body:
        scene, thickness = report.scene, max(round(max(image.shape) / 320), 1)
        if body.outline is not None:
            outline = fixed_point(body.outline, scene.camera, scene.picture)
            cv2.polylines(image, [outline], True, (120, 255, 160), 1, cv2.LINE_AA, SHIFT)
        _draw_bones(
            image, body.joints, fixed_point(body.joints, scene.camera, scene.picture), thickness
        )


def side_view(report: BodyReport, height: int) -> Pixels:
    """From above, and from the side."""
    camera = Camera.from_fov(max(3 * height // 4, 1), height, 26)
    image, text = np.full((height, camera.width, 3), (24, 28, 36), np.uint8), "lost"
    if body := report.body:
        floor, joints = (
            points @ _SIDE_VIEW_ROTATION.T + (0, 80, 3000)
            for points in (_FLOOR_MM, body.joints - body.joints[skeleton.SPINE])
        )
        lines = list(fixed_point(floor, camera))
        cv2.polylines(image, lines, False, (70, 78, 92), 1, cv2.LINE_AA, SHIFT)
        pixels = fixed_point(joints, camera)
        _draw_bones(image, joints, pixels, max(round(height / 120), 1))
        centre, radius = pixels[skeleton.HEAD].tolist(), round(85 * camera.fx / 3000 * 2**SHIFT)
        cv2.circle(image, centre, radius, _COLOURS[0], -1, cv2.LINE_AA, SHIFT)
        text = f"ambiguity {body.ambiguity:.2f}  view {body.view}"
    write_text(image, text, height / 50, height * 49 / 50, height / 900)
    return image


def _draw_bones(image: Pixels, joints: Array, pixels: Array, thickness: int) -> None:
    for joint in np.argsort(-joints[:, 2]):  # the furthest first
        start, end = pixels[[skeleton.PARENTS[joint], joint]].tolist()
        cv2.line(image, start, end, _COLOURS[joint], thickness, cv2.LINE_AA, SHIFT)
        cv2.circle(image, end, (thickness + 1) << SHIFT, _COLOURS[joint], -1, cv2.LINE_AA, SHIFT)
