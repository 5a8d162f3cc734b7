"""Tell a person from a picture of one.

A picture is a plane that is fixed in its surroundings. However the camera moves, one homography
takes an earlier view of it to the present one, and takes its surroundings along. So there are three
signs of life. The head shows another side, which the tracker knows at no cost. The face changes in
a way that no homography explains, as by a blink. Or it moves while its surroundings stay behind.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Floats, Mask
from headwise.head.estimate import Scene
from headwise.head.methods.fused.settings import LivenessSettings
from headwise.imaging.pyramid import Pyramid

_CELL = 8  # samples along a side
_CELLS, _FACE_CELLS = 12, 4  # along a side of the view, and of the face in its middle
_SIZE = _CELL * _CELLS
_SAMPLE_MM = 3.4
_FACE_CENTRE_MM = np.array([0.0, 25.0, 0.0])
_RIM = (_CELLS - _FACE_CELLS) // 2
_FACE = np.s_[_RIM * _CELL : -_RIM * _CELL, _RIM * _CELL : -_RIM * _CELL]
_ON_FACE = np.pad(np.ones((_FACE_CELLS, _FACE_CELLS), bool), _RIM)
_AROUND = ~np.pad(np.ones((_FACE_CELLS + 2, _FACE_CELLS + 2), bool), _RIM - 1)
_ALL = np.ones((_SIZE, _SIZE), np.uint8)
_QUANTISATION = 4.0  # squared grey levels that even a still, clean video changes by
_CLEARLY = 2.0  # the ratio of two residuals at which one motion explains a cell better
_MAX_TRAVEL = 8.0  # samples; a face that has gone further starts a new comparison
_UNSEEN_S = 2.0  # a longer gap is an absence, and not a slow camera
_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 1e-3)


class View(NamedTuple):
    """A grey square of the picture, with a face in its middle when it is first taken."""

    image: Floats
    inside: Mask  # the cells that lie within the picture
    centre: Array  # pixels
    step: float  # pixels to a sample


class Liveness:
    """Watches one tracked face for signs of life. Its clock runs only while the face is seen."""

    def __init__(self, settings: LivenessSettings) -> None:
        self._settings = settings
        self.watched_s = 0.0
        self._alive_s = -math.inf  # on that clock
        self._time_s = self._tested_s = -math.inf
        self._reference: View | None = None
        self._side: Array | None = None  # an earlier line of sight, in the head's axes
        self._pyramid = Pyramid()

    @property
    def alive(self) -> bool:
        return self.watched_s < self._alive_s + self._settings.memory_s

    @property
    def lifeless(self) -> bool:
        """Whether it has been watched for long enough to doubt that it lives."""
        return not self.alive and self.watched_s > self._settings.first_s

    def update(self, scene: Scene, camera_T_head: Array, *, continuous: bool) -> None:
        """Take a pose. It is `continuous` if it is a sure one, and follows from the last."""
        settings, elapsed_s = self._settings, scene.time_s - self._time_s
        if elapsed_s < _UNSEEN_S:
            self.watched_s += elapsed_s
        else:
            self._reference = None
        self._time_s = scene.time_s
        if not continuous:
            self._side = None
        quiet_s = self.watched_s - self._alive_s
        urgent = quiet_s > settings.memory_s / 2
        interval_s = settings.interval_s if urgent else settings.slow_interval_s
        if scene.time_s < self._tested_s + interval_s:
            return
        self._tested_s, resting = scene.time_s, quiet_s < settings.rest_s
        if self._shows_another_side(camera_T_head) or (
            not resting and self._image_shows_life(scene, camera_T_head)
        ):
            self._alive_s, self._reference, self._side = self.watched_s, None, None

    def _shows_another_side(self, camera_T_head: Array) -> bool:
        side = camera_T_head[:, 3] @ camera_T_head[:, :3]
        side /= math.hypot(*side.tolist())
        self._side = side if self._side is None else self._side
        return float(side @ self._side) < math.cos(self._settings.min_parallax)

    def _image_shows_life(self, scene: Scene, camera_T_head: Array) -> bool:
        centre = rigid.transform(camera_T_head, _FACE_CENTRE_MM)
        pixel, before = scene.camera.project(centre), self._reference
        if before:
            travel = (pixel - before.centre) / before.step
            after = self._view(scene, before.centre, before.step)
            if shows_life(before, after, travel, self._settings):
                return True
        if not before or math.hypot(*travel) > _MAX_TRAVEL:
            self._reference = self._view(scene, pixel, _SAMPLE_MM * scene.camera.fx / centre[2])
        return False

    def _view(self, scene: Scene, centre: Array, step: float) -> View:
        pyramid, (u, v) = self._pyramid, centre.tolist()
        pyramid.fill(scene.picture, scene.camera, u, v, float(step), (_SIZE, _SIZE))
        left, top, right, bottom = pyramid.viewports[["left", "top", "right", "bottom"]][0].item()
        starts = np.arange(_CELLS) * _CELL
        rows, columns = (
            (low <= starts) & (starts + _CELL - 2 <= high)
            for low, high in ((top, bottom), (left, right))
        )
        image = cv2.GaussianBlur(pyramid.images[0, :_SIZE, :_SIZE], (5, 5), 0.8)
        return View(np.asarray(image), np.outer(rows, columns), centre, step)


def shows_life(before: View, after: View, travel: Array, settings: LivenessSettings) -> bool:
    """Compare two views of one part of the picture. `travel` is about how far the face has gone."""
    if math.hypot(*travel) * _SAMPLE_MM < settings.min_shift_mm / 2:
        return _changes_shape(before, after.image, settings)
    if (after_H_before := _homography(before.image, after.image, travel)) is None:
        return False  # the face is hidden or out of view, which shows nothing
    aligned = _warped(after.image, after_H_before)
    return _changes_shape(before, aligned, settings) or _leaves_surroundings(
        before, after.image, after_H_before, settings
    )


def _homography(before: Floats, after: Floats, travel: Array) -> Array | None:
    """The one that aligns the face best, by Evangelidis and Psarakis's enhanced correlation."""
    corner, start = _RIM * _CELL, np.eye(3, dtype=np.float32)
    start[:2, 2] = corner + travel
    try:
        _, found = cv2.findTransformECC(
            before[_FACE].copy(), after, start, cv2.MOTION_HOMOGRAPHY, _CRITERIA, _ALL, 1
        )
    except cv2.error:
        return None
    return np.asarray(found, float) @ np.array([[1, 0, -corner], [0, 1, -corner], [0, 0, 1]])


