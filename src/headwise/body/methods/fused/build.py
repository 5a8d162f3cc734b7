"""Learn this person's bone lengths from how long the bones look.

A bone of length L and direction u is seen as b = L A u, where A projects across the line of sight.
Its direction is uncertain, so the lengths are learned by online expectation-maximisation:

    L = (w₀ L₀ + Σ w bᵀ A E[u]) / (w₀ + Σ w E[|A u|²])

A bone that points at the camera adds nothing to either sum. L₀ is an adult's length.
"""

import math
from collections.abc import Sequence

import numpy as np

from headwise.body.methods.fused.arms import BONES, Arms
from headwise.body.methods.fused.detector import OBSERVED
from headwise.body.methods.fused.settings import Settings
from headwise.body.methods.fused.view_tracker import View
from headwise.body.model import skeleton
from headwise.body.model.skeleton import COUNT, OTHER_SIDE
from headwise.geometry import rigid
from headwise.geometry.arrays import Array

# Each bone (12, 9), as a blend of the observed joints.
_BLENDS = skeleton.bones(skeleton.from_limbs(np.eye(9)[:8], np.eye(9)[8]))
_PARALLEL = math.cos(math.radians(15))


class Build:
    """One person's bone lengths, the same on both sides."""

    def __init__(self, size: float, settings: Settings) -> None:
        """`size` is the person's, over an adult's."""
        self.size = size
        self.lengths = self._usual = size * skeleton.ADULT_MM
        self._sums, self._weights, self._settings = np.zeros(COUNT), np.zeros(COUNT), settings

    def learn(self, joints: Array, arms: Arms, views: Sequence[View]) -> None:
        """Take in one frame's fit. A joint that is hard to see counts for little."""
        means, covariances = skeleton.unit(skeleton.bones(joints)), np.zeros((COUNT, 3, 3))
        if len(views) == 1:  # with more, the fit itself knows the directions
            means[BONES] = arms.means.reshape(2, 2, 3)
            covariances[BONES] = np.einsum("abibj->abij", arms.covariances.reshape(2, 2, 3, 2, 3))
        squares = covariances + means[:, :, None] * means[:, None]
        for camera_T_first, seen in views:
            points = seen.rays * rigid.transform(camera_T_first, joints[OBSERVED])[:, 2:]
            rotation, sight = camera_T_first[:, :3], skeleton.unit(np.abs(_BLENDS) @ points)
            across = rotation - sight[:, :, None] * (sight @ rotation)[:, None]
            sigmas = ((_BLENDS != 0) * seen.sigmas_mm).max(1).clip(self._settings.joint_sigma_mm)
            weights = (self._settings.joint_sigma_mm / sigmas) ** 4
            self._sums += weights * np.einsum("bi,bij,bj->b", _BLENDS @ points, across, means)
            self._weights += weights * np.einsum("bij,bjk,bik->b", across, squares, across)
        self.lengths = self.estimate(self._settings.fit_prior_runs)

    def estimate(self, prior_runs: float) -> Array:
        """The lengths, if an adult's count as much as this many runs of the network."""
        sums, weights = ((each + each[OTHER_SIDE]) / 2 for each in (self._sums, self._weights))
        lengths: Array = (prior_runs * self._usual + sums) / (prior_runs + weights)
        return lengths.clip(0.7 * self._usual, 1.4 * self._usual)


def size_by_head(adult_head: Array, head: Array) -> float:
    """The person's size over an adult's, from where an adult body puts the head, and where it is.

    The head's own distance takes the face for an average one. Faces vary about as much as bodies
    do, so the two guesses count alike.
    """
    return math.sqrt(np.clip(head[2] / max(adult_head[2], 1.0), 0.7, 1.2))


def triangulated_size(views: Sequence[View]) -> float | None:
    """The person's size over an adult's, if the views are from different sides."""
    cameras_T_first = np.array([view.camera_T_first for view in views])
    rays = skeleton.unit(np.array([seen.rays @ pose[:, :3] for pose, seen in views]))
    if (rays[0] * rays).sum(-1).mean(1).min() > _PARALLEL:
        return None
    centres = -np.einsum("vij,vi->vj", cameras_T_first[..., :3], cameras_T_first[..., 3])
    across = np.eye(3) - rays[..., None] * rays[..., None, :]
    points = np.linalg.solve(
        across.sum(0) + 1e-9 * np.eye(3), (across @ centres[:, None, :, None]).sum(0)
    )[..., 0]
    lengths = skeleton.lengths_of(skeleton.from_limbs(points[:-1], points[-1]))
    return float(np.median(lengths[1:] / skeleton.ADULT_MM[1:]).clip(0.4, 1.4))
