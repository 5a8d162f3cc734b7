"""Colour views of the head, bounded in number and in size.

Two sets are kept: the best frame from each side, and a sample at even intervals over the run. A
tracker stays confident behind a hand, so only the sample can tell how the face usually looks.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.geometry.vectors import transformed
from headwise.head.estimate import Estimate, Scene
from headwise.head.face.model import LANDMARK_VERTICES, blend_shapes
from headwise.head.model.mesh import CENTRE_MM, NEAREST_MM, HeadModel
from headwise.head.model.shapes import blended
from headwise.imaging.picture import Picture

_SIDE_ANGLE = math.radians(20)  # the range of yaw, and of pitch, that counts as one side
_MAX_VIEWS = 20  # sides, and views in the sample
_FIRST_STRIDE = 8  # frames between those of the sample; it doubles whenever the sample is full
_RADIUS_MM = 170.0  # from the head's centre to the crop's edge, which leaves some background
_CROP_PX = 480  # at most, which is as fine as the texture
_MIN_GAIN = 1.03  # the gain in quality that replaces a side's view
_NEAR_REST_MM = 4.0  # an expression that moves a landmark so far costs a quarter of the quality


class TextureView(NamedTuple):
    """A colour crop of the head, with the camera and pose that go with it."""

    image: Pixels  # RGB
    camera: Camera  # of the image
    head: HeadModel
    camera_T_head: Array
    quality: float  # from 0 to 1; high for a large, confident, resting head inside the picture

    def shrunk(self, side: int) -> "TextureView":
        """A copy with at most this many pixels a side."""
        old = self.camera
        scale = min(side / max(old.width, old.height), 1.0)
        width, height = max(round(old.width * scale), 1), max(round(old.height * scale), 1)
        across, down = width / old.width, height / old.height
        cx, cy = (old.cx + 0.5) * across - 0.5, (old.cy + 0.5) * down - 0.5
        camera = Camera(width, height, old.fx * across, old.fy * down, cx, cy)
        image = cv2.resize(self.image, (width, height), interpolation=cv2.INTER_AREA)
        return self._replace(image=np.asarray(image), camera=camera)


class TextureViews:
    """Chooses and keeps the views from which a texture is baked."""

    def __init__(self) -> None:
        self._sides: dict[tuple[int, int], TextureView] = {}
        self._sample: list[TextureView] = []
        self._frames, self._stride = 0, _FIRST_STRIDE

    def views(self) -> list[TextureView]:
        return [*self._sides.values(), *self._sample]

    def offer(self, scene: Scene, estimate: Estimate, weights: Array | None = None) -> None:
        """If the blend shapes' weights are given, a face at rest is preferred."""
        camera, camera_T_head = estimate.camera or scene.camera, estimate.camera_T_head
        x, y, z = transformed(camera_T_head, CENTRE_MM)
        z = max(z, NEAREST_MM)
        u, v = camera.project(np.array((x, y, z))).tolist()
        radius = _RADIUS_MM * camera.fx / z
        shown = _share(u, radius / 2, camera.width) * _share(v, radius / 2, camera.height)
        quality = estimate.confidence * shown * min(2 * radius / _CROP_PX, 1.0) ** 0.25
        if weights is not None:
            quality *= _restfulness(weights)
        if not quality > 0:
            return

        def capture() -> TextureView:
            crop, crop_camera = _crop(scene.picture, camera, u, v, radius)
            head = estimate.head
            if weights is not None:
                head = replace(head, vertices=head.vertices + blended(blend_shapes(), weights))
            view = TextureView(crop, crop_camera, head, camera_T_head.copy(), quality)
            return view.shrunk(_CROP_PX)

        self._frames += 1
        if self._wants(side := _side(camera_T_head), quality):
            self._sides[side] = capture()
            if len(self._sides) > _MAX_VIEWS:
                del self._sides[max(self._sides, key=_from_front)]
        if self._frames % self._stride == 0:
            self._sample.append(capture())
            if len(self._sample) == _MAX_VIEWS:
                self._sample, self._stride = self._sample[1::2], 2 * self._stride

    def _wants(self, side: tuple[int, int], quality: float) -> bool:
        if side in self._sides:
            return quality > _MIN_GAIN * self._sides[side].quality
        return len(self._sides) < _MAX_VIEWS or _from_front(side) < max(
            map(_from_front, self._sides)
        )


def _restfulness(weights: Array) -> float:
    """1 at rest, and never below a half: a grimace still shows the ear and the hair."""
    moved = blended(blend_shapes()[:, LANDMARK_VERTICES], weights)
    return 0.5 + 0.5 / (1 + float(np.square(moved).sum(1).max()) / _NEAR_REST_MM**2)


def _side(camera_T_head: Array) -> tuple[int, int]:
    x, y, z = (camera_T_head[:, 3] @ camera_T_head[:, :3]).tolist()
    return round(math.atan2(x, z) / _SIDE_ANGLE), round(
        math.atan2(y, math.hypot(x, z)) / _SIDE_ANGLE
    )


def _from_front(side: tuple[int, int]) -> float:
    return math.hypot(side[0], 2 * side[1])  # a cheek matters more than the crown


def _share(centre: float, radius: float, length: int) -> float:
    """How much of centre ± radius lies within the picture."""
    return max(min(centre + radius, length) - max(centre - radius, 0), 0) / (2 * radius)


def _crop(
    picture: Picture, camera: Camera, u: float, v: float, radius: float
) -> tuple[Pixels, Camera]:
    image, x, y = picture.around(u, v, radius)
    left, top = max(math.floor(u - radius), x), max(math.floor(v - radius), y)
    right, bottom = math.ceil(u + radius), math.ceil(v + radius)
    crop = picture.as_rgb(image[top - y : bottom - y, left - x : right - x])
    height, width = crop.shape[:2]
    return crop, Camera(width, height, camera.fx, camera.fy, camera.cx - left, camera.cy - top)
