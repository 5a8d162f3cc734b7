"""What one keyframe's patches say about the map, from their residuals in nearby keyframes.

The keyframe that the patches were cut from is the host, and the others are targets. The unknowns x
are the shape's coefficients, the log focal scale, the host's pose and each target's pose. Two kinds
of unknown belong to this host alone: the heights h of its patches, and each target's common error
c, which acts like a step of that target's pose. Both are eliminated by the Schur complement:

    [ A   B ] [ x ]   [ a ]
    [ Bᵀ  D ] [ h ] = [ b ]        gives        (A − B D⁻¹ Bᵀ) x = a − B D⁻¹ b

D is diagonal, which makes a height cheap (Engel et al., Direct Sparse Odometry, 2018).
"""

import math
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import row_gram, row_products, solve, transposed
from headwise.geometry import focal
from headwise.geometry.arrays import Array, Indices, Records
from headwise.geometry.vectors import Vector, along, column, cross, dot, row, unit, viewpoint
from headwise.head.methods.fused.keyframes.relief import HeightFit
from headwise.head.methods.fused.patches.common_error import common_rotation_sigma
from headwise.head.methods.fused.patches.residuals import HEIGHT
from headwise.head.methods.fused.settings import CommonErrorSettings

_PAIR = 14  # one target's rows: the focal scale, two poses, and the residual


class Factor(NamedTuple):
    """One host's part of the normal equations, and what is needed to recover its heights."""

    system: Array  # over x alone
    coupling: Array  # [B; bᵀ] D^(−1/2)
    common_gain: Array  # gives the common errors from [−x; 1]
    height_information: Array  # the diagonal of D


@kernel
def linearise(
    residuals: Records,
    fit: HeightFit,
    patch_set: np.void,
    relief: Array,
    modes: Array,
    keyframes_T_head: Array,
    host: int,
    targets: Indices,
    occam_share: float,
    common_error: CommonErrorSettings,
) -> Factor:
    """`modes` (surfels, modes) are the heights that each coefficient of the shape gives."""
    shape, count = modes.shape[1], patch_set["count"]
    size = shape + 8 + 6 * len(targets)
    system, coupling = np.zeros((size, size)), np.zeros((size, count))
    _add_height_prior(fit.prior, patch_set, relief, modes, system, coupling)
    entries = np.arange(shape, shape + _PAIR)
    for t in range(len(targets)):
        for i in range(6):
            entries[7 + i] = shape + 7 + 6 * t + i
        entries[-1] = size - 1
        _add_target(
            residuals[t], fit.weights[t], keyframes_T_head[host], keyframes_T_head[targets[t]],
            entries, system, coupling,
        )  # fmt: skip
        _add_occam_term(
            residuals[t], fit.weights[t], fit.information, occam_share,
            keyframes_T_head[host], keyframes_T_head[targets[t]], entries, system,
        )  # fmt: skip
    scales = np.empty(count)
    for k in range(count):
        scales[k] = 1.0 / math.sqrt(fit.information[k])
    for i in range(size):
        for k in range(count):
            coupling[i, k] *= scales[k]
    _subtract(system, row_gram(coupling))
    common_gain = _eliminate_common_errors(system, fit.qualities, common_error)
    return Factor(system, coupling, common_gain, fit.information)


@kernel
def _add_height_prior(
    information: Array,
    patch_set: np.void,
    relief: Array,
    modes: Array,
    system: Array,
    coupling: Array,
) -> None:
    """The prior holds each patch to the surface, which the shape's coefficients move."""
    shape, last = modes.shape[1], len(system) - 1
    rows, entries = np.empty((shape + 1, len(information))), np.arange(shape + 1)
    entries[shape] = last
    for k in range(len(information)):
        surfel, root = patch_set["surfel"][k], math.sqrt(information[k])
        for j in range(shape + 1):
            value = modes[surfel, j] if j < shape else relief[HEIGHT, surfel]
            rows[j, k], coupling[entries[j], k] = root * value, -information[k] * value
    add_block(system, entries, row_gram(rows))


