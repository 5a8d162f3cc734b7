"""Birchfield's exhaustive search over position and size (section 3), and its confidence (5)."""

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Floats
from headwise.head.methods.ellipse.crop import ASPECT, CENTRE, SIDE, WIDTH

RANGE = 8  # x_r and y_r; σ_r is 1
SPAN = 2 * RANGE + 1
WIDTHS = WIDTH + np.array([-1.0, 0.0, 1.0])
_PLACES = SPAN * SIDE  # of which each row's first SPAN are in the search
_CORNER = (CENTRE - RANGE) * (SIDE + 1)

# The perimeter, as offsets in the flat crop, and its unit normals.
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_X, _Y = np.outer(WIDTHS / 2, np.cos(_ANGLES)), np.outer(ASPECT * WIDTHS / 2, np.sin(_ANGLES))
_PERIMETER = (_CORNER + _Y.round() * SIDE + _X.round()).astype(np.int64)
_NORMALS = np.array([ASPECT * np.cos(_ANGLES), np.sin(_ANGLES)], np.float32)
_NORMALS /= np.hypot(*_NORMALS)

# Half of each row's chord; sums along rows then give the sum inside.
_ROWS = np.arange(-15, 16)
_CHORDS = np.sqrt(np.maximum((WIDTHS[:, None] / 2) ** 2 - (_ROWS / ASPECT) ** 2, 0))
_AREA = float(2 * _CHORDS[1].sum())


@kernel
def outline_scores(planes: Floats, luma: Floats, clip: float) -> Floats:
    """Eq. 1 with the squared gradient along the normal: (3, SPAN, SIDE), from 0 to 1."""
    grey = luma[0] * planes[0] + luma[1] * planes[1] + luma[2] * planes[2]
    gx, gy, top = np.zeros_like(grey), np.zeros_like(grey), np.float32(2 * clip)
    above, left, right, below = grey, grey[SIDE - 1 :], grey[SIDE + 1 :], grey[2 * SIDE :]
    for k in range(SIDE * (SIDE - 2)):
        x, y = right[k] - left[k], below[k] - above[k]
        length = np.sqrt(x * x + y * y)
        scale = np.float32(1) / (length if length > top else top)
        gx[k + SIDE], gy[k + SIDE] = x * scale, y * scale

    scores, share = np.zeros((3, _PLACES), np.float32), np.float32(1 / len(_ANGLES))
    for size in range(3):
        score = scores[size]
        for n, start in enumerate(_PERIMETER[size]):
            xs, ys, nx, ny = gx[start:], gy[start:], _NORMALS[0, n], _NORMALS[1, n]
            for k in range(_PLACES):
                score[k] += share * (nx * xs[k] + ny * ys[k]) ** 2
    return scores.reshape(3, SPAN, SIDE)


@kernel
def inside_scores(colour_scores: Floats) -> Floats:
    """The sum of the colour scores (SIDE²,) inside each ellipse, over the middle one's area."""
    sums, total = np.empty_like(colour_scores), np.float32(0)
    for k in range(len(colour_scores)):
        sums[k] = total
        total += colour_scores[k] * np.float32(1 / _AREA)
    scores = np.zeros((3, _PLACES), np.float32)
    for size in range(3):
        score = scores[size]
        for n, half in enumerate(_CHORDS[size]):
            whole, middle = int(half + 0.5), _CORNER + _ROWS[n] * SIDE
            part = np.float32(half + 0.5 - whole)  # of the two end samples, so that size is smooth
            before, after = sums[middle - whole :], sums[middle + whole :]
            for k in range(_PLACES):
                inner, outer = after[k] - before[k + 1], after[k + 1] - before[k]
                score[k] += inner + part * (outer - inner)
    return scores.reshape(3, SPAN, SIDE)


@kernel
def best(scores: Floats, jump_cost: float) -> tuple[int, int, int]:
    """s*: its size's index, row and column."""
    highest, place = -1e9, (1, RANGE, RANGE)
    for size in (1, 0, 2):
        for i in range(SPAN):
            for j in range(SPAN):
                jump = ((i - RANGE) ** 2 + (j - RANGE) ** 2) / RANGE**2
                score = scores[size, i, j] - (jump_cost + 1e-6) * jump  # ties stay in place
                if score > highest:
                    highest, place = score, (size, i, j)
    return place


@kernel
def refined(line: Floats, k: int) -> float:
    """The top of the parabola through a value and its neighbours, within half a step of it."""
    if not 0 < k < len(line) - 1:
        return float(k)
    bend = min(line[k - 1] - 2 * line[k] + line[k + 1], -1e-6)
    return k + min(max(float((line[k - 1] - line[k + 1]) / (2 * bend)), -0.5), 0.5)


@kernel
def sharpness(scores: Floats, below: float) -> float:
    """The share of all states that score below a value."""
    count = 0
    for size in range(3):
        for i in range(SPAN):
            for j in range(SPAN):
                count += scores[size, i, j] < below
    return count / (3 * SPAN**2)
