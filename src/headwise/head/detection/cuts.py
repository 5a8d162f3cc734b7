"""Notice a cut in edited video, in the frame in which it happens.

Two frames of one shot show the same detail, though perhaps shifted by a pan, or under another
light. So the test is the peak of the cross-correlation of two thumbnails' local contrast.
"""

import math

import cv2
import numpy as np

from headwise.geometry.arrays import Array, Floats
from headwise.head.detection.changes import face_cells
from headwise.head.estimate import Scene
from headwise.imaging.thumbnail import CELLS, thumbnail

_SMALL_CHANGE = 0.05  # of the brightness, in the mean cell; less ends most tests at once
NOISE = 2.0  # grey levels by which the cells of a dark picture differ anyway
_MIN_CORRELATION = 0.38  # unrelated pictures stay below this, and flashes and pans above
_MAX_SHIFT = CELLS * 3 // 8  # a pan of three eighths of the picture in one frame
_CONTRAST = 0.03  # of the local brightness; an edge this strong counts almost fully
BLACK = 20.0  # grey levels up to this are bars or darkness
_MIN_DETAIL = 0.03  # the mean squared contrast of a picture that shows anything
_FLASH_S = 1.0  # a picture that is blank for no longer is compared across the gap
_GLITCH_S = 0.5  # and one that shows something else


class CutDetector:
    """Compares each frame of a video with the one before."""

    def __init__(self) -> None:
        self._last: Floats | None = None  # the last thumbnail, passing over brief blank ones
        self._last_s = -math.inf
        self.cells: Floats | None = None  # this frame's thumbnail
        self.before: Floats | None = None  # and that of the frame before
        self.bridged = False  # this frame was compared across blank ones
        self.resumed = False  # the last cut was back to the shot before a brief interruption
        self._interrupted: Floats | None = None  # the end of that shot
        self._interrupted_s = -math.inf

    def update(self, scene: Scene) -> bool:
        """Take the next frame. Returns whether it begins a new shot."""
        last, current, cut = self._last, thumbnail(scene.picture), False
        self.before, self.cells = self.cells, current
        self.bridged, self.resumed = last is not self.before, False
        if last is not None and _differ(last, current):
            before, after = details(last, current)
            if not shows_anything(after) and scene.time_s < self._last_s + _FLASH_S:
                return False
            cut = unrelated(before, after)
        self.resumed = cut and self._returns(current, scene.time_s)
        self._last, self._last_s = current, scene.time_s
        return cut

    def _returns(self, current: Floats, time_s: float) -> bool:
        """At a cut: whether the frames since the last were only a glitch, or a brief insert."""
        if self._interrupted is None or time_s > self._interrupted_s + _GLITCH_S:
            self._interrupted, self._interrupted_s = self._last, time_s
            return False
        if _best_correlation(*details(self._interrupted, current)) < _MIN_CORRELATION:
            return False
        self._interrupted = None
        return True

    def replaced(self, scene: Scene, position: Array) -> bool:
        """Whether the face here has appeared from one frame to the next, as at a jump cut."""
        if self.before is None or self.cells is None:
            return False
        cells = face_cells(scene, position)
        before, after = (each[cells] - each[cells].mean() for each in (self.before, self.cells))
        floor = NOISE**2 * before.size  # a plain backdrop has no energy of its own
        energy = math.sqrt((np.vdot(before, before) + floor) * np.vdot(after, after))
        return bool(np.vdot(before, after) < _MIN_CORRELATION * energy)


def unrelated(before: Floats, after: Floats) -> bool:
    """Whether two pictures both show detail, and no shift makes it the same."""
    comparable = shows_anything(before) and shows_anything(after)
    return comparable and _best_correlation(before, after) < _MIN_CORRELATION


def _best_correlation(before: Floats, after: Floats) -> float:
    """The greatest normalised cross-correlation over all shifts, each within its own overlap."""

    def correlated(a: Floats, b: Floats) -> Floats:
        padded = np.pad(a, _MAX_SHIFT)
        return np.asarray(cv2.matchTemplate(padded, b, cv2.TM_CCORR))

    ones = np.ones_like(before)
    energies = correlated(before**2, ones) * correlated(ones, after**2)
    # A small overlap agrees by chance more easily, so it is given some energy that cannot agree.
    chance = (_MIN_DETAIL * CELLS**2) ** 2
    return float((correlated(before, after) / np.sqrt(energies.clip(0) + chance)).max())


def _differ(a: Floats, b: Floats) -> bool:
    return cv2.norm(a, b, cv2.NORM_L1) > _SMALL_CHANGE * cv2.norm(a, cv2.NORM_L1) + NOISE * a.size


def details(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Each one's local contrast, from -1 to 1. Black bars that both have are left out."""
    lit = np.maximum(a, b) > BLACK
    inside = cv2.erode(np.outer(lit.any(1), lit.any(0)).astype(np.float32), np.ones((3, 3)))
    weight = cv2.GaussianBlur(inside, (0, 0), 1.5) + 1e-6

    def contrast(cells: Floats) -> Floats:
        level = cv2.GaussianBlur(cells * inside, (0, 0), 1.5) / weight
        relative = (cv2.GaussianBlur(cells, (0, 0), 0.6) - level) / (level + 2 * BLACK)
        return np.asarray(inside * np.tanh(relative / _CONTRAST), np.float32)

    return contrast(a), contrast(b)


def shows_anything(detail: Floats) -> bool:
    return bool(np.square(detail).mean() > _MIN_DETAIL)
