"""Notice a cut in edited video, in the frame in which it happens.

Two frames of one shot show the same detail, though perhaps shifted by a pan, or under another
light. So the test is the peak of the cross-correlation of two thumbnails' local contrast.
Most frames need no thumbnail, since a few of their pixels show that they are like the last one.
"""

import math
from functools import lru_cache
from operator import sub

import cv2
import numpy as np

from headwise.geometry.arrays import Array, Floats
from headwise.head.detection.changes import face_cells
from headwise.head.estimate import Scene
from headwise.imaging.thumbnail import CELLS, distance, thumbnail

_PROBES = 12  # pixels along each side that are read from every frame
_RENEWAL_S = 0.5  # a thumbnail stands for later frames no longer than this
_SMALL_CHANGE = 0.05  # of the brightness, in the mean cell; less ends most tests at once
NOISE = 2.0  # grey levels by which the cells of a dark picture differ anyway
_PIXEL_NOISE = 3 * NOISE  # and its single pixels, nine of which make a cell
_MIN_CORRELATION = 0.38  # unrelated pictures stay below this, and flashes and pans above
_PLAIN_CORRELATION = 0.6  # at a small shift; more spares the search over all shifts
_MAX_SHIFT = CELLS * 3 // 8  # a pan of three eighths of the picture in one frame
_SHAKE = 2  # cells by which a hand-held camera shifts the picture from one frame to the next
_CONTRAST = 0.03  # of the local brightness; an edge this strong counts almost fully
BLACK = 20.0  # grey levels up to this are bars or darkness
_MIN_DETAIL = 0.03  # the mean squared contrast of a picture that shows anything
_FLASH_S = 1.0  # a picture that is blank for no longer is compared across the gap
_GLITCH_S = 0.5  # and one that shows something else
# Gaussian blurs along one axis, as matrices, which on so few cells are quicker than a filter.
_FINE, _COARSE = (
    np.asarray(cv2.GaussianBlur(np.eye(CELLS), (1, 0), 0, sigmaY=sigma), np.float32)
    for sigma in (0.6, 1.5)
)


class Probe:
    """A few pixels of one frame, which tell whether a later frame is much the same."""

    def __init__(self, scene: Scene) -> None:
        pixels = scene.picture.overview
        down, across = (length // _PROBES + 1 for length in pixels.shape[:2])
        self._grid = np.s_[::down, ::across, 1][: pixels.ndim]  # green, as in a thumbnail
        self._shape, self._until_s = pixels.shape, scene.time_s + _RENEWAL_S
        self._levels = pixels[self._grid].tobytes()  # so few are quicker without NumPy
        self._tolerance = _SMALL_CHANGE / 2 * sum(self._levels) + _PIXEL_NOISE * len(self._levels)

    def matches(self, scene: Scene) -> bool:
        pixels = scene.picture.overview
        if scene.time_s > self._until_s or pixels.shape != self._shape:
            return False
        return sum(map(abs, map(sub, self._levels, pixels[self._grid].tobytes()))) < self._tolerance


class CutDetector:
    """Compares each frame of a video with the one before."""

    def __init__(self) -> None:
        self._last: Floats | None = None  # the last thumbnail, passing over brief blank ones
        self._last_s = -math.inf
        self._probe: Probe | None = None  # of the frame that `cells` was made from
        self.cells: Floats | None = None  # the thumbnail of this frame, or of one just like it
        self.before: Floats | None = None  # and that of the frame before
        self.bridged = False  # this frame was compared across blank ones
        self.resumed = False  # the last cut was back to the shot before a brief interruption
        self._interrupted: Floats | None = None  # the end of that shot
        self._interrupted_s = -math.inf

    def update(self, scene: Scene, *, renew: bool = False) -> bool:
        """Take the next frame. Returns whether it begins a new shot.

        With `renew`, `cells` is made from this frame however little it has changed.
        """
        last, self.before, cut = self._last, self.cells, False
        self.bridged, self.resumed = last is not self.before, False
        if self._probe and not (renew or self.bridged) and self._probe.matches(scene):
            self._last_s = scene.time_s
            return False
        self._probe, self.cells = Probe(scene), (current := thumbnail(scene.picture))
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
        if self.before is None or self.bridged:  # any face is new beside a blank frame
            return False
        cells, current = face_cells(scene, position), thumbnail(scene.picture)
        before, after = (each[cells] - each[cells].mean() for each in (self.before, current))
        floor = NOISE**2 * before.size  # a plain backdrop has no energy of its own
        energy = math.sqrt((np.vdot(before, before) + floor) * np.vdot(after, after))
        return bool(np.vdot(before, after) < _MIN_CORRELATION * energy)


def unrelated(before: Floats, after: Floats) -> bool:
    """Whether two pictures both show detail, and no shift makes it the same."""
    comparable = shows_anything(before) and shows_anything(after)
    return (
        comparable
        and _nearby_correlation(before, after) < _PLAIN_CORRELATION
        and _best_correlation(before, after) < _MIN_CORRELATION
    )


def _nearby_correlation(before: Floats, after: Floats) -> float:
    """The greatest normalised cross-correlation over the small shifts of a shaking camera."""
    middle = after[_SHAKE:-_SHAKE, _SHAKE:-_SHAKE]
    return float(cv2.minMaxLoc(cv2.matchTemplate(before, middle, cv2.TM_CCORR_NORMED))[1])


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
    return distance(a, b) > _SMALL_CHANGE * float(a.sum()) + NOISE * a.size


def details(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Each one's local contrast, from -1 to 1. Black bars that both have are left out."""
    both = np.stack([a, b])
    lit = both.max(0) > BLACK
    (rows, down), (columns, across) = (_local_mean(lit.any(axis).tobytes()) for axis in (1, 0))
    level, fine = down @ both @ across.T, _FINE @ both @ _FINE.T
    contrast = np.tanh((fine - level) / (_CONTRAST * (level + 2 * BLACK))) * rows[:, None] * columns
    return contrast[0], contrast[1]


@lru_cache(8)
def _local_mean(lit: bytes) -> tuple[Floats, Floats]:
    """Along one axis: 1 for the cells clear of any bar, and the matrix that blurs only those."""
    inside = (
        cv2.erode(np.frombuffer(lit, np.uint8)[None], np.ones((1, 3))).ravel().astype(np.float32)
    )
    weights = _COARSE * inside
    return inside, weights / (weights.sum(1, keepdims=True) + 1e-6)


def shows_anything(detail: Floats) -> bool:
    return bool(np.vdot(detail, detail) > _MIN_DETAIL * detail.size)
