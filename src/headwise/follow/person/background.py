"""What a room usually looks like: a running Gaussian for each cell of a thumbnail.

As in Wren et al.'s Pfinder, a cell is foreground if it lies several standard deviations from its
mean. A screen or a curtain that never rests widens its own cells, and so ceases to be foreground.
"""

import cv2
import numpy as np

from headwise.follow.framing import smoothing_factor
from headwise.follow.person.finder import Head, Square
from headwise.follow.person.settings import Settings
from headwise.geometry.arrays import Floats, Mask
from headwise.head.estimate import Scene
from headwise.imaging.picture import Picture

_CELLS = 48  # along the picture's longer side
_MINOR = 0.25  # of the largest blob's area; smaller ones are its shadows and reflections
_TAPS = 4  # pixels read along a side of each cell


class BackgroundModel:
    """Tells where the picture shows something new."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._settings, self._time_s = settings, scene.time_s
        self._mean = _thumbnail(scene.picture)
        self._variance = np.zeros_like(self._mean)
        self._foreground: Mask = np.zeros(self._mean.shape, bool)

    @property
    def outdated(self) -> bool:
        return bool(self._foreground.mean() > self._settings.new_view_share)

    def update(self, scene: Scene) -> None:
        settings, elapsed_s = self._settings, scene.time_s - self._time_s
        if elapsed_s < settings.sample_s:
            return
        error = _thumbnail(scene.picture) - self._mean
        variance = self._variance + settings.noise**2
        self._foreground = error**2 > settings.foreground_sigmas**2 * variance
        rate = smoothing_factor(elapsed_s, settings.memory_s)
        self._mean = self._mean + rate * error
        self._variance += rate * (error**2 - self._variance)
        self._time_s = scene.time_s

    def blobs(self, scene: Scene) -> list[Square]:
        """Squares round the major connected parts of the foreground that touch the region."""
        if not self._foreground.any():
            return []
        joined = cv2.dilate(self._foreground.astype(np.uint8), np.ones((3, 3), np.uint8))
        boxes = cv2.connectedComponentsWithStats(joined)[2][1:]
        cell = scene.picture.width / joined.shape[1]
        areas = {
            Square(cell * (x + width / 2), cell * (y + height / 2), cell * max(width, height)): area
            for x, y, width, height, area in boxes.tolist()
        }
        blobs = [blob for blob in areas if blob.touches(scene.region)]
        largest = max((areas[blob] for blob in blobs), default=0)
        return [blob for blob in blobs if areas[blob] >= _MINOR * largest]

    def is_new(self, scene: Scene, head: Head) -> bool:
        """Whether a head is foreground, in a picture that is otherwise as it was."""
        settings, cell = self._settings, scene.picture.width / self._foreground.shape[1]
        rows, columns = (
            np.abs((np.arange(cells) + 0.5) * cell - at) < max(head.size, cell)
            for at, cells in zip((head.v, head.u), self._foreground.shape, strict=True)
        )
        inside, aside = self._foreground[rows][:, columns], self._foreground[:, ~columns]
        arrived = inside.sum() > settings.arrival_share * inside.size
        return bool(arrived and aside.sum() < settings.stir_share * aside.size)


def _thumbnail(picture: Picture) -> Floats:
    """Brightness over its mean, so that a change of exposure is none."""
    picture = picture.original
    cell = max(picture.width, picture.height) / _CELLS
    step = max(int(cell / _TAPS), 1)
    plane = picture.pixels if picture.pixels.ndim == 2 else picture.pixels[..., 1]
    size = max(round(picture.width / cell), 1), max(round(picture.height / cell), 1)
    cells = cv2.resize(plane[::step, ::step].astype(np.float32), size, interpolation=cv2.INTER_AREA)
    return np.asarray(
        cells / (cells.mean() + 10), np.float32
    )  # the noise of a dark room stays small