@kernel
def _add_target(
    residuals: np.void,
    weights: Array,
    host_T_head: Array,
    target_T_head: Array,
    entries: Indices,
    system: Array,
    coupling: Array,
) -> None:
    count, rows = len(weights), np.empty((_PAIR, len(weights)))
    by_host, by_target = residuals["shift_D_keyframe"], residuals["shift_D_state"]
    host_turn = focal.rotation_D_scale(host_T_head)
    target_turn = focal.rotation_D_scale(target_T_head)
    roots = np.sqrt(weights)
    for axis in range(2):
        for k in range(count):
            centre = column(residuals["centre"], k)
            in_host = point_D_focal(host_T_head, host_turn, centre)
            in_target = point_D_focal(target_T_head, target_turn, centre)
            host_row = by_host[axis, 3, k], by_host[axis, 4, k], by_host[axis, 5, k]
            target_row = by_target[axis, 3, k], by_target[axis, 4, k], by_target[axis, 5, k]
            rows[0, k] = roots[k] * (dot(host_row, in_host) + dot(target_row, in_target))
            rows[_PAIR - 1, k] = roots[k] * residuals["shift"][axis, k]
        for i in range(6):
            for k in range(count):
                rows[1 + i, k] = roots[k] * by_host[axis, i, k]
                rows[7 + i, k] = roots[k] * by_target[axis, i, k]
        add_block(system, entries, row_gram(rows))
        for i in range(_PAIR):
            line = coupling[entries[i]]
            for k in range(count):
                line[k] += rows[i, k] * roots[k] * residuals["shift_D_height"][axis, k]


@kernel
def _add_occam_term(
    residuals: np.void,
    weights: Array,
    information: Array,
    share: float,
    host_T_head: Array,
    target_T_head: Array,
    entries: Indices,
    system: Array,
) -> None:
    """The term ½ log det D, which arises when the heights are integrated out and not just fitted.

    Half the relief and twice the rotation give nearly the same images, and the heights' prior
    prefers less relief. Without this term, turns therefore read too large. A target's part of D
    grows with the square of the angle θ between the two lines of sight.
    """
    by_height, learned = residuals["shift_D_height"], 0.0
    for k in range(len(weights)):
        learned += weights[k] * (by_height[0, k] ** 2 + by_height[1, k] ** 2) / information[k]
    theta = cross(unit(viewpoint(host_T_head)), unit(viewpoint(target_T_head)))
    for i in range(3):
        pull = share * learned * theta[i] / (dot(theta, theta) + 1e-6)
        system[entries[1 + i], entries[-1]] -= pull
        system[entries[7 + i], entries[-1]] += pull


@kernel
def point_D_focal(camera_T_head: Array, rotation_D_scale: Vector, point: Vector) -> Vector:
    """How a point of the head seems to move, in the head's axes, for a unit of log focal scale."""
    axis = row(camera_T_head, 2)
    return along(cross(rotation_D_scale, point), axis, -dot(axis, point))


@kernel
def _eliminate_common_errors(
    system: Array, qualities: Array, settings: CommonErrorSettings
) -> Array:
    """The targets' poses are the system's last unknowns. Returns the gain of their errors."""
    count = 6 * len(qualities)
    first = len(system) - 1 - count
    rows, block = system[first : first + count], np.empty((count, count))
    for i in range(count):
        for j in range(count):
            block[i, j] = rows[i, first + j]
        sigma = common_rotation_sigma(qualities[i // 6], settings)
        block[i, i] += 1.0 / (sigma if i % 6 < 3 else settings.lever_mm * sigma) ** 2
    gain = solve(block, rows)
    _subtract(system, row_products(transposed(rows), transposed(gain), False))
    return gain


@kernel
def advance(
    system: Array, coupling: Array, gain: Array, information: Array, step: Array, entries: Indices
) -> Array:
    """Move a factor's origin by a step of the whole map, and return the step of its heights.

    Its fields come first. `entries` are the places of its unknowns in the map's state.
    """
    last, first = len(system) - 1, len(system) - 1 - len(gain)
    x, seen = np.empty(last), np.empty(last)
    for i in range(last):
        x[i] = seen[i] = step[entries[i]]
    for i in range(len(gain)):
        seen[first + i] += gain[i, last] - _row_times(gain, i, x)
        gain[i, last] = 0.0
    for i in range(last):
        system[i, last] -= _row_times(system, i, x)
    heights = coupling[last].copy()
    for i in range(last):
        for k in range(len(heights)):
            heights[k] -= seen[i] * coupling[i, k]
    for k in range(len(heights)):
        heights[k] /= math.sqrt(information[k])
        coupling[last, k] = 0.0
    return heights


@kernel
def add_block(system: Array, entries: Indices, block: Array) -> None:
    """Add a square block to these rows and columns of the system. The entry −1 is its last."""
    places = entries % len(system)
    for i in range(len(places)):
        line = system[places[i]]
        for j in range(len(places)):
            line[np.uint64(places[j])] += block[i, j]


@kernel
def _row_times(a: Array, i: int, x: Array) -> float:
    total = 0.0
    for j in range(len(x)):
        total += a[i, j] * x[j]
    return total


@kernel
def _subtract(a: Array, b: Array) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            a[i, j] -= b[i, j]
