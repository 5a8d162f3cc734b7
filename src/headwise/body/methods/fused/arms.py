"""Where an arm points, by the learned arms that would look like it.

A bone of known length shows its slant by foreshortening, but not the slant's sign, and hardly at
all when it lies across the line of sight. So every learned arm is put on this person's shoulder,
with this person's bone lengths, and weighed by how well it explains the views. The state u is the
directions of the upper arm and the forearm, six numbers. Every cue is linear in it, so

    weight(u) ∝ exp(−½ |J u − z|² − effort(u))

The weighted mean has the least expected error, and it does not flip between two equal answers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.fused.settings import Settings
from headwise.body.methods.fused.view_tracker import View
from headwise.body.model import skeleton
from headwise.body.model.skeleton import ELBOWS, SHOULDERS, WRISTS
from headwise.geometry.arrays import Array

BONES = np.array([ELBOWS, WRISTS]).T  # (arm, bone), each by its outer joint
_OBSERVED = np.array([(0, 1, 2), (4, 5, 6)])  # each arm's joints, in an observation
_MIRRORS = np.array([(1, 1, 1), (-1, 1, 1)], float)[:, None]  # a right arm is a mirrored left one
_NEGLIGIBLE = 9.0  # in the logarithm of a weight, below the greatest


class Arms(NamedTuple):
    """The distribution of both arms' directions, in the first camera's axes."""

    means: Array  # (2, 6)
    covariances: Array  # (2, 6, 6)


class ArmPrior:
    """The model's examples of arms, as directions in the torso's axes."""

    def __init__(self, examples: Array, settings: Settings) -> None:
        directions = skeleton.unit(skeleton.bones(skeleton.posture(examples))[:, BONES]) * _MIRRORS
        self._examples, self._settings = directions.reshape(-1, 6).T.copy(), settings
        self._efforts = settings.raised_elbow_cost * (1 - self._examples[1])

    def given(self, joints: Array, lengths: Array, views: Sequence[View]) -> Arms:
        """The arms that the views show on this skeleton's trunk."""
        cues = [self._cues(joints[SHOULDERS], lengths[BONES[0]], view) for view in views]
        rows, targets = (np.concatenate(each, 1) for each in zip(*cues, strict=True))
        axes = np.zeros((2, 6, 6))
        axes[:, :3, :3] = axes[:, 3:, 3:] = skeleton.torso_axes(joints) * _MIRRORS
        moments = [
            _moments(self._examples, self._efforts, *arm)
            for arm in zip(rows @ axes, targets, strict=True)
        ]
        means, covariances = map(np.array, zip(*moments, strict=True))
        return Arms((axes @ means[..., None])[..., 0], axes @ covariances @ axes.swapaxes(1, 2))

    def _cues(self, shoulders: Array, lengths: Array, view: View) -> tuple[Array, Array]:
        """J (2, 6, 6) and z (2, 6): the elbow and the wrist on their rays, and the two slants."""
        settings, (camera_T_first, seen), outer = self._settings, view, _OBSERVED[:, 1:]
        rotation, rays = camera_T_first[:, :3], seen.rays[_OBSERVED]
        depths = shoulders @ rotation[2] + camera_T_first[2, 3]
        sigmas = np.hypot(seen.sigmas_mm[outer], settings.example_sigma_mm)[..., None]
        across = (rotation[:2] - rays[:, 1:, :2, None] * rotation[2]) / sigmas[..., None]
        offsets = (rays[:, 1:, :2] - rays[:, :1, :2]) * depths[:, None, None] / sigmas

        sight = skeleton.unit(rays[:, 0])
        bones = skeleton.unit(seen.points[outer] - seen.points[outer - 1])
        slants = (bones * sight[:, None]).sum(2) + settings.slant_biases
        slant_sigmas = np.hypot(settings.slant_sigma, seen.point_sigmas_mm[outer] / lengths)

        rows = np.zeros((2, 6, 6))
        rows[:, :4, :3] = lengths[0] * across.reshape(2, 4, 3)
        rows[:, 2:4, 3:] = lengths[1] * across[:, 1]
        rows[:, 4, :3] = sight @ rotation / slant_sigmas[:, :1]
        rows[:, 5, 3:] = sight @ rotation / slant_sigmas[:, 1:]
        return rows, np.hstack([offsets.reshape(2, 4), slants / slant_sigmas])


@kernel
def _moments(examples: Array, efforts: Array, rows: Array, targets: Array) -> tuple[Array, Array]:
    """The weighted mean (6,) and covariance (6, 6) of examples (6, n), for J (m, 6) and z (m,)."""
    costs = efforts.copy()
    for m in range(len(rows)):
        for n in range(len(costs)):
            residual = -targets[m]
            for i in range(6):
                residual += rows[m, i] * examples[i, n]
            costs[n] += residual * residual / 2
    least = math.inf
    for cost in costs:
        least = min(least, cost)
    total, mean, second = 0.0, np.zeros(6), np.zeros((6, 6))
    for n in range(len(costs)):
        if costs[n] < least + _NEGLIGIBLE:
            weight = math.exp(least - costs[n])
            total += weight
            for i in range(6):
                mean[i] += weight * examples[i, n]
                for j in range(i + 1):
                    second[i, j] += weight * examples[i, n] * examples[j, n]
    for i in range(6):
        mean[i] /= total
        for j in range(i + 1):
            second[i, j] = second[j, i] = second[i, j] / total - mean[i] * mean[j]
    return mean, second
