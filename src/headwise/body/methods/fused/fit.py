"""The likeliest skeleton, given each view's joints, the bone lengths and the learned postures.

The terms' rows J and residuals r enter the Kalman update as Λ = JᵀJ and η = Jᵀr, and it is
iterated.
"""

from collections.abc import Sequence

import numpy as np

from headwise.body.methods.fused import terms
from headwise.body.methods.fused.arms import BONES, Arms
from headwise.body.methods.fused.settings import Settings
from headwise.body.methods.fused.view_tracker import View
from headwise.body.model import skeleton
from headwise.body.model.skeleton import COUNT
from headwise.estimation import kalman
from headwise.geometry.arrays import Array

_ALL = np.arange(3 * COUNT)
_IN_ARM = np.isin(np.arange(COUNT), BONES)


class PosturePrior:
    """A Gaussian prior of the model's postures. It shapes the trunk; arms have their own prior."""

    def __init__(self, examples: Array, lengths: Array, settings: Settings) -> None:
        postures = skeleton.posture(skeleton.with_lengths(examples, lengths))
        self.mean = postures.mean(0)
        apart = (postures - self.mean).reshape(len(examples), -1)
        covariance = np.einsum("ki,kj->ij", apart, apart) / len(examples)
        sigmas = np.where(_IN_ARM, settings.arm_posture_sigma_mm, settings.posture_sigma_mm)
        covariance += np.diag(sigmas.repeat(3) ** 2)
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def scale(self, size: float) -> None:
        """Make it the prior of a person who is this many times as large."""
        self.mean, self._whiten = self.mean * size, self._whiten / size

    def term(self, joints: Array) -> terms.Term:
        return terms.posture_term(joints, skeleton.one_torsos_axes(joints), self.mean, self._whiten)


def fitted(
    start: Array,
    covariance: Array,
    views: Sequence[View],
    prior: PosturePrior,
    arms: Arms,
    lengths: Array,
    settings: Settings,
    iterations: int,
) -> Array:
    """The joints, from a prediction `start` and its covariance."""
    sigmas = np.where(_IN_ARM, settings.arm_bone_sigma_mm, settings.bone_sigma_mm)
    joints, spread = start, arms.covariances + settings.direction_sigma**2 * np.eye(6)
    for _ in range(iterations):
        found = [
            prior.term(joints),
            terms.length_term(joints, lengths, sigmas),
            terms.arm_term(joints, lengths, arms.means, spread),
        ]
        for pose, (rays, ray_sigmas, points, point_sigmas) in views:
            found += [
                terms.ray_term(joints, pose, rays, ray_sigmas),
                terms.slant_term(joints, pose, points, point_sigmas, settings.depth_sigma_mm),
            ]
        rows, residuals = map(np.concatenate, zip(*found, strict=True))
        information_vector = rows.T @ (residuals + rows @ (joints - start).ravel())
        step = kalman.update(covariance, _ALL, rows.T @ rows, information_vector, False)
        joints = start + step.reshape(-1, 3)
    return joints
