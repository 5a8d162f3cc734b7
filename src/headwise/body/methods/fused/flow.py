"""Articulated Lucas-Kanade: the joints' moves in the image that keep each limb looking the same.

A sample on a limb moves by a blend of the moves of the limb's two joints. All the joints are found
together, by Gauss-Newton from coarse to fine, so a bare sleeve takes its motion from its ends.

A fast forearm moves by more than its own width, and no gradient leads there. So it is first swung
about its elbow, to the angle of least cost. A forearm is also so thin that many of its samples show
the background, which would hold it back, so each counts as far as it differs from what lies beside.
"""

import cmath
import math

import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.fused.settings import Settings
from headwise.estimation.linalg import solve
from headwise.geometry.arrays import Array, Floats, Pixels
from headwise.geometry.virtual_camera import VirtualCamera
from headwise.head.estimate import Scene
from headwise.imaging.interpolation import bilinear_with_gradient, halve

PIXEL_MM, LEVELS = 14.0, 3
_MARGIN_PX, _MAX_SIDE_PX = 14, 160  # of the window round the joints, for the hands and their moves
_CONVERGED_PX = 0.15
_STUBBY_PX = 5.0  # a limb that looks shorter shows little of its direction
_BESIDE_MM = 70.0  # from a forearm's axis to where its background is read
_FAINT = 14.0  # grey levels of contrast with that background, at which a sample counts half

# Each part: its two points, the shares of the way at which it starts and ends, its half width (mm).
# The points are the left shoulder, elbow, wrist and hip, the right ones, and the head.
_PARTS = [
    *((k, k + 1, -0.1, 1.0, 40) for k in (0, 4)),
    *((k, k + 1, 0.0, 1.5, 32) for k in (1, 5)),
    *((k, k + 3, 0.5, 1.1, 50) for k in (0, 4)),
    *((0, 4, 0.0, 1.0, 40), (8, 8, 0.0, 0.0, 70)),
]
_FOREARMS = 2, 3
_ALONG, _ACROSS = 14, 5
_SAMPLES = _ALONG * _ACROSS  # of a part
_ENDS = np.array([part[:2] for part in _PARTS])
_SHARES = np.repeat([np.linspace(*part[2:4], _ALONG) for part in _PARTS], _ACROSS, axis=1)
# From a part's axis, in millimetres. The real part is along it, and the imaginary part across.
_OFFSETS = 1j * np.array([np.tile(np.linspace(1, -1, _ACROSS) * p[4], _ALONG) for p in _PARTS])
_OFFSETS[-1] += np.repeat(np.linspace(-70, 70, _ALONG), _ACROSS)  # the head's axis has no length

_SWINGS_PX = np.array(sorted(np.arange(-10.0, 11.0), key=abs))  # of a wrist, the least first


