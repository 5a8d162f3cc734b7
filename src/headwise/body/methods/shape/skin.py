"""Find skin in a head camera's image, by the colour of the tracked face."""

import math

import cv2
import numpy as np

from headwise.body.model import hybrid
from headwise.body.model.hybrid import HEAD_PX, PIXEL_MM, HeadCamera
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Mask, Pixels
from headwise.head.estimate import Estimate
from headwise.head.model.mesh import CENTRE_MM
from headwise.imaging.skin import SkinModel

# Where each pixel is, from the head.
GRID_MM = (np.mgrid[: hybrid.HEIGHT, : hybrid.WIDTH][::-1].transpose(1, 2, 0) - HEAD_PX) * PIXEL_MM
_SKIN_S = 2.0  # how long the skin's colour is remembered
_SKIN_FLOOR = np.diag([0.06, 0.05, 0.35]) ** 2  # hands are lit otherwise than the face
_SKIN_GATE = 10.0  # χ² with three degrees of freedom
_CHEEKS = [50, 280, 205, 425, 101, 330, 118, 347, 123, 352, 187, 411, 151, 108, 337, 5, 195, 199]
# The histogram of the surroundings' colours.
_BINS, _LOWEST, _CELL = (32, 32, 16), np.array([-0.84, -0.84, 2.4]), np.array([0.08, 0.08, 0.2])


class SkinFinder:
    """Learns the skin's colour from the face, and finds it elsewhere."""

    def __init__(self) -> None:
        self._skin: tuple[Array, Array] | None = None  # the mean, and the second moment
        self._skin_s = -math.inf

    def learn(self, colours: Array, head_camera: HeadCamera, head: Estimate, time_s: float) -> None:
        normals = head.head.normals[_CHEEKS] @ head.camera_T_head[:, :3].T
        towards = (normals @ head_camera.camera_R_virtual)[:, 2] < -0.45
        cheeks = rigid.transform(head.camera_T_head, head.head.vertices[_CHEEKS][towards])
        if len(cheeks) < 3:
            return
        # The head's tracker may put it at another distance, by another focal length.
        cheeks += head_camera.head - head.camera_T_head @ (*CENTRE_MM, 1.0)
        u, v = np.round(head_camera.virtual.project(cheeks)).astype(int).T
        samples = colours[v.clip(0, hybrid.HEIGHT - 1), u.clip(0, hybrid.WIDTH - 1)]
        moments = samples.mean(0), samples.T @ samples / len(samples)
        share, self._skin_s = min((time_s - self._skin_s) / _SKIN_S, 1.0), time_s
        mean, second = self._skin or moments
        self._skin = mean + share * (moments[0] - mean), second + share * (moments[1] - second)

    def mask(self, colours: Array, surroundings: Mask) -> Mask:
        """Colours near the face's, and likelier to be skin than to be the surroundings."""
        if self._skin is None:
            return np.zeros(colours.shape[:2], bool)
        mean, second = self._skin
        skin = SkinModel(mean, second - np.outer(mean, mean) + _SKIN_FLOOR)
        distance = skin.squared_distances(colours)
        cells = np.ravel_multi_index(
            tuple(np.moveaxis(((colours - _LOWEST) / _CELL).astype(int), 2, 0)), _BINS, "clip"
        )
        counts = np.bincount(cells[surroundings], minlength=math.prod(_BINS))
        surround_density = counts[cells] / (counts.sum() + 1) / _CELL.prod()
        return (distance < _SKIN_GATE) & (skin.density(distance) > surround_density)


def colours_of(crop: Pixels) -> Array:
    """Two log ratios, which shading leaves alone, and the log brightness."""
    mix = np.array([[1, -1, 0], [0.5, 0.5, -1], [1 / 3] * 3], np.float32)
    return np.asarray(cv2.transform(np.log(crop + np.float32(12)), mix))
