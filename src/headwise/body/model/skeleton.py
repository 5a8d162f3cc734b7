"""Twelve joints, as arrays (..., 12, 3) in millimetres.

Someone who faces the camera has their left towards +x and their feet towards +y. The pelvis lies
midway between the hip joints, the neck midway between the shoulders, and the head is its centre.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.geometry import vectors
from headwise.geometry.arrays import Array

LIMB = ("shoulder", "elbow", "wrist", "hip")
NAMES = (
    *("pelvis", "spine", "neck", "head"),
    *(f"{side}_{joint}" for side in ("left", "right") for joint in LIMB),
)
COUNT = len(NAMES)
PELVIS, SPINE, NECK, HEAD = range(4)
SHOULDERS, ELBOWS, WRISTS, HIPS = ([4 + k, 8 + k] for k in range(4))  # each left, then right
LIMBS = list(range(4, COUNT))
PARENTS = np.array([0, 0, 1, 2, 2, 4, 5, 0, 2, 8, 9, 0])
OTHER_SIDE = np.array([0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7])
# From each joint's parent, between the joints' centres, for an adult of 1.7 m.
ADULT_MM = np.array([0, 245, 245, 215, *(175, 275, 245, 88) * 2], float)
_LEFT, _RIGHT = SHOULDERS
_SWEEPS = 12  # over the bones, when they are relaxed to other lengths
_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


def unit(spans: Array) -> Array:
    return spans / np.maximum(np.sqrt(np.square(spans).sum(-1, keepdims=True)), 1e-9)


def cross(a: Array, b: Array) -> Array:
    """NumPy's own takes ten times as long on a few vectors."""
    return np.einsum("ijk,...j,...k->...i", _LEVI_CIVITA, a, b)


def bones(joints: Array) -> Array:
    return joints - joints[..., PARENTS, :]


def lengths_of(joints: Array) -> Array:
    """(..., 12), the same on both sides."""
    lengths = np.linalg.norm(bones(joints), axis=-1)
    return (lengths + lengths[..., OTHER_SIDE]) / 2


def with_lengths(joints: Array, lengths: Array) -> Array:
    """The same posture on another build. The neck stays where it is."""
    spans = bones(joints)
    for left, right in (SHOULDERS, HIPS):
        spans[..., left, :] = joints[..., left, :] - joints[..., right, :]
        spans[..., right, :] = -spans[..., left, :]
    built = unit(spans) * lengths[:, None]
    for joint in range(1, COUNT):
        built[..., joint, :] += built[..., PARENTS[joint], :]
    return built + (joints - built)[..., NECK, None, :]


def nearest_with_lengths(joints: Array, lengths: Array) -> Array:
    """One skeleton on another build, with each joint near to where it was.

    `with_lengths` keeps the directions instead, so the differences add up towards the wrists.
    """
    return with_lengths(_relaxed(joints, lengths), lengths)


@kernel
def _relaxed(joints: Array, lengths: Array) -> Array:
    """Move the two ends of each bone in turn, equally, until it has its length."""
    moved = joints.copy()
    for _ in range(_SWEEPS):
        for joint in range(1, COUNT):
            parent = PARENTS[joint]
            bone = vectors.along(vectors.row(moved, joint), vectors.row(moved, parent), -1.0)
            share = (lengths[joint] / max(math.sqrt(vectors.dot(bone, bone)), 1e-9) - 1) / 2
            for k in range(3):
                moved[joint, k] += share * bone[k]
                moved[parent, k] -= share * bone[k]
    return moved


def from_limbs(limbs: Array, head: Array) -> Array:
    """All joints, from the limbs' (..., 8, 3) and the head (..., 3). The back is straight."""
    pelvis, neck = (limbs[..., [k, k + 4], :].mean(-2) for k in (3, 0))
    return np.concatenate([np.stack([pelvis, (pelvis + neck) / 2, neck, head], -2), limbs], -2)


def mirrored(joints: Array) -> Array:
    return joints[..., OTHER_SIDE, :] * (-1, 1, 1)


def axes_from(left: Array, down: Array) -> Array:
    """The rotations (..., 3, 3) whose x axis is `left`, with y as near to `down` as it can be."""
    x = unit(left)
    z = unit(cross(x, down))
    return np.stack([x, cross(z, x), z], -1)


def torso_axes(joints: Array) -> Array:
    across = joints[..., SHOULDERS[0], :] - joints[..., SHOULDERS[1], :]
    return axes_from(across, joints[..., PELVIS, :] - joints[..., NECK, :])


@kernel
def one_torsos_axes(joints: Array) -> Array:
    """`torso_axes` of a single skeleton, for the frame loop."""
    left = vectors.along(vectors.row(joints, _LEFT), vectors.row(joints, _RIGHT), -1.0)
    down = vectors.along(vectors.row(joints, PELVIS), vectors.row(joints, NECK), -1.0)
    back = vectors.cross(left, down)
    axes = np.empty((3, 3))
    for k, axis in enumerate((left, vectors.cross(back, left), back)):
        length = max(math.sqrt(vectors.dot(axis, axis)), 1e-9)
        axes[0, k], axes[1, k], axes[2, k] = vectors.scaled(axis, 1 / length)
    return axes


def posture(joints: Array) -> Array:
    """The joints from the neck, in the torso's axes: the same from any view."""
    return (joints - joints[..., NECK, None, :]) @ torso_axes(joints)