class LimbFlow:
    """The limbs' colours in one frame, to be found in later ones.

    Points (9, 2) are in the pixels of a virtual camera, of which only a window round them is drawn.
    """

    def __init__(
        self, scene: Scene, virtual: VirtualCamera, points: Array, settings: Settings
    ) -> None:
        self._virtual, self._first, self._settings = virtual, points, settings
        corner, pyramid = self._window(scene, points)
        self._templates = [
            _template(planes, 2.0**level, points - corner) for level, planes in enumerate(pyramid)
        ]

    def follow(self, scene: Scene, guess: Array, sigma_px: float) -> tuple[Array, Array]:
        """The points, and the share of the samples round each that no longer match."""
        settings, (corner, pyramid) = self._settings, self._window(scene, guess)
        levels = [(pyramid[k], 2.0**k, self._templates[k], self._first) for k in range(LEVELS)]
        cost = (settings.flow_noise / sigma_px) ** 2, settings.flow_cauchy_scale
        points = expected = _swing_forearms(*levels[0], guess - corner, *cost)
        for level in reversed(levels):
            points, mismatch = _align(*level, points, expected, *cost, settings.flow_iterations)
        return points + corner, mismatch

    def _window(self, scene: Scene, points: Array) -> tuple[Array, list[Floats]]:
        """The corner of a square round the points, on the coarsest grid, and its pyramid."""
        cell, least, most = 2 ** (LEVELS - 1), points.min(0), points.max(0)
        side = cell * math.ceil(min(_MAX_SIDE_PX, max(most - least) + 2 * _MARGIN_PX) / cell)
        corner = cell * ((least + most - side) // (2 * cell))
        virtual, (left, top) = self._virtual, corner.tolist()
        window = virtual._replace(cx=virtual.cx - left, cy=virtual.cy - top)
        return corner, _pyramid(scene.crop(window._replace(width=side, height=side)))


def _pyramid(crop: Pixels) -> list[Floats]:
    """The colour planes (3, side, side) of each level."""
    levels = [np.ascontiguousarray(crop.transpose(2, 0, 1), np.float32)]
    for level in range(1, LEVELS):
        side = len(crop) >> level
        levels.append(np.empty((3, side, side), np.float32))
        for fine, coarse in zip(levels[-2], levels[-1], strict=True):
            halve(fine, side, side, 3, coarse)
    return levels


@kernel
def _axis(part: int, first: Array, points: Array) -> tuple[complex, complex, complex]:
    """A part's start and span as x + iy, and the rotation that takes its offsets to pixels.

    `first` are the points at which the template was taken.
    """
    a, b = _ENDS[part, 0], _ENDS[part, 1]
    start = complex(points[a, 0], points[a, 1])
    span = complex(points[b, 0], points[b, 1]) - start
    first_span = complex(first[b, 0] - first[a, 0], first[b, 1] - first[a, 1] + 1e-9)
    direction = first_span * (span * first_span.conjugate() + _STUBBY_PX**2)
    return start, span, direction * (1 / (abs(direction) * PIXEL_MM + 1e-30))


@kernel
def _template(planes: Floats, scale: float, points: Array) -> Array:
    """The samples' colours, then their weights: (parts, samples, 4). A pixel is `scale` wide."""
    template = np.ones((len(_ENDS), _SAMPLES, 4))
    for part in range(len(_ENDS)):
        start, span, rotation = _axis(part, points, points)
        for n in range(_SAMPLES):
            middle, offset = start + _SHARES[part, n] * span, _OFFSETS[part, n]
            at = (middle + offset * rotation) * (1 / scale)
            for c in range(3):
                template[part, n, c] = bilinear_with_gradient(planes, c, at.real, at.imag)[0]
            if part in _FOREARMS:
                contrast = 0.0
                for side in (-1.0, 1.0):
                    if side * offset.imag >= 0:
                        beside = (middle + 1j * side * _BESIDE_MM * rotation) * (1 / scale)
                        contrast = max(contrast, _difference(planes, beside, template, part, n) / 3)
                template[part, n, 3] = contrast / (contrast + _FAINT**2)
    return template


@kernel
def _difference(planes: Floats, at: complex, template: Array, part: int, n: int) -> float:
    """The squared distance between the colour at a pixel and a sample's."""
    total = 0.0
    for c in range(3):
        value = bilinear_with_gradient(planes, c, at.real, at.imag)[0]
        total += (template[part, n, c] - value) ** 2
    return total


@kernel
def _swing_forearms(
    planes: Floats,
    scale: float,
    template: Array,
    first: Array,
    guess: Array,
    prior_weight: float,
    cauchy_scale: float,
) -> Array:
    """The guess, with each forearm swung about its elbow to where it matches best."""
    best, tried, tolerance = guess.copy(), guess.copy(), 3 * cauchy_scale**2
    for part in _FOREARMS:
        elbow, forearm, _ = _axis(part, first, guess)
        wrist, least = _ENDS[part, 1], math.inf
        for swing in _SWINGS_PX:
            place = elbow + forearm * cmath.rect(1.0, swing / max(abs(forearm), _STUBBY_PX))
            tried[wrist, 0], tried[wrist, 1] = place.real, place.imag
            start, span, rotation = _axis(part, first, tried)
            # The cost's exponential, so that a sample takes a product and no logarithm.
            cost = math.exp(min(prior_weight * swing**2 / tolerance, 700.0))
            for n in range(_SAMPLES - 1, -1, -1):  # from the hand, where a miss shows soonest
                if cost >= least:
                    break
                at = (start + _SHARES[part, n] * span + _OFFSETS[part, n] * rotation) * (1 / scale)
                squared = template[part, n, 3] * _difference(planes, at, template, part, n)
                cost *= 1 + squared / tolerance
            if cost < least:
                least, best[wrist, 0], best[wrist, 1] = cost, tried[wrist, 0], tried[wrist, 1]
    return best


@kernel
def _align(
    planes: Floats,
    scale: float,
    template: Array,
    first: Array,
    guess: Array,
    expected: Array,
    prior_weight: float,
    cauchy_scale: float,
    iterations: int,
) -> tuple[Array, Array]:
    """The points that match best on one level, and the share of samples round each that do not."""
    points, count = guess.copy(), len(guess)
    missed, total = np.zeros(count), np.zeros(count)
    for _ in range(iterations):
        system = prior_weight * scale**2 * np.eye(2 * count)
        rhs = prior_weight * scale * (expected - points).reshape(-1, 1)
        missed[:], total[:] = 0.0, 0.0
        for part in range(len(_ENDS)):
            start, span, rotation = _axis(part, first, points)
            for n in range(_SAMPLES):
                at = (start + _SHARES[part, n] * span + _OFFSETS[part, n] * rotation) * (1 / scale)
                xx = xy = yy = xe = ye = ee = 0.0
                for c in range(3):
                    value, gx, gy = bilinear_with_gradient(planes, c, at.real, at.imag)
                    error = template[part, n, c] - value
                    xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
                    xe, ye, ee = xe + gx * error, ye + gy * error, ee + error * error
                match = 1 / (1 + template[part, n, 3] * ee / (3 * cauchy_scale**2))
                weight = template[part, n, 3] * match
                blend = (_ENDS[part, 0], 1 - _SHARES[part, n]), (_ENDS[part, 1], _SHARES[part, n])
                for a, share in blend:
                    missed[a] += abs(share) * (1 - match)
                    total[a] += abs(share)
                    rhs[2 * a, 0] += weight * share * xe
                    rhs[2 * a + 1, 0] += weight * share * ye
                    for b, other in blend:
                        both = weight * share * other
                        system[2 * a, 2 * b] += both * xx
                        system[2 * a, 2 * b + 1] += both * xy
                        system[2 * a + 1, 2 * b] += both * xy
                        system[2 * a + 1, 2 * b + 1] += both * yy
        step = solve(system, rhs).reshape(count, 2)
        points += scale * step
        if np.abs(step).max() < _CONVERGED_PX:
            break
    return points, missed / total
