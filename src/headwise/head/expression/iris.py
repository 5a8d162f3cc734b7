"""What the image of an eye shows: how much of its iris there is, and where.

The sides of an iris are the only upright edges in an eye, and a shut eye has none. The iris is
found by Daugman's operator, the gradient across a circle, weighted to the sides that the lids leave
free ("High confidence visual recognition of persons", 1993). A pixel is a millimetre.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Floats

_RADIUS = 5.5
_REACH_X, _REACH_Y = 10, 6  # of the iris's centre from the patch's
_RIM = 8  # the circle with its blur, and the gradient's own pixel
ROWS, COLUMNS = 2 * (_REACH_Y + _RIM) + 1, 2 * (_REACH_X + _RIM) + 1
_SHARPNESS = 8  # the centre is a soft maximum: the mean place, weighted by this power
_CIRCLE_SHARE = 0.25  # in the contrast: lashes fool the circle less, but it is the noisier
_FLOOR = 0.03  # grey levels a pixel, far below any camera's noise


def _gaussian(sigma_x: float, sigma_y: float) -> Floats:
    y, x = np.indices((ROWS, COLUMNS)) - np.array([ROWS // 2, COLUMNS // 2])[:, None, None]
    return np.asarray(np.exp(-0.5 * ((x / sigma_x) ** 2 + (y / sigma_y) ** 2)), np.float32)


def _circle() -> Array:
    """Rows of an offset x, y and its weight."""
    offsets = np.indices((2 * _RIM - 1, 2 * _RIM - 1)).reshape(2, -1).T - (_RIM - 1.0)
    x, y = offsets[np.abs(np.linalg.norm(offsets, axis=1) - _RADIUS) < 1.5].T
    radius = np.hypot(x, y)
    weights = np.exp(-0.5 * (radius - _RADIUS) ** 2) * np.abs(x) / radius
    return np.c_[x, y, weights / weights.sum()][weights > 0]


_OPENING, _PRIOR, _CIRCLE = _gaussian(5.0, 2.5), _gaussian(6.0, 4.0), _circle()
_OPENING /= _OPENING.sum()


@kernel
def measure(eye: Floats) -> tuple[float, tuple[float, float], float]:
    """The log of the iris's contrast, its place from the middle, and the strength of its circle."""
    across, down = _sobel(eye)
    scores, best = _circle_scores(across, down), 0.0
    for i in range(2 * _REACH_Y + 1):
        for j in range(2 * _REACH_X + 1):
            scores[i, j] = max(scores[i, j], 0) * _PRIOR[i + _RIM, j + _RIM] + _FLOOR
            best = max(best, scores[i, j])
    total = x = y = 0.0
    for i in range(2 * _REACH_Y + 1):
        for j in range(2 * _REACH_X + 1):
            weight = (scores[i, j] / best) ** _SHARPNESS
            total, x, y = total + weight, x + weight * (j - _REACH_X), y + weight * (i - _REACH_Y)
    edges = 0.5 * math.log(_upright_energy(across, down) + _FLOOR**2)
    contrast = edges + _CIRCLE_SHARE * (math.log(best) - edges) - math.log(eye.mean() + _FLOOR)
    return contrast, (x / total, y / total), best


@kernel
def _sobel(eye: Floats) -> tuple[Floats, Floats]:
    across, down = np.zeros_like(eye), np.zeros_like(eye)
    for i in range(1, ROWS - 1):
        for j in range(1, COLUMNS - 1):
            falling = eye[i + 1, j + 1] - eye[i - 1, j - 1]
            rising = eye[i - 1, j + 1] - eye[i + 1, j - 1]
            across[i, j] = (falling + rising + 2 * (eye[i, j + 1] - eye[i, j - 1])) / 8
            down[i, j] = (falling - rising + 2 * (eye[i + 1, j] - eye[i - 1, j])) / 8
    return across, down


@kernel
def _upright_energy(across: Floats, down: Floats) -> float:
    """The variance of the horizontal gradient that one slanted edge, or shading, cannot explain."""
    x = y = xx = xy = yy = 0.0
    for i in range(ROWS):
        for j in range(COLUMNS):
            dx, dy, w = across[i, j], down[i, j], _OPENING[i, j]
            x, y = x + w * dx, y + w * dy
            xx, xy, yy = xx + w * dx * dx, xy + w * dx * dy, yy + w * dy * dy
    return max(xx - x * x - (xy - x * y) ** 2 / (yy - y * y + _FLOOR**2), 0.0)


@kernel
def _circle_scores(across: Floats, down: Floats) -> Floats:
    """The mean outward gradient on a circle round each candidate for the centre."""
    scores = np.zeros((2 * _REACH_Y + 1, 2 * _REACH_X + 1), np.float32)
    for k in range(len(_CIRCLE)):
        x, y, weight = _CIRCLE[k, 0], _CIRCLE[k, 1], _CIRCLE[k, 2]
        weight /= math.hypot(x, y)
        cosine, sine = np.float32(weight * x), np.float32(weight * y)
        top, left = _RIM + int(y), _RIM + int(x)
        for i in range(len(scores)):
            xs, ys = across[top + i, left:], down[top + i, left:]
            for j in range(scores.shape[1]):
                scores[i, j] += cosine * xs[j] + sine * ys[j]
    return scores
