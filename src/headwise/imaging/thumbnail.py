"""A tiny grey copy of a picture, in which change and cuts are cheap to find."""

import cv2
import numpy as np

from headwise.geometry.arrays import Floats
from headwise.imaging.picture import Picture

CELLS = 32  # along each side
_TAPS = 3  # pixels read along a side of each cell


def thumbnail(picture: Picture) -> Floats:
    size, pixels = CELLS * _TAPS, picture.overview
    down, across = (max(length // size, 1) for length in pixels.shape[:2])
    plane = pixels if pixels.ndim == 2 else pixels[..., 1]
    # Averaging is quick only by a whole factor.
    taps = cv2.resize(plane[::down, ::across], (size, size), interpolation=cv2.INTER_NEAREST)
    cells = cv2.resize(taps, (CELLS, CELLS), interpolation=cv2.INTER_AREA)
    return np.asarray(cells, np.float32)


def distance(a: Floats, b: Floats) -> float:
    """The sum of absolute differences.

    `cv2.norm` first tries and rejects its form for one array, and crashes if Ctrl-C comes then.
    """
    return float(np.abs(a - b).sum())
