"""Sparse, non-negative least squares.

    minimise  ½ wᵀ G w − wᵀ b + wᵀ c   over  w ≥ 0

G and b are the normal equations and c is each weight's cost. Coordinate descent is from Friedman,
Hastie and Tibshirani, "Regularization paths for generalized linear models", 2010.
"""

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array

_MAX_SWEEPS = 200
_CONVERGED = 1e-5


@kernel
def non_negative_lasso(gram: Array, rhs: Array, costs: Array) -> Array:
    """The weights (k,), for G (k, k), b and c."""
    weights, descent = np.zeros(len(rhs)), rhs - costs
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for j in range(len(weights)):
            step = max(descent[j] / gram[j, j], -weights[j])
            weights[j], largest = weights[j] + step, max(largest, abs(step))
            for i in range(len(weights)):
                descent[i] -= step * gram[j, i]
        if largest < _CONVERGED:
            break
    return weights
