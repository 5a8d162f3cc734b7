"""A constant-velocity Kalman filter for a rigid pose, with real time steps (Cordea et al.).

The error state is a step ξ of the pose and of its rate, both in the body's axes (`geometry.rigid`).
White acceleration of density A drives it. The rate fades by f = exp(−Δt/T), so that a stall is not
followed by an overshoot, and slow sways are not amplified:

    F = [I  T(1 − f)·I]        Q ≈ [Δt³/3·A  Δt²/2·A]
        [0         f·I]            [Δt²/2·A     Δt·A]

A head is mostly at rest but sometimes moves fast, so no one A suits it. Each update scales A up
until the normalised innovation has its expected size. A resting head is then smoothed, and a moving
one is followed without lag.
"""

import math
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.estimation import kalman
from headwise.estimation.linalg import product, solve
from headwise.geometry.arrays import Array
from headwise.geometry.rigid import moved, step_between

_EXPECTED_NIS = 6.0  # the mean of χ² with six degrees of freedom
# rad² and mm², and then the same per s²
_INITIAL_COVARIANCE = np.diag([1.0] * 3 + [1e4] * 3 + [4.0] * 3 + [1e5] * 3)
_SHORTEST_S, _LONGEST_S = 1e-3, 10.0  # frames may share a timestamp, or lie days apart


def pivoting(
    rotation_sigma: float, translation_sigma: float, pivot: tuple[float, float, float]
) -> Array:
    """The 6×6 covariance of rotations about a pivot, plus independent translations."""
    mixing = np.eye(6)
    mixing[3:, :3] = np.cross(pivot, np.eye(3)).T
    return mixing * np.repeat([rotation_sigma**2, translation_sigma**2], 3) @ mixing.T


class FilterStep(NamedTuple):
    """What the smoother needs of one update."""

    before: Array  # P after the previous update
    predicted: Array  # P before this one
    correction: Array
    carry_s: float  # T(1 − f)
    fade: float  # f


class MotionFilter:
    """A constant-velocity Kalman filter of one rigid pose, with adaptive process noise."""

    def __init__(self, pose: Array, acceleration: Array, coasting_s: float) -> None:
        self.pose = pose
        self.velocity = np.zeros(6)
        self.covariance = _INITIAL_COVARIANCE
        self._acceleration = acceleration
        self._coasting_s = coasting_s

    def predicted(self, elapsed_s: float) -> Array:
        return _coasted(self.pose, self.velocity, elapsed_s, self._coasting_s)

    def update(self, elapsed_s: float, measured: Array, information: Array) -> FilterStep:
        """Advance, and take in a measured pose with its 6×6 information."""
        before = self.covariance
        self.pose, self.covariance, predicted, correction, carry_s, fade = _update(
            self.pose, self.velocity, before, self._acceleration,
            elapsed_s, self._coasting_s, measured, information,
        )  # fmt: skip
        return FilterStep(before, predicted, correction, carry_s, fade)


def smoothed(pose: Array, next_step: FilterStep | None, next_delta: Array) -> tuple[Array, Array]:
    """One backward step of Rauch, Tung and Striebel: the smoothed pose, and its δ.

    Given the next update, with its correction c and its own δ':  δ = P Fᵀ P'⁻¹ (c + δ').
    """
    if next_step is None:
        return pose, np.zeros(12)
    weighted = np.linalg.solve(next_step.predicted, next_step.correction + next_delta)
    delta = next_step.before @ np.concatenate(
        [weighted[:6], next_step.carry_s * weighted[:6] + next_step.fade * weighted[6:]]
    )
    return moved(pose, delta), delta


@kernel
def _update(
    pose: Array,
    velocity: Array,
    covariance: Array,
    acceleration: Array,
    elapsed_s: float,
    coasting_s: float,
    measured: Array,
    information: Array,
) -> tuple[Array, Array, Array, Array, float, float]:
    """The new pose and P, and then the rest of a `FilterStep`. Updates `velocity`."""
    dt, carry_s, fade = _transition(elapsed_s, coasting_s)
    pose, predicted = _coasted(pose, velocity, elapsed_s, coasting_s), covariance.copy()
    _propagate(predicted, carry_s, fade)
    innovation = step_between(pose, measured)
    information_vector = product(information, innovation.reshape(6, 1))
    _add_adaptive_noise(predicted, acceleration, dt, innovation, information, information_vector)
    covariance = predicted.copy()
    correction = kalman.update(
        covariance, np.arange(6), information, information_vector.reshape(6), True
    )
    for i in range(6):
        velocity[i] = fade * velocity[i] + correction[6 + i]
    return moved(pose, correction), covariance, predicted, correction, carry_s, fade


@kernel
def _transition(elapsed_s: float, coasting_s: float) -> tuple[float, float, float]:
    """Δt, T(1 − f) and f."""
    dt = min(max(elapsed_s, _SHORTEST_S), _LONGEST_S)
    fade = math.exp(-dt / coasting_s)
    return dt, coasting_s * (1 - fade), fade


@kernel
def _coasted(pose: Array, velocity: Array, elapsed_s: float, coasting_s: float) -> Array:
    step, carry_s = np.empty(6), _transition(elapsed_s, coasting_s)[1]
    for i in range(6):
        step[i] = velocity[i] * carry_s
    return moved(pose, step)


@kernel
def _propagate(covariance: Array, carry_s: float, fade: float) -> None:
    """P ← F P Fᵀ, for P (12, 12)."""
    for i in range(6):
        for j in range(12):
            covariance[i, j] += carry_s * covariance[i + 6, j]
            covariance[i + 6, j] *= fade
    for i in range(12):
        for j in range(6):
            covariance[i, j] += carry_s * covariance[i, j + 6]
            covariance[i, j + 6] *= fade


@kernel
def _add_adaptive_noise(
    covariance: Array,
    acceleration: Array,
    dt: float,
    innovation: Array,
    information: Array,
    information_vector: Array,
) -> None:
    """Add Q, scaled up until the normalised innovation is no larger than expected."""
    added, scale = 0.0, 1.0
    for _ in range(8):
        kalman.add_process_noise(covariance, acceleration, scale - added, dt, 6)
        excess = _nis(covariance, innovation, information, information_vector) / _EXPECTED_NIS
        if excess < 1.05:
            break
        added, scale = scale, scale * excess**1.5


@kernel
def _nis(
    covariance: Array, innovation: Array, information: Array, information_vector: Array
) -> float:
    """The normalised innovation squared νᵀ (P + Λ⁻¹)⁻¹ ν, computed as νᵀ (I + Λ P)⁻¹ Λ ν."""
    system = np.empty((6, 6))
    for i in range(6):
        for j in range(6):
            system[i, j] = 1.0 if i == j else 0.0
            for k in range(6):
                system[i, j] += information[i, k] * covariance[k, j]
    return float(product(innovation.reshape(1, 6), solve(system, information_vector))[0, 0])
