"""Tell whether a part of the face is hidden, since the network draws it there all the same.

The brightness at a part's landmarks hardly changes with expression or pose, because they move with
it. So it is compared with its running mean, as in an active appearance model.
"""

import math
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array
from headwise.head.expression.signals import gain
from headwise.head.expression.view import FaceView
from headwise.head.model.mesh import mean_head

_RELEARNING_S = 30.0  # a lasting change, such as glasses put on, becomes the usual look
_HYSTERESIS = 0.15  # of correlation, so that a cover does not flicker
_MIN_INSIDE = 0.7  # the share of the part that must lie in the picture


class Part(NamedTuple):
    """An ellipse on the face, and how constant its look is."""

    centre_mm: tuple[float, float]
    radii_mm: tuple[float, float]
    min_correlation: float
    learning_s: float


# Rims and hair slide across an eye as the head turns, so its look changes far more than a mouth's.
LEFT_EYE = Part((31.5, -8.0), (22.0, 22.0), 0.15, 0.5)
RIGHT_EYE = LEFT_EYE._replace(centre_mm=(-31.5, -8.0))
MOUTH = Part((0.0, 60.0), (36.0, 26.0), 0.4, 2.0)


class Appearance:
    """The usual look of one part of a face."""

    def __init__(self, part: Part) -> None:
        offsets = (mean_head().face[:, :2] - part.centre_mm) / part.radii_mm
        self._part, self._landmarks = part, np.flatnonzero(np.linalg.norm(offsets, axis=1) < 1)
        # A plane of brightness is the light's doing.
        planes = np.c_[np.ones(len(offsets)), offsets][self._landmarks]
        self._planes = np.linalg.qr(planes)[0].T.copy()
        self._mean, self._usual = np.zeros(len(self._landmarks)), True

    def forget(self) -> None:
        self._mean[:] = 0

    def check(self, view: FaceView, points: Array, elapsed_s: float) -> bool:
        """Whether the part looks as usual at these landmarks (468, 3). It learns from them too."""
        values = view.sample(points[self._landmarks])
        if _normalise(values, self._planes) < _MIN_INSIDE:
            return False
        if not (energy := self._mean @ self._mean):
            self._mean[:], energy = values, values @ values
        least = self._part.min_correlation + (0.0 if self._usual else _HYSTERESIS)
        self._usual = bool(values @ self._mean > least * math.sqrt(energy))
        rate = gain(elapsed_s, self._part.learning_s if self._usual else _RELEARNING_S)
        self._mean += rate * (values - self._mean)
        return self._usual


@kernel
def _normalise(values: Array, planes: Array) -> float:
    """Remove the orthonormal planes (3, n), and scale. Returns the share that was not NaN."""
    total, known = 0.0, 0
    for value in values:
        if value == value:
            total, known = total + value, known + 1
    for n in range(len(values)):
        values[n] = values[n] - total / known if values[n] == values[n] else 0.0
    for k in range(len(planes)):
        part = 0.0
        for n in range(len(values)):
            part += planes[k, n] * values[n]
        for n in range(len(values)):
            values[n] -= part * planes[k, n]
    energy = 0.0
    for value in values:
        energy += value * value
    for n in range(len(values)):
        values[n] /= math.sqrt(energy) + 1.0  # a blank cover is like nothing
    return known / len(values)
