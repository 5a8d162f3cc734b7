"""Tell whether a part of the face is hidden, since the network draws it there all the same.

The brightness at a part's landmarks hardly changes with expression or pose, because they move with
it. So it is compared with its running mean, as in an active appearance model.
"""

import math
from typing import NamedTuple

import numpy as np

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
        self._planes = np.linalg.qr(np.c_[np.ones(len(offsets)), offsets][self._landmarks])[0]
        self._mean, self._usual = np.zeros(len(self._landmarks)), True

    def forget(self) -> None:
        self._mean[:] = 0

    def check(self, view: FaceView, points: Array, elapsed_s: float) -> bool:
        """Whether the part looks as usual at these landmarks (468, 3). It learns from them too."""
        values = view.sample(points[self._landmarks])
        if (outside := np.isnan(values)).any():
            if outside.mean() > 1 - _MIN_INSIDE:
                return False
            values[outside] = values[~outside].mean()
        values -= self._planes @ (values @ self._planes)
        values /= math.sqrt(values @ values) + 1.0  # a blank cover is like nothing
        if not self._mean.any():
            self._mean[:] = values
        least = self._part.min_correlation + (0.0 if self._usual else _HYSTERESIS)
        self._usual = bool(values @ self._mean > least * math.sqrt(self._mean @ self._mean))
        rate = gain(elapsed_s, self._part.learning_s if self._usual else _RELEARNING_S)
        self._mean += rate * (values - self._mean)
        return self._usual
