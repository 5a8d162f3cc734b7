"""Articulated Lucas-Kanade: the joints' moves in the image that keep each limb looking the same.

A sample on a limb moves by a blend of the moves of the limb's two joints. All the joints are found
together, by Gauss-Newton from coarse to fine, so a bare sleeve takes its motion from its ends.
"""

import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.fused.settings import Settings
from headwise.estimation.linalg import solve
from headwise.geometry.arrays import Array, Floats, Indices, Pixels
from headwise.imaging.interpolation import bilinear_with_gradient, halve

SIZE, PIXEL_MM, LEVELS = 128, 14.0, 3
_CONVERGED_PX = 0.15
# Each part: its two points, the shares of the way at which it starts and ends, its half width (mm).
# The points are the left shoulder, elbow, wrist and hip, the right ones, and the head.
_PARTS = [
    *((k, k + 1, -0.1, 1.0, 40) for k in (0, 4)),
    *((k, k + 1, 0.0, 1.5, 32) for k in (1, 5)),
    *((k, k + 3, 0.5, 1.1, 50) for k in (0, 4)),
    *((0, 4, 0.0, 1.0, 40), (8, 8, 0.0, 0.0, 70)),
]
_ALONG, _ACROSS = 14, 5
_ENDS = np.repeat([part[:2] for part in _PARTS], _ALONG * _ACROSS, axis=0)
_SHARES = np.repeat([np.linspace(*part[2:4], _ALONG) for part in _PARTS], _ACROSS)
_ASIDE = np.ravel([np.tile(np.linspace(-1, 1, _ACROSS) * part[4], _ALONG) for part in _PARTS])
_HEAD = _ENDS[:, 0] == _ENDS[:, 1]
_DOWN_HEAD = np.repeat(np.linspace(-70, 70, _ALONG), _ACROSS)


class LimbFlow:
    """The limbs' colours in one crop, to be found in later crops of the same virtual camera."""

    def __init__(self, crop: Pixels, points: Array, settings: Settings) -> None:
        start, span = points[_ENDS[:, 0]], points[_ENDS[:, 1]] - points[_ENDS[:, 0]]
        normal = span[:, ::-1] * (1, -1) / (np.hypot(*span.T)[:, None] + 1e-9)
        offsets = normal * _ASIDE[:, None]
        offsets[_HEAD] = np.c_[_ASIDE[_HEAD], _DOWN_HEAD]
        self._positions = start + _SHARES[:, None] * span + offsets / PIXEL_MM
        self._points, self._settings = points, settings
        self._templates = [
            _template(planes, self._positions / 2**k) for k, planes in enumerate(_pyramid(crop))
        ]

    def follow(self, crop: Pixels, guess: Array, sigma_px: float) -> tuple[Array, Array]:
        """The points (9, 2), and the share of the samples round each that no longer match."""
        expected: Array = guess - self._points
        moves, settings = expected, self._settings
        for level, planes in reversed(list(enumerate(_pyramid(crop)))):
            scale = 2.0**level
            moves, mismatch = _align(
                *(planes, self._templates[level], self._positions / scale, _ENDS, _SHARES),
                *(moves / scale, expected / scale, (settings.flow_noise * scale / sigma_px) ** 2),
                *(settings.flow_iterations, settings.flow_cauchy_scale),
            )
            moves = moves * scale
        return self._points + moves, mismatch


def _pyramid(crop: Pixels) -> list[Floats]:
    """The colour planes (3, side, side) of each level."""
    levels = [np.ascontiguousarray(crop.transpose(2, 0, 1), np.float32)]
    for level in range(1, LEVELS):
        side = SIZE >> level
        levels.append(np.empty((3, side, side), np.float32))
        for fine, coarse in zip(levels[-2], levels[-1], strict=True):
            halve(fine, side, side, 3, coarse)
    return levels


@kernel
def _template(planes: Floats, positions: Array) -> Array:
    template = np.empty((len(positions), 3))
    for n in range(len(positions)):
        for c in range(3):
            template[n, c] = bilinear_with_gradient(planes, c, positions[n, 0], positions[n, 1])[0]
    return template


@kernel
def _align(
    planes: Floats,
    template: Array,
    positions: Array,
    ends: Indices,
    shares: Array,
    start: Array,
    expected: Array,
    prior_weight: float,
    iterations: int,
    cauchy_scale: float,
) -> tuple[Array, Array]:
    """The joints' moves (9, 2) on one level, and the share of samples round each that mismatch."""
    moves, count = start.copy(), len(start)
    missed, total = np.zeros(count), np.zeros(count)
    for _ in range(iterations):
        system = prior_weight * np.eye(2 * count)
        rhs = prior_weight * (expected - moves).reshape(-1, 1)
        missed[:], total[:] = 0.0, 0.0
        for n in range(len(positions)):
            blend = ((ends[n, 0], 1 - shares[n]), (ends[n, 1], shares[n]))
            u, v = positions[n, 0], positions[n, 1]
            for joint, share in blend:
                u, v = u + share * moves[joint, 0], v + share * moves[joint, 1]
            xx = xy = yy = xe = ye = ee = 0.0
            for c in range(3):
                value, gx, gy = bilinear_with_gradient(planes, c, u, v)
                error = template[n, c] - value
                xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
                xe, ye, ee = xe + gx * error, ye + gy * error, ee + error * error
            weight = 1 / (1 + ee / (3 * cauchy_scale**2))
            for a, share in blend:
                missed[a], total[a] = missed[a] + abs(share) * (1 - weight), total[a] + abs(share)
                rhs[2 * a, 0] += weight * share * xe
                rhs[2 * a + 1, 0] += weight * share * ye
                for b, other in blend:
                    both = weight * share * other
                    system[2 * a, 2 * b] += both * xx
                    system[2 * a, 2 * b + 1] += both * xy
                    system[2 * a + 1, 2 * b] += both * xy
                    system[2 * a + 1, 2 * b + 1] += both * yy
        step = solve(system, rhs).reshape(count, 2)
        moves += step
        if np.abs(step).max() < _CONVERGED_PX:
            break
    return moves, missed / total
