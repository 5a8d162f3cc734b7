"""Learn what a measurement reads when the face is at rest.

That depends on where the camera is, since every measurement has a bias that changes with the view.
A face is at rest more often than in any one expression, so the resting value is a quantile of the
past values y, and is regressed on the direction (x, y) of the camera in the head's axes:

    rest = βᵀ φ        φ = (1, x, y, x²)        β minimises  Σ wᵢ ρ(yᵢ − βᵀ φᵢ)

ρ is Koenker and Bassett's check function, and the weights w decay with age. Each new sample brings
one step of iteratively reweighted least squares.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import row_gram, solve
from headwise.geometry.arrays import Array
from headwise.geometry.vectors import Vector
from headwise.head.expression.settings import RestSettings

_CAPACITY = 600  # a minute of the network's results
_FEATURES = 4
_SHOWN_WEIGHT = 300.0  # of a rest that the user shows: it outvotes half a minute of samples


class Rest:
    """The resting values of several measurements."""

    def __init__(self, count: int, settings: RestSettings) -> None:
        self.quantiles, self._settings = np.full(count, settings.quantile), settings
        self._features = np.zeros((_FEATURES, _CAPACITY))
        self._values = np.zeros((count, _CAPACITY))
        self._weights = np.zeros(_CAPACITY)
        self._coefficients = np.zeros((count, _FEATURES))
        self._count = 0

    @property
    def known(self) -> bool:
        return self._count > 0

    def at(self, direction: Vector) -> Array:
        """The resting values, when the camera lies in this direction."""
        return np.asarray(self._coefficients @ _features_of(direction))

    def restart(self, direction: Vector, values: Array, weight: float = _SHOWN_WEIGHT) -> None:
        """Take these values for the resting ones, with the weight of so many samples."""
        self._count, self._coefficients[:] = 0, 0.0
        self._coefficients[:, 0] = values
        self._store(direction, values, weight)

    def add(self, direction: Vector, values: Array, elapsed_s: float, weight: float = 1.0) -> None:
        if not self.known:
            self.restart(direction, values, weight)
            return
        settings = self._settings
        self._weights *= math.exp(-elapsed_s / settings.memory_s)
        self._store(direction, values, weight)
        _reweighted_step(
            self._features, self._values, self._weights, min(self._count, _CAPACITY),
            self.quantiles, settings.tolerance, settings.stiffness, self._coefficients,
        )  # fmt: skip

    def _store(self, direction: Vector, values: Array, weight: float) -> None:
        slot, self._count = self._count % _CAPACITY, self._count + 1
        self._features[:, slot], self._values[:, slot] = _features_of(direction), values
        self._weights[slot] = weight


def _features_of(direction: Vector) -> tuple[float, ...]:
    x, y, _ = direction
    return 1.0, x, y, x * x


@kernel
def _reweighted_step(
    features: Array,
    values: Array,
    weights: Array,
    count: int,
    quantiles: Array,
    tolerance: float,
    stiffness: float,
    coefficients: Array,
) -> None:
    """Improve the coefficients (k, 4), for features (4, n) and values (k, n)."""
    rows = np.empty((_FEATURES + 1, count))  # weighted; the last is of the values
    for k in range(len(values)):
        for n in range(count):
            residual = values[k, n]
            for i in range(_FEATURES):
                residual -= coefficients[k, i] * features[i, n]
            side = quantiles[k] if residual > 0 else 1 - quantiles[k]
            root = np.sqrt(weights[n] * side * tolerance / (abs(residual) + tolerance))
            for i in range(_FEATURES):
                rows[i, n] = root * features[i, n]
            rows[_FEATURES, n] = root * values[k, n]
        moments = row_gram(rows)
        normal, rhs = moments[:_FEATURES, :_FEATURES].copy(), moments[:_FEATURES, _FEATURES:].copy()
        for i in range(1, _FEATURES):
            normal[i, i] += stiffness
        solution = solve(normal, rhs)
        for i in range(_FEATURES):
            coefficients[k, i] = solution[i, 0]
