"""Follow a head from frame to frame by normalised cross-correlation."""

import cv2
import numpy as np

from headwise.follow.person.finder import Head
from headwise.geometry.arrays import Pixels
from headwise.imaging.picture import Picture

_SAMPLES = 16  # to a head's height
_RADIUS = 14  # samples; hair has little texture, so the template holds the outline and shoulders
_DROP = 0.3  # heads, from the head's centre down to the template's
_JUMP_COST = 0.15  # of correlation for each head's height, since any dark blob matches hair


class HeadTemplate:
    """A head as it looked in one frame. It is never updated, so it cannot drift."""

    def __init__(self, picture: Picture, head: Head) -> None:
        self._template = _patch(picture, head, _RADIUS)

    def match(self, picture: Picture, head: Head, reach_heads: float) -> tuple[Head, float]:
        """The best place within reach of this one, and its correlation."""
        reach, step = round(reach_heads * _SAMPLES), head.size / _SAMPLES
        window = _patch(picture, head, _RADIUS + reach)
        scores = cv2.matchTemplate(window, self._template, cv2.TM_CCOEFF_NORMED)
        jumps = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) / _SAMPLES
        x, y = cv2.minMaxLoc(scores - _JUMP_COST * jumps)[3]
        best = float(scores[y, x])
        return Head(head.u + (x - reach) * step, head.v + (y - reach) * step, head.size), best


def _patch(picture: Picture, head: Head, radius: int) -> Pixels:
    """Grey samples round a head. Beyond its edge the picture repeats its border."""
    taps = 2 * (2 * radius + 1)  # two to a sample each way, against aliasing
    offsets = (np.arange(taps) - (taps - 1) / 2) * head.size / _SAMPLES / 2
    rows, columns = (
        np.rint(at + offsets).clip(0, size - 1).astype(int)
        for at, size in ((head.v + _DROP * head.size, picture.height), (head.u, picture.width))
    )
    part = picture.part(range(rows[0], rows[-1] + 1), range(columns[0], columns[-1] + 1))
    grey = part if part.ndim == 2 else part[..., 1]
    fine = np.ascontiguousarray(grey[rows - rows[0]][:, columns - columns[0]])
    return np.asarray(cv2.resize(fine, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