def _changes_shape(before: View, aligned: Floats, settings: LivenessSettings) -> bool:
    energy, residual = (each[_ON_FACE] for each in _unexplained(before.image, aligned))
    noise = float(np.median(residual)) + _QUANTISATION
    changed = residual > settings.min_residual * energy + settings.noise_factor * noise
    return bool((changed & before.inside[_ON_FACE]).any())


def _leaves_surroundings(
    before: View, after: Floats, after_H_before: Array, settings: LivenessSettings
) -> bool:
    """Whether the face has moved, and enough of the cells round it have not moved with it."""
    # Only a similarity is safe to extend from the face to its surroundings.
    corners = np.mgrid[:2, :2].reshape(2, -1).T * _FACE_CELLS * _CELL + float(_RIM * _CELL)
    moved = cv2.perspectiveTransform(corners[None], after_H_before)[0]
    shift = (moved - corners).mean(0)
    if math.hypot(*shift) * _SAMPLE_MM < settings.min_shift_mm:
        return False
    start, end = (each @ (1, 1j) for each in (corners, moved))
    factor, offset = np.polyfit(start, end, 1)
    similarity = np.array(
        [
            [factor.real, -factor.imag, offset.real],
            [factor.imag, factor.real, offset.imag],
            [0, 0, 1],
        ]
    )
    along, behind = (_unexplained(before.image, v)[1] for v in (_warped(after, similarity), after))
    if behind[_ON_FACE].sum() < _CLEARLY * along[_ON_FACE].sum():
        return False  # the shift was fitted to noise
    around = _AROUND & before.inside
    along, behind = along[around], behind[around]
    floor = float(np.median(np.minimum(along, behind))) if around.any() else 0.0
    floor += _QUANTISATION / 16
    staying, going = (
        (along > _CLEARLY * (behind + floor)).sum(),
        (behind > _CLEARLY * (along + floor)).sum(),
    )
    return bool(staying >= settings.min_staying * (staying + going))


def _warped(image: Floats, image_H_result: Array) -> Floats:
    flags, border = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    return np.asarray(
        cv2.warpPerspective(image, image_H_result, (_SIZE, _SIZE), flags=flags, borderMode=border)
    )


def _unexplained(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Each cell's variance, and the part of it that no change of gain and offset explains."""

    def mean(values: Floats) -> Floats:
        return np.asarray(cv2.resize(values, (_CELLS, _CELLS), interpolation=cv2.INTER_AREA))

    a, b = mean(before), mean(after)
    aa, ab, bb = mean(before**2) - a * a, mean(before * after) - a * b, mean(after**2) - b * b
    gain = (ab / (bb + _QUANTISATION)).clip(0.2, 5)
    return aa, aa - 2 * gain * ab + gain**2 * bb
