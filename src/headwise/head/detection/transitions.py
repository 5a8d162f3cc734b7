"""Notice a dissolve, a wipe or a fade from one shot to another, as soon as it is over.

No frame of these differs much from the last, so each is compared with the picture from before the
change began: Zhang, Kankanhalli and Smoliar's twin comparison. A camera's move also ends on another
picture, but its cells go up and down on the way. In a transition each goes straight to its new
value, so the steps add up to little more than the distance between the two ends.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from headwise.geometry.arrays import Floats
from headwise.head.detection.changes import Cells
from headwise.head.detection.cuts import BLACK, NOISE, details, shows_anything, unrelated
from headwise.imaging import thumbnail

_INTERVAL_S = 0.09  # between the frames that are compared
_STEADY_S = 1.0  # a change too slight to show in this time is drift
_MIN_CHANGE = 0.04  # of the mean brightness, for a cell to have changed
_MIN_CHANGED = 0.25  # the share of the background; a person's arms and shoulders change less
_MIN_GROWTH = 1.02  # of the distance from the first picture, in each interval of a transition
_MAX_DETOUR = 1.6  # path over distance: 1 in a transition between still shots, 2 or more in a pan
_SAME_DETAIL = 0.85  # while the correlation with the first picture is higher, only light changes


@dataclass
class Spell:
    """A time in which much of the picture moves away from what it was."""

    began_s: float
    first: Floats  # the thumbnail from before it
    last: Floats
    path: float = 0.0
    distance: float = 0.0
    replacing: bool = False  # the first picture's detail is giving way, and not by motion

    def advance(self, cells: Floats) -> bool:
        """Take the next thumbnail. Returns whether the spell goes on."""
        distance = thumbnail.distance(self.first, cells)
        grows = distance > _MIN_GROWTH * self.distance
        self.path += thumbnail.distance(self.last, cells)
        # Light that returns after a fade brings the picture nearer again, which is no detour.
        self.last, self.distance = cells, max(distance, self.distance)
        before, after = details(self.first, cells)
        if shows_anything(before) and not shows_anything(after):
            self.path, self.replacing = self.distance, True
            return True  # what fades in is still to be seen
        alike = _SAME_DETAIL * math.sqrt(np.vdot(before, before) * np.vdot(after, after))
        straight = self.path < _MAX_DETOUR * self.distance
        self.replacing = straight and float(np.vdot(before, after)) < alike
        return grows


class TransitionDetector:
    """Follows each spell of change, and judges it at its end."""

    def __init__(self) -> None:
        self.spell: Spell | None = None  # the one that is under way
        self._steady: Floats | None = None
        self._tested: Floats | None = None
        self._steady_s = self._tested_s = -math.inf

    def is_due(self, time_s: float) -> bool:
        """Whether a spell is under way, and needs the thumbnail of this very frame."""
        return self.spell is not None and time_s >= self._tested_s + _INTERVAL_S

    def update(self, cells: Floats, time_s: float, heads: Iterable[Cells] = ()) -> Spell | None:
        """Take the next thumbnail, and where the heads are. Returns a transition that has ended."""
        if time_s < self._tested_s + _INTERVAL_S or (cells is self._tested and not self.spell):
            return None
        self._tested, self._tested_s, steady = cells, time_s, self._steady
        if not self.spell and steady is not None and _changed_widely(steady, cells, heads):
            self.spell = Spell(time_s, steady, steady)
        spell = self.spell
        if spell.advance(cells) if spell else time_s < self._steady_s + _STEADY_S:
            return None
        self.spell, self._steady, self._steady_s = None, cells, time_s
        ended = spell and spell.replacing and unrelated(*details(spell.first, cells))
        return spell if ended else None


def _changed_widely(a: Floats, b: Floats, heads: Iterable[Cells]) -> bool:
    """Whether much of the background has changed, between any black bars."""
    least = _MIN_CHANGE * cv2.mean(a)[0] + NOISE
    changed, fewest = cv2.absdiff(a, b) > least, _MIN_CHANGED * a.size / 4
    if np.count_nonzero(changed) < fewest:
        return False
    background = np.maximum(a, b) > BLACK
    for cells in heads:
        background[cells] = False
    needed = max(_MIN_CHANGED * np.count_nonzero(background), fewest)
    return bool(np.count_nonzero(changed & background) > needed)
