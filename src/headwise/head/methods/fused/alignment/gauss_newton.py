"""The pose and expression at which keyframes' patches lie on the image: robust Gauss-Newton."""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import row_gram, solve
from headwise.geometry.arrays import Array, Floats, Indices, Records
from headwise.geometry.rigid import moved, step_between
from headwise.head.methods.fused.patches.residuals import (
    STATE,
    difference,
    inlier_weight,
    measure,
    quality_of,
)
from headwise.head.methods.fused.settings import AlignmentSettings, PatchSettings, ResidualSettings

_RELIEF_MM = 40.0  # the depth of a face: how far one radian moves its points against each other
_DEPTH_WEIGHT = 0.1  # motion along the line of sight hardly shows in the image


@kernel
def align(
    images: Floats,
    viewports: Records,
    surfels: Records,
    reliefs: Array,
    patch_sets: Records,
    keyframes_T_head: Array,
    keyframe_expressions: Array,
    chosen: Indices,
    shares: Array,
    start: Array,
    start_expression: Array,
    prior: Array,
    coarsest: int,
    settings: AlignmentSettings,
    patch_settings: PatchSettings,
    residual_settings: ResidualSettings,
    residuals: Records,
) -> tuple[Array, Array, Array, Array, float]:
    """Refine the pose `start`, whose information is `prior` (6, 6), from the level `coarsest` down.

    Coarse levels use only the first of the chosen keyframes; on the finest, each has its share.
    Returns camera_T_head, the expression, the information (6, 6) for a filter of the pose, each
    chosen keyframe's quality, and the variance of the rotation about one axis.
    """
    camera_T_head, expression, qualities = start, start_expression.copy(), np.zeros(len(chosen))
    information, information_vector = np.empty((STATE, STATE)), np.empty((STATE, 1))
    for level in range(coarsest, -1, -1):
        used = 1 if level else len(chosen)
        for _ in range(settings.iterations[level]):
            for k in range(used):
                keyframe = chosen[k]
                measure(
                    images[level], viewports[level], camera_T_head,
                    patch_sets[keyframe, level], keyframes_T_head[keyframe],
                    difference(expression, keyframe_expressions[keyframe]),
                    surfels, reliefs[keyframe], 1.0,
                    patch_settings, residual_settings, residuals[k],
                )  # fmt: skip
            step: Array = np.zeros(STATE)
            to_start = step_between(camera_T_head, start)
            change = difference(expression, keyframe_expressions[chosen[0]])
            # The second round weighs the residuals, and the expression, that the first leaves.
            for scale in settings.expression_scales:
                _set_pose_prior(prior, to_start, information, information_vector)
                _add_expression_prior(change, step, scale, information, information_vector)
                for k in range(used):
                    qualities[k] = accumulate(
                        residuals[k], 1.0 if level else shares[k], step,
                        residual_settings.cauchy_scale, information, information_vector,
                    )  # fmt: skip
                step = solve(information, information_vector).reshape(STATE)
            camera_T_head = moved(camera_T_head, step)
            for mode in range(len(expression)):
                expression[mode] += step[6 + mode]
            if displacement_mm(step) < settings.converged_mm[level]:
                break
    covariance = solve(information, np.eye(STATE, 6))[:6]
    pose_information = solve(covariance, np.eye(6))
    for i in range(6):
        for j in range(6):
            own = pose_information[i, j] - prior[i, j]
            pose_information[i, j] = settings.information_gain * own
    variance = (covariance[0, 0] + covariance[1, 1] + covariance[2, 2]) / 3
    return camera_T_head, expression, pose_information, qualities, variance


@kernel
def displacement_mm(step: Array) -> float:
    """About how far a step of the pose moves the face's points across the image."""
    rotation = step[0] ** 2 + step[1] ** 2 + step[2] ** 2
    translation = step[3] ** 2 + step[4] ** 2 + _DEPTH_WEIGHT * step[5] ** 2
    return math.sqrt(_RELIEF_MM**2 * rotation + translation)


@kernel
def _set_pose_prior(
    prior: Array, to_start: Array, information: Array, information_vector: Array
) -> None:
    information[:], information_vector[:] = 0.0, 0.0
    for i in range(6):
        for j in range(6):
            information[i, j] = prior[i, j]
            information_vector[i, 0] += prior[i, j] * to_start[j]


@kernel
def _add_expression_prior(
    change: Array, step: Array, scale: float, information: Array, information_vector: Array
) -> None:
    """Cauchy's prior on the change from the keyframe: mostly none, and now and then a large one."""
    for mode in range(len(change)):
        weight = 2.0 / (scale * scale + (change[mode] + step[6 + mode]) ** 2)
        information[6 + mode, 6 + mode] += weight
        information_vector[6 + mode, 0] -= weight * change[mode]


@kernel
def accumulate(
    residuals: np.void,
    share: float,
    step: Array,
    cauchy_scale: float,
    information: Array,
    information_vector: Array,
) -> float:
    """Add Jᵀ W J and Jᵀ W d, with W from the errors left after this step. Returns the quality."""
    jacobian, shift, count = residuals["shift_D_state"], residuals["shift"], residuals["count"]
    roots, inlier_total, total = np.empty(count), 0.0, 0.0
    for k in range(count):
        error_x, error_y = shift[0, k], shift[1, k]
        for i in range(STATE):
            error_x -= jacobian[0, i, k] * step[i]
            error_y -= jacobian[1, i, k] * step[i]
        inlier = inlier_weight(residuals, k, error_x, error_y, cauchy_scale)
        weight = residuals["weight"][k] * inlier
        inlier_total, total = inlier_total + weight, total + residuals["weight"][k]
        roots[k] = math.sqrt(share * weight)
    rows = np.empty((STATE, 2, count))
    for i in range(STATE):
        for axis in range(2):
            line, pull = rows[i, axis], 0.0
            for k in range(count):
                line[k] = roots[k] * jacobian[axis, i, k]
                pull += line[k] * roots[k] * shift[axis, k]
            information_vector[i, 0] += pull
    normal = row_gram(rows.reshape(STATE, 2 * count))
    for i in range(STATE):
        for j in range(STATE):
            information[i, j] += normal[i, j]
    return quality_of(inlier_total, total)
