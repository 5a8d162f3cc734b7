"""Lids and gaze, measured in the image of each eye on every frame. The left eye comes first."""

import math

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.expression import iris
from headwise.head.expression.rest import Rest
from headwise.head.expression.settings import EyeSettings
from headwise.head.expression.signals import gain, ramp
from headwise.head.expression.view import FRONT, FaceView
from headwise.networks import landmarks

_SIDES = "Left", "Right"
NAMES = tuple(f"eye{part}{side}" for part in ("Blink", "Squint") for side in _SIDES)
_CORNERS = np.array([landmarks.LEFT_EYE, landmarks.RIGHT_EYE])
_UPPER_LIDS, _LOWER_LIDS = [386, 159], [374, 145]
_IRIS_OFFSET_MM = np.array([0.0, -1.2, -3.0])  # from midway between an eye's corners
_SLANTS = np.array([0.1, -0.1])
_EYEBALL_MM = 12.0  # from its centre to the iris
_MAX_OPENNESS = 1.1  # so that a glint in one eye cannot hide a blink in both
_NOSE_SHADE = 0.8  # how fast the far eye's worth falls as the head turns
_TRUSTED_WORTH = 0.2  # of the other eye's; a poorer view of an eye leans on the other
# Samples' worth of belief in the usual gap, and in a look that the user shows.
_USUAL_WEIGHT, _SHOWN_WEIGHT = 30.0, 10.0
_AHEAD_PRIOR_S = 0.3  # the middle of the eye counts for this long a look ahead


def centres_of(points: Array) -> Array:
    """The eyes' centres (2, 3) among the landmarks."""
    return np.asarray(points[_CORNERS].sum(axis=1) / 2)


class Eyes:
    """One person's eyes."""

    def __init__(self, settings: EyeSettings) -> None:
        self._settings = settings
        self._rests = [Rest(1, settings.rest) for _ in _SIDES]
        self._gap_rest = Rest(2, settings.gap_rest)
        self._gap_rest.restart(FRONT, np.full(2, settings.usual_gap_mm), _USUAL_WEIGHT)
        self._contrasts, self._strengths = np.zeros(2), np.ones(2)
        self._irises_mm = np.zeros((2, 2))
        self._ahead_mm, self._watched_s = np.zeros((2, 2)), _AHEAD_PRIOR_S
        self._blinks, self._squints, self._gaze_mm = np.zeros(2), np.zeros(2), np.zeros(2)

    def measure(self, view: FaceView, centres: Array) -> None:
        eyes = view.patches(centres + _IRIS_OFFSET_MM, _SLANTS, iris.ROWS, iris.COLUMNS)
        for k, eye in enumerate(eyes):
            self._contrasts[k], self._irises_mm[k], self._strengths[k] = iris.measure(eye)

    def correct(self, view: FaceView, seen: Array, visible: list[bool], elapsed_s: float) -> None:
        """Learn each eye's contrast when open. The network's lids tell shut eyes from dim ones."""
        settings = self._settings
        self._gap_rest.add(view.direction, gaps_mm := _gaps_of(seen), elapsed_s)
        gaps = gaps_mm / np.maximum(self._gap_rest.at(view.direction), 1.0)
        for k, rest in enumerate(self._rests):
            if visible[k]:
                shut = ramp(gaps[k], *settings.shut_gaps)
                when_open = self._contrasts[k : k + 1] - shut * math.log(settings.shut)
                narrowed = ramp(gaps[k], 1.0, settings.shut_gaps[0])
                weight = settings.shut_weight ** max(shut, (1 + narrowed) / 2 * self._blinks[k])
                rest.add(view.direction, when_open, weight * elapsed_s, weight)

    def update(self, view: FaceView, visible: list[bool], smile: float, elapsed_s: float) -> None:
        """Judge the last measurement. A hidden eye does what the other one does."""
        x, _, z = view.direction
        worth = [
            each * min(max(side * _NOSE_SHADE * x - z, 0.01), 1.0) ** 2
            for each, side in zip(visible, (1, -1), strict=True)
        ]
        self._update_lids(view, worth, smile)
        self._update_gaze(self._strengths * worth * (1 - self._blinks), elapsed_s)

    def rest(self, view: FaceView, seen: Array) -> None:
        self._gap_rest.restart(view.direction, _gaps_of(seen))
        for k, rest in enumerate(self._rests):
            rest.restart(view.direction, self._contrasts[k : k + 1], _SHOWN_WEIGHT)
        self._ahead_mm, self._watched_s = self._irises_mm.copy(), self._settings.ahead_s
        self.relax(1.0)

    def forget_light(self) -> None:
        self._rests = [Rest(1, self._settings.rest) for _ in _SIDES]

    def relax(self, share: float) -> None:
        for values in (self._blinks, self._squints, self._gaze_mm):
            values *= 1 - share

    def weights(self) -> Array:
        """In the order of `NAMES`."""
        return np.concatenate([self._blinks, self._squints * (1 - self._blinks)])

    def gaze(self) -> tuple[float, float]:
        """Yaw and pitch, signed like the head's."""
        left, down = (min(max(each / _EYEBALL_MM, -0.9), 0.9) for each in self._gaze_mm.tolist())
        return -math.asin(left), math.asin(down)

    def _update_lids(self, view: FaceView, worth: list[float], smile: float) -> None:
        """A smile narrows the eyes. That much is a squint, and only the rest is a blink."""
        settings = self._settings
        openness = [
            min(math.exp(contrast - rest.at(view.direction)[0]), _MAX_OPENNESS)
            for contrast, rest in zip(self._contrasts, self._rests, strict=True)
        ]
        both = (worth[0] * openness[0] + worth[1] * openness[1]) / sum(worth)
        wink = ramp(abs(openness[0] - openness[1]), *settings.wink)
        narrowed = 1 - smile * (1 - settings.smiling)
        for k in range(2):
            trust = min(worth[k] / (_TRUSTED_WORTH * max(worth)), 1.0)
            own = both + trust * wink * (openness[k] - both)
            self._blinks[k] = ramp(own / narrowed, settings.open, settings.shut)
            self._squints[k] = min(ramp(own, 1.0, settings.smiling), smile)

    def _update_gaze(self, weights: Array, elapsed_s: float) -> None:
        """The gaze holds while the eyes are shut."""
        if not (total := weights.sum()):
            return
        settings, elapsed_s = self._settings, elapsed_s * (1 - min(self._blinks))
        offsets_mm = self._irises_mm - self._ahead_mm
        innovation = weights @ offsets_mm / total - self._gaze_mm
        self._gaze_mm += [gain(elapsed_s, each) for each in settings.gaze_s] * innovation
        step_s = min(elapsed_s, _AHEAD_PRIOR_S)
        self._watched_s = min(self._watched_s + step_s, settings.ahead_s)
        self._ahead_mm += step_s / self._watched_s * offsets_mm


def _gaps_of(seen: Array) -> Array:
    return np.asarray(seen[_LOWER_LIDS, 1] - seen[_UPPER_LIDS, 1])
