"""The terms of the skeleton's least-squares fit, on the 36 coordinates of its joints (12, 3).

Each gives rows J (m, 36) and residuals r (m,), already divided by their sigmas, so that a step δ
leaves the residuals r − J δ.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.fused.arms import BONES
from headwise.body.methods.fused.detector import OBSERVED
from headwise.body.model.skeleton import COUNT, NECK, PARENTS
from headwise.estimation.linalg import product, solve, square_root_of_inverse, transposed
from headwise.geometry.arrays import Array
from headwise.geometry.vectors import Vector, along, column, dot, row, scaled, transformed

Term = tuple[Array, Array]
_SIZE = 3 * COUNT
_JOINTS = np.array(OBSERVED)
# Among the observed joints: the shoulders' and hips' spans, and the trunk's sides.
_EDGES = np.array([(0, 4), (3, 7), (0, 3), (4, 7)])
_CAUCHY_SCALE = 3.0  # sigmas at which an observation's weight halves
_NEAREST_MM = 100.0


@kernel
def ray_term(joints: Array, camera_T_first: Array, rays: Array, sigmas: Array) -> Term:
    """The reprojection error. It is in angles, so moving nearer to the camera gains nothing."""
    count = len(_JOINTS)
    rows, residuals, mean_depth = np.zeros((2 * count, _SIZE)), np.empty(2 * count), 0.0
    for joint in _JOINTS:
        mean_depth += max(transformed(camera_T_first, row(joints, joint))[2], _NEAREST_MM) / count
    for n in range(count):
        x, y, z = transformed(camera_T_first, row(joints, _JOINTS[n]))
        depth, scale = max(z, _NEAREST_MM), mean_depth / sigmas[n]
        seen = x / depth, y / depth
        miss = scale * math.hypot(rays[n, 0] - seen[0], rays[n, 1] - seen[1])
        scale /= math.sqrt(1 + (miss / _CAUCHY_SCALE) ** 2)
        for i in range(2):
            residuals[2 * n + i] = scale * (rays[n, i] - seen[i])
            for j in range(3):
                slope = camera_T_first[i, j] - seen[i] * camera_T_first[2, j]
                rows[2 * n + i, 3 * _JOINTS[n] + j] = scale * slope / depth
    return rows, residuals


@kernel
def slant_term(
    joints: Array, camera_T_first: Array, points: Array, sigmas: Array, least_sigma: float
) -> Term:
    """The slant of each edge of the network's trunk `points`. Its lengths are not this person's."""
    rows, residuals = np.zeros((len(_EDGES), _SIZE)), np.zeros(len(_EDGES))
    for n in range(len(_EDGES)):
        a, b = _EDGES[n, 0], _EDGES[n, 1]
        sight = _direction(points, a, b, 1.0)[0]
        slant = dot(_direction(points, a, b, -1.0)[0], sight)
        edge, length = _direction(joints, _JOINTS[a], _JOINTS[b], -1.0)
        sigma = math.hypot(least_sigma, max(sigmas[a], sigmas[b]))
        for j in range(3):
            slope = (dot(sight, column(camera_T_first, j)) - slant * edge[j]) / sigma
            rows[n, 3 * _JOINTS[a] + j], rows[n, 3 * _JOINTS[b] + j] = slope, -slope
            residuals[n] -= slope * edge[j] * length
    return rows, residuals


@kernel
def length_term(joints: Array, lengths: Array, sigmas: Array) -> Term:
    rows, residuals = np.zeros((COUNT - 1, _SIZE)), np.empty(COUNT - 1)
    for joint in range(1, COUNT):
        bone, length = _direction(joints, joint, PARENTS[joint], -1.0)
        residuals[joint - 1] = (lengths[joint] - length) / sigmas[joint]
        for j in range(3):
            rows[joint - 1, 3 * joint + j] = bone[j] / sigmas[joint]
            rows[joint - 1, 3 * PARENTS[joint] + j] = -bone[j] / sigmas[joint]
    return rows, residuals


@kernel
def arm_term(joints: Array, lengths: Array, means: Array, covariances: Array) -> Term:
    """Each arm's two directions, against their expected means (2, 6) and covariances (2, 6, 6)."""
    rows, residuals = np.zeros((12, _SIZE)), np.zeros(12)
    for arm in range(2):
        whiten = square_root_of_inverse(covariances[arm])
        for k in range(6):
            joint, j = BONES[arm, k // 3], k % 3
            parent, length = PARENTS[joint], lengths[joint]
            miss = means[arm, k] - (joints[joint, j] - joints[parent, j]) / length
            for i in range(6):
                residuals[6 * arm + i] += whiten[k, i] * miss
                rows[6 * arm + i, 3 * joint + j] += whiten[k, i] / length
                rows[6 * arm + i, 3 * parent + j] -= whiten[k, i] / length
    return rows, residuals


@kernel
def posture_term(joints: Array, axes: Array, mean: Array, whiten: Array) -> Term:
    """The posture in the torso's axes (3, 3), against a Gaussian of this mean (12, 3).

    What a rigid motion could explain is taken out, so the torso's axes are not pinned.
    """
    # The derivatives of the posture by a rigid motion, and by the joints beside its residual.
    motions, both = np.zeros((_SIZE, 6)), np.zeros((_SIZE, _SIZE + 1))
    for joint in range(COUNT):
        at = 3 * joint
        for i in range(3):
            place = dot(column(axes, i), along(row(joints, joint), row(joints, NECK), -1.0))
            after, before = (i + 1) % 3, (i + 2) % 3
            motions[at + after, before], motions[at + before, after] = place, -place
            motions[at + i, 3 + i], both[at + i, _SIZE] = 1.0, mean[joint, i] - place
            for j in range(3):
                both[at + i, at + j] = axes[j, i]
    rigid, term = product(whiten, motions), product(whiten, both)
    across = transposed(rigid)
    term -= product(rigid, solve(product(across, rigid), product(across, term)))
    return term[:, :_SIZE], term[:, _SIZE]


@kernel
def _direction(points: Array, a: int, b: int, sign: float) -> tuple[Vector, float]:
    """The unit vector along points[a] + sign · points[b], and that sum's length."""
    vector = along(row(points, a), row(points, b), sign)
    length = math.sqrt(dot(vector, vector)) + 1e-9
    return scaled(vector, 1 / length), length
