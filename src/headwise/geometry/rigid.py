"""Rotations and rigid poses.

A pose is the 3×4 array [R | t]; `camera_T_head` takes head coordinates to camera coordinates.
A step ξ = (ω, τ), in radians and millimetres, acts on the right, in the head's own axes:

    [R | t] ⊕ ξ = [R exp(ω) | t + R τ]

Rotation and translation move separately, which agrees with SE(3) to first order only.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array
from headwise.geometry.vectors import Vector, along, column, cross, dot, rotated, row, unrotated

Quaternion = tuple[float, float, float, float]


@kernel
def _exp_times(a: Vector, omega: Vector) -> Vector:
    """exp(ω) a, by Rodrigues' formula."""
    angle = max(math.sqrt(dot(omega, omega)), 1e-30)
    sine, versine = math.sin(angle) / angle, 2.0 * (math.sin(angle / 2.0) / angle) ** 2
    once = cross(omega, a)
    return along(along(a, once, sine), cross(omega, once), versine)


@kernel
def moved(pose: Array, step: Array) -> Array:
    """pose ⊕ step."""
    translation, result = rotated(pose, (step[3], step[4], step[5])), np.empty((3, 4))
    for i in range(3):
        result[i, 0], result[i, 1], result[i, 2] = _exp_times(
            row(pose, i), (-step[0], -step[1], -step[2])
        )
        result[i, 3] = pose[i, 3] + translation[i]
    return result


@kernel
def left_perturbed(rotation: Array, omega: Vector) -> Array:
    """exp(ω) R: a rotation step in the camera's axes, which the papers' filters use."""
    result = np.empty((3, 3))
    for j in range(3):
        result[0, j], result[1, j], result[2, j] = _exp_times(column(rotation, j), omega)
    return result


@kernel
def quaternion_xyzw(r: Array) -> Quaternion:
    """The unit quaternion, with w ≥ 0, of a rotation or a pose."""
    # Each candidate is the quaternion times one of its components: take the largest.
    trace = r[0, 0] + r[1, 1] + r[2, 2]
    xy, xz, yz = r[0, 1] + r[1, 0], r[0, 2] + r[2, 0], r[1, 2] + r[2, 1]
    wx, wy, wz = r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]
    if trace >= r[0, 0] and trace >= r[1, 1] and trace >= r[2, 2]:
        x, y, z, w = wx, wy, wz, 1.0 + trace
    elif r[0, 0] >= r[1, 1] and r[0, 0] >= r[2, 2]:
        x, y, z, w = 1.0 + 2.0 * r[0, 0] - trace, xy, xz, wx
    elif r[1, 1] >= r[2, 2]:
        x, y, z, w = xy, 1.0 + 2.0 * r[1, 1] - trace, yz, wy
    else:
        x, y, z, w = xz, yz, 1.0 + 2.0 * r[2, 2] - trace, wz
    norm = math.copysign(math.sqrt(x * x + y * y + z * z + w * w), w)
    return x / norm, y / norm, z / norm, w / norm


@kernel
def step_between(start: Array, end: Array) -> Array:
    """The step ξ for which start ⊕ ξ = end."""
    relative = np.empty((3, 3))
    for j in range(3):
        relative[0, j], relative[1, j], relative[2, j] = unrotated(start, column(end, j))
    x, y, z, w = quaternion_xyzw(relative)
    sine = max(math.sqrt(x * x + y * y + z * z), 1e-30)
    factor = 2.0 * math.atan2(sine, w) / sine
    step = np.empty(6)
    step[0], step[1], step[2] = factor * x, factor * y, factor * z
    step[3], step[4], step[5] = unrotated(start, along(column(end, 3), column(start, 3), -1.0))
    return step


def angle_between(a: Array, b: Array) -> float:
    """The angle of the rotation from one pose to another."""
    return math.hypot(*step_between(a, b).tolist()[:3])


def pose_from(rotation: Array, position: Array) -> Array:
    return np.concatenate((rotation, np.reshape(position, (3, 1))), axis=1)


def transform(pose: Array, points: Array) -> Array:
    """R p + t for each of the points (n, 3)."""
    return points @ pose[:, :3].T + pose[:, 3]


def rotation_from_angles(yaw: float, pitch: float, roll: float) -> Array:
    """Ry(yaw) · Rx(pitch) · Rz(roll)."""
    (cy, sy), (cp, sp), (cr, sr) = ((math.cos(a), math.sin(a)) for a in (yaw, pitch, roll))
    return np.array(
        [
            [cy * cr + sy * sp * sr, sy * sp * cr - cy * sr, sy * cp],
            [cp * sr, cp * cr, -sp],
            [cy * sp * sr - sy * cr, sy * sr + cy * sp * cr, cy * cp],
        ]
    )


def rotation_from_quaternion(xyzw: Quaternion) -> Array:
    x, y, z, w = xyzw
    return 2.0 * np.array(
        [
            [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
            [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
            [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
        ]
    )


@kernel
def angles_from_rotation(r: Array) -> tuple[float, float, float]:
    """Yaw, pitch and roll. Straight up or down, where two of them coincide, roll is zero."""
    level = math.hypot(r[1, 0], r[1, 1])
    pitch = math.atan2(-r[1, 2], level)
    if level < 1e-7:
        return math.atan2(-r[2, 0], r[0, 0]), pitch, 0.0
    return math.atan2(r[0, 2], r[2, 2]), pitch, math.atan2(r[1, 0], r[1, 1])


def look_along(ray: Array, roll: float = 0.0) -> Array:
    """The rotation whose z axis is the ray, rolled about it."""
    x, y, z = ray
    return rotation_from_angles(math.atan2(x, z), math.atan2(-y, math.hypot(x, z)), roll)


def fit_similarity(source: Array, target: Array, weights: Array) -> tuple[float, Array]:
    """The scale s and pose for which target ≈ R (s · source) + t, by weighted Procrustes."""
    source_centre, target_centre, covariance, variance = _moments(source, target, weights)
    u, singular, vt = np.linalg.svd(covariance)
    if np.linalg.det(u @ vt) < 0:
        u[:, 2], singular[2] = -u[:, 2], -singular[2]
    rotation, scale = u @ vt, sum(singular.tolist()) / variance
    return scale, pose_from(rotation, target_centre - scale * rotation @ source_centre)


@kernel
def _moments(source: Array, target: Array, weights: Array) -> tuple[Vector, Vector, Array, float]:
    """Each set's centre, their cross-covariance, and the source's variance, both unnormalised."""
    total, variance, covariance = 0.0, 0.0, np.zeros((3, 3))
    start = end = (0.0, 0.0, 0.0)
    for k in range(len(weights)):
        total += weights[k]
    for k in range(len(weights)):
        share = weights[k] / total
        start, end = along(start, row(source, k), share), along(end, row(target, k), share)
    for k in range(len(weights)):
        a, b = along(row(source, k), start, -1.0), along(row(target, k), end, -1.0)
        variance += weights[k] * dot(a, a)
        for i in range(3):
            for j in range(3):
                covariance[i, j] += weights[k] * b[i] * a[j]
    return start, end, covariance, variance
