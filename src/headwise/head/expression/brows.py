"""The brows' height: the vertical flow of six patches, slowly corrected by the network.

The median of the six survives hair, rims and a brow that is turned away. So both brows move as one.
"""

import statistics

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Floats
from headwise.head.expression.rest import Rest
from headwise.head.expression.settings import BrowSettings
from headwise.head.expression.signals import gain, shrunk
from headwise.head.expression.view import FaceView
from headwise.networks import landmarks

NAMES = "browInnerUp", "browOuterUpLeft", "browOuterUpRight", "browDownLeft", "browDownRight"
_BROWS = [336, 285, 334, 282, 300, 276, 107, 55, 105, 52, 70, 46]
_CORNERS = landmarks.LEFT_EYE + landmarks.RIGHT_EYE
# The inner, middle and outer patch of the left brow and then the right, from that eye's centre.
_SIDES = np.repeat([1.0, -1.0], 3)
_OFFSETS_MM = np.tile([(-12.0, -22.0, -14.0), (0.0, -22.0, -12.0), (12.0, -22.0, -8.0)], (2, 1))
_OFFSETS_MM[:, 0] *= _SIDES
_SLANTS = _SIDES * np.tile([0.05, 0.3, 0.6], 2)
_ROWS, _COLUMNS = 17, 29
_Y, _X = np.indices((_ROWS, _COLUMNS)) - np.array([_ROWS // 2, _COLUMNS // 2])[:, None, None]
_WINDOW = np.exp(-0.5 * ((_X / 8) ** 2 + (_Y / 3.5) ** 2))  # low, to keep the lids out
_WINDOW /= _WINDOW[1:-1, 1:-1].sum()
_DAMPING = 0.1  # a squared gradient: a patch with no edge gives no flow


class Brows:
    """One person's brows."""

    def __init__(self, settings: BrowSettings) -> None:
        self._settings, self._rest = settings, Rest(1, settings.rest)
        self._height_mm = self._faded_mm = 0.0

    def predict(self, previous: FaceView, view: FaceView, eyes: Array) -> None:
        """Add the flow between two frames. `eyes` are the centres (2, 3), left first."""
        centres = np.repeat(eyes, 3, axis=0) + _OFFSETS_MM
        before, after = (
            each.patches(centres, _SLANTS, _ROWS, _COLUMNS) for each in (previous, view)
        )
        settings = self._settings
        noise_mm = settings.noise_mm + settings.noise_mm_per_deg * view.turn_deg(previous)
        step_mm = -shrunk(statistics.median(_descents(before, after).tolist()), noise_mm)
        self._height_mm += step_mm
        # A held lift fades. Its return to rest would then overshoot into a frown, and the reverse.
        lengths_mm = -self._height_mm, -step_mm, self._faded_mm
        overshoot_mm = max(min(lengths_mm), 0.0) + min(max(lengths_mm), 0.0)
        self._height_mm += overshoot_mm
        self._faded_mm -= overshoot_mm

    def correct(self, view: FaceView, seen: Array, elapsed_s: float) -> None:
        """Update with the network's landmarks."""
        height = _height_of(seen)
        self._rest.add(view.direction, height, elapsed_s)
        lift_mm = float((height - self._rest.at(view.direction))[0])
        innovation = shrunk(lift_mm, self._settings.network_noise_mm) - self._height_mm
        step_mm = gain(elapsed_s, self._settings.correction_s) * innovation
        self._faded_mm *= 1 - gain(elapsed_s, self._settings.faded_s)
        if step_mm * self._height_mm < 0:
            self._faded_mm -= step_mm
        self._height_mm += step_mm

    def rest(self, view: FaceView, seen: Array) -> None:
        self._rest.restart(view.direction, _height_of(seen))
        self.relax(1.0)

    def relax(self, share: float) -> None:
        self._height_mm *= 1 - share
        self._faded_mm *= 1 - share

    def weights(self) -> Array:
        """In the order of `NAMES`."""
        settings = self._settings
        raised = max(self._height_mm - settings.dead_zone_mm, 0.0) / settings.raised_mm
        lowered = max(-self._height_mm - settings.dead_zone_mm, 0.0) / settings.lowered_mm
        return np.array([raised, raised, raised, lowered, lowered])


def _height_of(seen: Array) -> Array:
    return np.array([seen[_CORNERS, 1].mean() - seen[_BROWS, 1].mean()])


@kernel
def _descents(before: Floats, after: Floats) -> Array:
    """How far each patch has moved down: one step of Lucas and Kanade, with a change of offset."""
    descents = np.empty(len(before))
    for n in range(len(before)):
        a, b = before[n], after[n]
        x = y = t = xx = xy = yy = xt = yt = 0.0
        for i in range(1, _ROWS - 1):
            for j in range(1, _COLUMNS - 1):
                dx = (a[i, j + 1] - a[i, j - 1] + b[i, j + 1] - b[i, j - 1]) / 4
                dy = (a[i + 1, j] - a[i - 1, j] + b[i + 1, j] - b[i - 1, j]) / 4
                dt, w = b[i, j] - a[i, j], _WINDOW[i, j]
                x, y, t = x + w * dx, y + w * dy, t + w * dt
                xx, xy, yy = xx + w * dx * dx, xy + w * dx * dy, yy + w * dy * dy
                xt, yt = xt + w * dx * dt, yt + w * dy * dt
        xx, xy, yy = xx - x * x + _DAMPING, xy - x * y, yy - y * y + _DAMPING
        descents[n] = (xy * (xt - x * t) - xx * (yt - y * t)) / (xx * yy - xy * xy)
    return descents
