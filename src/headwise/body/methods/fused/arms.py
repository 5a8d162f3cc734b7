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
from headwise.body.model.skeleton import ELBOWS, PARENTS, WRISTS
from headwise.geometry.arrays import Array, Floats

BONES = np.array([ELBOWS, WRISTS]).T  # (arm, bone), each by its outer joint
_SHOULDERS = 0, 4  # in an observation, where each is followed by its elbow and its wrist
_MIRRORS = np.array([(1, 1, 1), (-1, 1, 1)], float)[:, None]  # a right arm is a mirrored left one
_NEGLIGIBLE = 7.0  # in the logarithm of a weight, below the greatest


class Arms(NamedTuple):
    """The distribution of both arms' directions, in the first camera's axes."""

    means: Array  # (2, 6)
    covariances: Array  # (2, 6, 6)


class ArmPrior:
    """The model's examples of arms, as directions in the torso's axes."""

    def __init__(self, examples: Array, settings: Settings) -> None:
        directions = skeleton.unit(skeleton.bones(skeleton.posture(examples))[:, BONES]) * _MIRRORS
        self._examples = np.ascontiguousarray(directions.reshape(-1, 6).T, np.float32)
        self._efforts = settings.raised_elbow_cost * (1 - self._examples[1])
        self._errors = settings.example_sigma_mm, settings.slant_sigma, settings.slant_biases

    def given(self, joints: Array, lengths: Array, views: Sequence[View]) -> Arms:
        """The arms that the views show on this skeleton's trunk."""
        cues = [_cues(joints, lengths, pose, *seen, *self._errors) for pose, seen in views]
        axes = np.zeros((2, 7, 7))
        axes[:, :3, :3] = axes[:, 3:6, 3:6] = skeleton.one_torsos_axes(joints) * _MIRRORS
        axes[:, 6, 6] = 1
        systems, axes = (np.concatenate(cues, 1) @ axes).astype(np.float32), axes[:, :6, :6]
        moments = [_moments(self._examples, self._efforts, system) for system in systems]
        means, covariances = map(np.array, zip(*moments, strict=True))
        return Arms((axes @ means[..., None])[..., 0], axes @ covariances @ axes.swapaxes(1, 2))


@kernel
def _cues(
    joints: Array,
    lengths: Array,
    camera_T_first: Array,
    rays: Array,
    ray_sigmas: Array,
    points: Array,
    point_sigmas: Array,
    example_sigma: float,
    slant_sigma: float,
    slant_biases: tuple[float, float],
) -> Array:
    """[J z] (2, 6, 7) for one view: each bone ends on its ray, with the network's slant."""
    systems = np.zeros((2, 6, 7))
    for arm in range(2):
        shoulder, depth, norm = _SHOULDERS[arm], camera_T_first[2, 3], 0.0
        for j in range(3):
            depth += camera_T_first[2, j] * joints[PARENTS[BONES[arm, 0]], j]
            norm += rays[shoulder, j] ** 2
        for bone in range(2):
            end, row = shoulder + 1 + bone, 3 * bone
            sigma = math.hypot(ray_sigmas[end], example_sigma)
            for i in range(2):
                systems[arm, row + i, 6] = depth * (rays[end, i] - rays[shoulder, i]) / sigma
                for k in range(3 * bone + 3):
                    across = camera_T_first[i, k % 3] - rays[end, i] * camera_T_first[2, k % 3]
                    systems[arm, row + i, k] = lengths[BONES[arm, k // 3]] * across / sigma

            sigma = math.hypot(slant_sigma, point_sigmas[end] / lengths[BONES[arm, bone]])
            along, squared = 0.0, 1e-9
            for i in range(3):
                sight, span = (
                    rays[shoulder, i] / math.sqrt(norm),
                    points[end, i] - points[end - 1, i],
                )
                along, squared = along + sight * span, squared + span * span
                for j in range(3):
                    systems[arm, row + 2, 3 * bone + j] += sight * camera_T_first[i, j] / sigma
            systems[arm, row + 2, 6] = (along / math.sqrt(squared) + slant_biases[bone]) / sigma
    return systems


@kernel
def _moments(examples: Floats, efforts: Floats, system: Floats) -> tuple[Array, Array]:
    """The weighted mean (6,) and covariance (6, 6) of examples (6, n), for [J z] (m, 7)."""
    costs = efforts.copy()
    for m in range(len(system)):
        for n in range(len(costs)):
            residual = -system[m, 6]
            for i in range(6):
                residual += system[m, i] * examples[i, n]
            costs[n] += np.float32(0.5) * residual * residual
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
