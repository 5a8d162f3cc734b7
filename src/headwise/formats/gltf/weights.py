"""A face's weights as keys that a player can interpolate linearly, at one byte a weight."""

from array import array
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from headwise.formats.gltf.animation import last_of_each_time
from headwise.geometry.arrays import Array, Floats, Indices, Mask
from headwise.head.face.names import BLEND_SHAPES

_FULL = 255
_TOLERANCE = 0.03 * _FULL  # by which a played weight may differ from the measured one
_LONGEST_GAP = 256  # frames between keys; it keeps the search linear in the video's length


class WeightKeys:
    """The keys of a face's animation, collected frame by frame."""

    def __init__(self) -> None:
        self._times, self._levels = array("f"), bytearray()

    def add(self, time_s: float, weights: Array | None) -> None:
        """A frame without weights holds the last ones."""
        if weights is not None:
            self._levels += np.rint(_FULL * weights.clip(0, 1)).astype(np.uint8).tobytes()
        elif self._times:
            self._levels += self._levels[-len(BLEND_SHAPES) :]
        else:
            return
        self._times.append(time_s)

    def arrays(self) -> tuple[Floats, Indices, NDArray[np.uint8]]:
        """Strictly increasing times (n,), the shapes that move (k,), and their levels (n, k)."""
        times = np.frombuffer(self._times, np.float32)
        levels = np.frombuffer(self._levels, np.uint8).reshape(-1, len(BLEND_SHAPES))
        distinct = last_of_each_time(times)
        used = np.flatnonzero(levels[distinct].max(0, initial=0) > _TOLERANCE)
        times, levels = times[distinct], levels[distinct][:, used]
        needed = _needed(times, levels)
        return times[needed], used, levels[needed]


def _needed(times: Floats, levels: NDArray[np.uint8]) -> Mask:
    """The keys that keep a curve within the tolerance, by Douglas and Peucker's splitting."""
    needed = np.zeros(len(times), bool)
    needed[::_LONGEST_GAP] = needed[-1:] = True
    spans = list(pairwise(np.flatnonzero(needed).tolist()))
    while spans:
        first, last = spans.pop()
        t, curve = times[first : last + 1, None], levels[first : last + 1].astype(float)
        chord = curve[0] + (t - t[0]) / (t[-1] - t[0]) * (curve[-1] - curve[0])
        errors = np.abs(curve - chord).max(1, initial=0)
        if errors.max() > _TOLERANCE:
            needed[worst := first + int(errors.argmax())] = True
            spans += [(first, worst), (worst, last)]
    return needed
