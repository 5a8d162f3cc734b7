"""The map's normal equations: their priors, their solution, and the step that they give.

The state is the shape's coefficients, the log focal scale, and then a step ξ of each keyframe's
pose. A system [A a; aᵀ ·] is one array, whose last column is the right-hand side.
"""

from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import cholesky, row_gram, rows_of_inverse, solve
from headwise.geometry import focal, rigid
from headwise.geometry.arrays import Array, Indices, Records

# The network's pose of a keyframe. Its information is zero if there is none.
MEASUREMENT = np.dtype([("camera_T_head", "f8", (3, 4)), ("information", "f8", (6, 6))])
_DAMPING = (0.5**-2, 100.0**-2)  # holds a pose that nothing measures, in rad⁻² and mm⁻²


class PoseMeasurement(NamedTuple):
    """The network's pose of a frame, as a step from the aligned pose, with its covariance."""

    step: Array
    covariance: Array


def record_measurement(
    measurement: PoseMeasurement | None, camera_T_head: Array, record: np.void
) -> None:
    """Keep a measurement of a frame that was aligned at this pose."""
    record["camera_T_head"], record["information"] = camera_T_head, 0.0
    if measurement:
        record["camera_T_head"] = rigid.moved(camera_T_head, measurement.step)
        record["information"] = solve(measurement.covariance, np.eye(6))


def entries_of(keyframes: list[int], shared: int) -> Indices:
    """The places in the system of the `shared` unknowns, these poses, and the right-hand side."""
    poses = (shared + 6 * keyframe + i for keyframe in keyframes for i in range(6))
    return np.array([*range(shared), *poses, -1])


@kernel
def priors(
    offsets: Array,
    information: Array,
    keyframes_T_head: Array,
    measurements: Records,
    degrees_of_freedom: float,
) -> Array:
    """The system before any patch: the shared unknowns' prior, and the network's poses.

    Those unknowns are `offsets` away from their prior's mean. The network's errors are Student's t.
    """
    shared = len(offsets)
    last = shared + 6 * len(keyframes_T_head)
    system = np.zeros((last + 1, last + 1))
    for i in range(shared):
        system[i, i], system[i, last] = information[i], -information[i] * offsets[i]
    for keyframe in range(len(keyframes_T_head)):
        first, own = shared + 6 * keyframe, measurements[keyframe]["information"]
        step = rigid.step_between(
            keyframes_T_head[keyframe], measurements[keyframe]["camera_T_head"]
        )
        distance = 0.0
        for i in range(6):
            for j in range(6):
                distance += step[i] * own[i, j] * step[j]
        weight = min((degrees_of_freedom + 6.0) / (degrees_of_freedom + distance), 1.0)
        for i in range(6):
            system[first + i, first + i] += _DAMPING[i // 3]
            for j in range(6):
                system[first + i, first + j] += weight * own[i, j]
                system[first + i, last] += weight * own[i, j] * step[j]
    return system


@kernel
def solved(system: Array) -> Array:
    """The step of the state. The system is left holding Cholesky's factor of A."""
    last = len(system) - 1
    cholesky(system, last)
    step = np.empty(last)
    for i in range(last - 1, -1, -1):
        rest = system[i, last]
        for j in range(np.uint64(i + 1), np.uint64(last)):
            rest -= system[i, j] * step[j]
        step[i] = rest / system[i, i]
    return step


def pose_covariance(factorised: Array, keyframe: int, shared: int) -> Array:
    """One pose's 6×6 block of A⁻¹, from a system that has been `solved`."""
    size, first = len(factorised) - 1, shared + 6 * keyframe
    assert first < size  # a kernel checks no bounds
    return row_gram(rows_of_inverse(factorised, size, first, 6))


@kernel
def correct_poses(
    keyframes_T_head: Array, measurements: Records, steps: Array, focal_change: float
) -> None:
    """Step the poses. They and the network's poses move with the focal length too."""
    for index in range(len(keyframes_T_head)):
        stepped = rigid.moved(keyframes_T_head[index], steps[6 * index : 6 * index + 6])
        corrected = focal.rescaled_pose(stepped, focal_change)
        measured = focal.rescaled_pose(measurements[index]["camera_T_head"], focal_change)
        for i in range(3):
            for j in range(4):
                keyframes_T_head[index, i, j] = corrected[i, j]
                measurements[index]["camera_T_head"][i, j] = measured[i, j]


@kernel
def steps_taken(before: Array, after: Array, focal_change: float) -> Array:
    """The steps (keyframes, 6) between these poses, beyond what the focal length has moved them."""
    steps = np.empty((len(before), 6))
    for index in range(len(before)):
        step = rigid.step_between(focal.rescaled_pose(before[index], focal_change), after[index])
        for i in range(6):
            steps[index, i] = step[i]
    return steps
