"""A particle's state, and its second-order dynamics.

A state is x = (rotation vector, position) of the head in the camera's axes, then x a frame before:

    xₜ₊₁ = xₜ + a (xₜ − xₜ₋₁) + W
"""

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array
from headwise.geometry.rigid import left_perturbed, step_between
from headwise.geometry.vectors import transformed


def at_rest(camera_T_head: Array, count: int) -> Array:
    """States (count, 12)."""
    return np.tile(step_between(np.eye(3, 4), camera_T_head), (count, 2))


def advanced(states: Array, random: np.random.Generator, momentum: float, sigmas: Array) -> Array:
    """A frame later, with `momentum` for a."""
    now, before = states[:, :6], states[:, 6:]
    return diffused(np.hstack([now + momentum * (now - before), now]), random, sigmas)


def diffused(states: Array, random: np.random.Generator, sigmas: Array) -> Array:
    """Add W, of standard deviations (6,), in place."""
    states[:, :6] += sigmas * random.standard_normal((len(states), 6))
    return states


@kernel
def pose_of(state: Array) -> Array:
    rotation = left_perturbed(np.eye(3), (state[0], state[1], state[2]))
    camera_T_head = np.empty((3, 4))
    for i in range(3):
        for j in range(3):
            camera_T_head[i, j] = rotation[i, j]
        camera_T_head[i, 3] = state[3 + i]
    return camera_T_head


@kernel
def shifted(states: Array, origin: Array) -> Array:
    """In place: the same poses, of axes whose origin is this point of the head."""
    for i in range(len(states)):
        x, y, z = transformed(pose_of(states[i]), (origin[0], origin[1], origin[2]))
        states[i, 3], states[i, 4], states[i, 5] = x, y, z
    return states


@kernel
def apply_step(state: Array, step: Array) -> None:
    """R ← exp(ω) R and t ← t + τ, for the step (ω, τ) in the camera's axes."""
    rotation = left_perturbed(pose_of(state), (step[0], step[1], step[2]))
    origin, camera_T_head = np.zeros((3, 4)), np.zeros((3, 4))
    for i in range(3):
        origin[i, i], camera_T_head[i, 3] = 1.0, state[3 + i] + step[3 + i]
        for j in range(3):
            camera_T_head[i, j] = rotation[i, j]
    moved = step_between(origin, camera_T_head)
    for k in range(6):
        state[k] = moved[k]
