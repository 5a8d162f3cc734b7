"""The three networks for whole people: where one is, their joints, and their silhouette."""

import math
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Floats, Indices, Mask, Pixels
from headwise.networks.detector import anchors
from headwise.networks.runtime import Network

# The left shoulder, elbow, wrist and hip, the right ones, and the ears.
_POINTS = np.array([11, 13, 15, 23, 12, 14, 16, 24, 7, 8])
LIMBS, EARS = slice(0, 8), slice(8, 10)
SHOULDERS, HIPS = [0, 4], [3, 7]
_FRAMING = [33, 34]
CROP_MARGIN = 1.25  # the crop's side over the diameter of the circle round the body, as in training
_APART = 0.3  # radii of that circle; nearer faces are one person's
_HEAT_RADIUS = 3  # cells of a heat map round the regressed point


def _sigmoid(logits: Floats) -> Array:
    return 1 / (1 + np.exp(-logits.astype(np.float64).clip(-30, 30)))


class BodyLandmarks(NamedTuple):
    """The pose network's result for the joints in use."""

    pixels: Array  # (10, 2), in the crop
    points_mm: Array  # (10, 3), from between the hips, in the crop's axes
    visible: Array  # (10,), from 0 to 1
    peaked: Mask  # (10,): whether the heat map confirms the point
    framing: Array  # (2, 2): the centre of a circle round the body, and its top


class PersonDetection(NamedTuple):
    """One person, in the pixels of the detector's image."""

    framing: Array  # (2, 2): the centre of a circle round the body, and its top
    face: Array  # (2,): roughly, and whichever way the person is turned
    odds: float  # their logarithm

    @property
    def radius(self) -> float:
        return math.dist(*self.framing)


class PersonDetector:
    """The network that finds people in a square image."""

    def __init__(self) -> None:
        self._network = Network("pose_detection", black=-1.0)
        self._anchors = np.vstack([anchors(28, 2), anchors(14, 2), anchors(7, 6)])
        self.size = self._network.size

    def __call__(self, image: Pixels, least_odds: float) -> Array | None:
        """The centre and top (2, 2) of a circle round the likeliest person, if there is one."""
        return next((person.framing for person in self.everyone(image, least_odds)), None)

    def everyone(self, image: Pixels, least_odds: float) -> list[PersonDetection]:
        """The people whose log-odds are higher than this, the likeliest first."""
        boxes, logits = (output[0] for output in self._network(image))
        likely = np.flatnonzero(logits[:, 0] > least_odds)
        people: list[PersonDetection] = []
        for index in likely[np.argsort(-logits[likely, 0], kind="stable")]:
            points = self._anchors[index] * self.size + boxes[index, :8].reshape(4, 2) - 0.5
            if all(math.dist(points[0], other.face) > _APART * other.radius for other in people):
                people.append(PersonDetection(points[2:], points[0], float(logits[index, 0])))
        return people


class PoseNetwork:
    """The network that gives a person's joints from an upright crop."""

    def __init__(self) -> None:
        # Its third output, a mask, would take a third of the time.
        self._network = Network("pose_landmark_full", black=0.0, outputs=(0, 1, 3, 4))
        self.size = self._network.size

    def __call__(self, crop: Pixels) -> BodyLandmarks | None:
        values, presence, heat, metres = (output[0] for output in self._network(crop))
        if presence.item() < 0.5:
            return None
        values = values.reshape(-1, 5)
        pixels, peaked = _refined(values, heat, _POINTS, self.size / len(heat))
        return BodyLandmarks(
            pixels - 0.5,
            1000 * metres.reshape(-1, 3)[_POINTS].astype(float),
            _sigmoid(values[_POINTS, 3]),
            peaked,
            values[_FRAMING, :2].astype(float) - 0.5,
        )


@kernel
def _refined(pixels: Floats, heat: Floats, points: Indices, step: float) -> tuple[Array, Mask]:
    """For each of the points, its heat map's centre of mass near the regressed pixel.

    Also whether the map has a peak there; if not, the regressed pixel stands. `step` is a cell's
    size in pixels.
    """
    refined, peaked, cells = np.empty((len(points), 2)), np.empty(len(points), np.bool_), len(heat)
    for n, k in enumerate(points):
        column, row = int(pixels[k, 0] // step), int(pixels[k, 1] // step)
        peak = total = x = y = 0.0
        for i in range(max(row - _HEAT_RADIUS, 0), min(row + _HEAT_RADIUS + 1, cells)):
            for j in range(max(column - _HEAT_RADIUS, 0), min(column + _HEAT_RADIUS + 1, cells)):
                weight = 1 / (1 + math.exp(-heat[i, j, k]))
                peak, total, x, y = (
                    max(peak, weight),
                    total + weight,
                    x + weight * j,
                    y + weight * i,
                )
        peaked[n] = peak >= 0.5
        refined[n, 0] = step * x / total if peaked[n] else pixels[k, 0]
        refined[n, 1] = step * y / total if peaked[n] else pixels[k, 1]
    return refined, peaked


class Segmenter:
    """The network that separates people from the background."""

    def __init__(self) -> None:
        self._network = Network("selfie_segmentation_landscape", black=0.0)

    def __call__(self, image: Pixels) -> Floats:
        """How likely each of (144, 256) pixels is to show a person."""
        return self._network(image)[0][0, ..., 0]
