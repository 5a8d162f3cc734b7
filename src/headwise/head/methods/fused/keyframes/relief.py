"""Each patch's own height above the head's surface, with its uncertainty (Ström's point depths).

A keyframe's relief is an array (2, surfels): the heights, and their standard deviations. A height
has Student's t for its prior, because most of a head lies close to the model, while hair, rims and
ear cups stand far from it. Given the poses, the heights are independent of each other.
"""

import math
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Indices, Records
from headwise.head.methods.fused.patches.residuals import HEIGHT, SIGMA, inlier_weight, quality_of
from headwise.head.methods.fused.settings import ReliefSettings

_REWEIGHTINGS = 3


class HeightFit(NamedTuple):
    """The robust least-squares problem in the heights of one keyframe's patches."""

    weights: Array  # (targets, patches), of the residuals
    qualities: Array  # (targets,)
    prior: Array  # (patches,), the prior's information on each height
    information: Array  # (patches,), that of the prior and the residuals together
    step: Array  # (patches,), to the best heights


def inherited(neighbours: Array, prior_sigmas: Array) -> Array:
    """A new keyframe's relief, from that of its neighbours (n, 2, surfels).

    It takes their heights only as a starting point, so it keeps the prior's uncertainty.
    """
    prior = prior_sigmas**-2.0
    learned = np.maximum(neighbours[:, SIGMA] ** -2.0 - prior, 0)
    heights = (learned * neighbours[:, HEIGHT]).sum(0) / (learned.sum(0) + prior)
    return np.array([heights, prior_sigmas])


@kernel
def fit_heights(
    residuals: Records,
    patch_set: np.void,
    relief: Array,
    prior_sigmas: Array,
    settings: ReliefSettings,
) -> HeightFit:
    """Iteratively reweighted least squares, over the patches' residuals in each target keyframe."""
    count, targets = patch_set["count"], len(residuals)
    weights, qualities = np.empty((targets, count)), np.empty(targets)
    prior, information, step = np.empty(count), np.empty(count), np.zeros(count)
    heights, variances, gradient = np.empty(count), np.empty(count), np.empty(count)
    for k in range(count):
        heights[k] = relief[HEIGHT, patch_set["surfel"][k]]
        variances[k] = prior_sigmas[patch_set["surfel"][k]] ** 2
        prior[k] = 1.0 / variances[k]
    freedom, scale = settings.degrees_of_freedom, settings.cauchy_scale * settings.first_tolerance
    for reweighting in range(_REWEIGHTINGS + 1):
        for k in range(count):
            information[k] = gradient[k] = 0.0
        for t in range(targets):
            qualities[t] = _weigh(
                residuals[t], step, scale, settings.patch_weight, weights[t], information, gradient
            )
        for k in range(count):
            if reweighting < _REWEIGHTINGS:
                expected_square = (heights[k] + step[k]) ** 2 + 1.0 / (information[k] + prior[k])
                prior[k] = (freedom + 1.0) / (freedom * variances[k] + expected_square)
            information[k] += prior[k]
            step[k] = (gradient[k] - prior[k] * heights[k]) / information[k]
        scale = settings.cauchy_scale
    return HeightFit(weights, qualities, prior, information, step)


@kernel
def _weigh(
    residuals: np.void,
    step: Array,
    cauchy_scale: float,
    patch_weight: float,
    weights: Array,
    information: Array,
    gradient: Array,
) -> float:
    """Weigh one target's residuals after this step, and add them up. Returns their quality."""
    shift, by_height = residuals["shift"], residuals["shift_D_height"]
    inlier_total = total = 0.0
    for k in range(len(step)):
        x, y = by_height[0, k], by_height[1, k]
        error_x, error_y = shift[0, k] - x * step[k], shift[1, k] - y * step[k]
        weight = residuals["weight"][k] * inlier_weight(
            residuals, k, error_x, error_y, cauchy_scale
        )
        inlier_total, total = inlier_total + weight, total + residuals["weight"][k]
        weights[k] = patch_weight * weight
        information[k] += weights[k] * (x * x + y * y)
        gradient[k] += weights[k] * (x * shift[0, k] + y * shift[1, k])
    return quality_of(inlier_total, total)


@kernel
def update(
    relief: Array, surfels: Indices, step: Array, information: Array, raised: Array, most: float
) -> None:
    """Step the patches' heights, by at most `most`, above a surface that has been `raised`."""
    for k in range(len(step)):
        surfel = surfels[k]
        relief[HEIGHT, surfel] += min(max(step[k] - raised[surfel], -most), most)
        relief[SIGMA, surfel] = 1.0 / math.sqrt(information[k])
