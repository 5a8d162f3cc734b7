"""Birchfield's tracker as published: predict, search every state nearby, and take the best.

The state s = (x, y, σ) is the ellipse's centre and minor axis, in whole pixels of a small picture.

    s* = argmax over S of  (1/N) Σ |gᵢ|                                                (eq. 1)
    S: |x − xᵖ| ≤ 8, |y − yᵖ| ≤ 8, |σ − σᵖ| ≤ 1
    xᵖ = 2 x*ₜ₋₁ − x*ₜ₋₂, likewise y           σᵖ = σ*ₜ₋₁

It never starts again. Its confidence is that of section 5, and at 0 it reports no head.
"""

import math
from functools import cache

import cv2
import numpy as np

from headwise.geometry.arrays import Array, Floats, Indices
from headwise.head.detection.start import Initialiser, ManualStart
from headwise.head.estimate import Outline, Scene
from headwise.head.methods.ellipse.crop import ASPECT, WIDTH
from headwise.head.methods.ellipse.geometry import Ellipse, ellipse_of, outline_of
from headwise.head.methods.ellipse.search import RANGE

# The paper names these two, and gives no values.
CLIP = 40.0  # grey levels a pixel, above which a gradient counts no more
_FAR_BELOW = 0.25  # of the best score, for the confidence
_MIN_SIZE = 4  # a smaller ellipse has no perimeter
_OFFSETS = np.arange(-RANGE, RANGE + 1)
_TIE_BREAK = 1e-6 * np.hypot(*np.meshgrid(_OFFSETS, _OFFSETS))  # on a blank picture, stay put


class PureEllipseTracker:
    """Starts on a face. The picture's scale is then fixed, so that this head is 24 pixels wide."""

    def __init__(self, manual_start: ManualStart | None) -> None:
        self._initialiser = Initialiser(manual_start)
        self._pixel = 0.0  # of the small picture, in image widths
        self._last = self._before = (0, 0)
        self._size = round(WIDTH)

    def update(self, scene: Scene) -> Outline | None:
        if not (self._pixel or self._start(scene)):
            return None
        x, y = (2 * last - before for last, before in zip(self._last, self._before, strict=True))
        sizes = self._size, self._size - 1, self._size + 1
        found = scores(self._gradients(scene, x, y), sizes)
        size, i, j = np.unravel_index(np.argmax(found - _TIE_BREAK), found.shape)

        # Only the picture's edges bound the state.
        right, bottom = 1 / self._pixel, scene.camera.height / scene.camera.width / self._pixel
        x, y = (
            min(max(x + int(j) - RANGE, 0), int(right)),
            min(max(y + int(i) - RANGE, 0), int(bottom)),
        )
        self._before, self._last = self._last, (x, y)
        self._size = max(min(sizes[size], int(bottom)), _MIN_SIZE)
        confidence = float(np.mean(found < (1 - _FAR_BELOW) * found.max()))
        ellipse = Ellipse(x * self._pixel, y * self._pixel, self._size * self._pixel)
        return outline_of(ellipse, 1.0, confidence, scene.camera) if confidence else None

    def _start(self, scene: Scene) -> bool:
        if placed := self._initialiser.place(scene):
            x, y, width = ellipse_of(placed[1], scene.camera)
            self._pixel = width / self._size
            self._last = self._before = round(x / self._pixel), round(y / self._pixel)
        return placed is not None

    def _gradients(self, scene: Scene, x: int, y: int) -> Floats:
        """|g| in a square of the small picture, round this pixel of it."""
        side = 2 * (math.ceil(ASPECT * (self._size + 1) / 2) + RANGE + 1) + 1
        step = self._pixel * scene.picture.width
        fine = scene.picture.square(
            x * step - 0.5, y * step - 0.5, side * step, 2 * side, extend=True
        )
        grey = cv2.cvtColor(fine, cv2.COLOR_RGB2GRAY).astype(np.float32)
        down, across = np.gradient(cv2.resize(grey, (side, side), interpolation=cv2.INTER_AREA))
        return np.asarray(np.hypot(across, down))


def scores(gradients: Floats, sizes: tuple[int, ...]) -> Array:
    """Eq. 1 for each size, and each place (17, 17) round the middle of the square of |g|."""
    side, clipped = len(gradients), np.minimum(gradients, CLIP).ravel()
    places = (_OFFSETS[:, None, None] + side // 2) * side + _OFFSETS[:, None] + side // 2
    return np.array([clipped[places + perimeter(size) @ (1, side)].mean(2) for size in sizes])


@cache
def perimeter(size: int) -> Indices:
    """The pixels (N, 2) of an ellipse with this minor axis, as x and y from its centre."""
    angles = np.linspace(0, 2 * np.pi, 4 * size, endpoint=False)
    points = np.c_[np.cos(angles), ASPECT * np.sin(angles)] * size / 2
    return np.unique(points.round().astype(np.int64), axis=0)
