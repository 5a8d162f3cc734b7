"""Warp a crop out of a picture. OpenCV would use a pool of threads, and leave them spinning."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.distortion import Distortion, distorted
from headwise.geometry.pinhole import Intrinsics

_BITS = np.uint64(8)  # of a pixel's fraction
_WHOLE = np.uint64(256)
_LANE = np.uint64(21)  # three colours share one integer, so one product serves them all
_HALVES = np.uint64(128 + (128 << 21) + (128 << 42))
_BYTES = np.uint64(255 + (255 << 21) + (255 << 42))


class CameraModel(NamedTuple):
    """The mapping from the plane z = 1 to the pixels of a distorted picture."""

    distortion: Distortion
    intrinsics: Intrinsics
    distorts: bool = True


NO_DISTORTION = CameraModel(Distortion(), Intrinsics(1.0, 1.0, 0.0, 0.0), distorts=False)


@kernel
def warp(
    rows: Pixels,
    width: int,
    bgr: bool,
    h: Array,
    model: CameraModel,
    lines: int,
    size: int,
    extend: bool,
) -> Pixels:
    """A bilinear RGB crop of the rows (height, width · channels), black beyond their edge.

    With `extend`, the pixels at the edge are repeated there instead.

    The homography h takes the crop's pixels (lines, size) to the plane z = 1, and the model takes
    them from there to the picture. With `NO_DISTORTION`, h gives the picture's own pixels.
    """
    height, flat, channels = len(rows), rows.reshape(-1), np.uint64(rows.shape[1] // width)
    last = np.uint64(2 * (channels > 1))
    order = (last, last >> np.uint64(1), np.uint64(0))
    order = order if bgr else (order[2], order[1], order[0])
    crop, places = np.zeros((lines, size, 3), np.uint8), np.empty((2, size), np.int32)
    across, down = channels * np.uint64(width > 1), np.uint64(rows.shape[1] * (height > 1))
    xs, ys = np.empty(size), np.empty(size)
    for i in range(lines):
        locate(h, model, i, width, height, extend, xs, ys, places)
        for j in range(size):
            if places[0, j] < 0:
                continue
            u, v = np.uint64(places[0, j]), np.uint64(places[1, j])
            at, right = (v >> _BITS) * down + (u >> _BITS) * channels, u % _WHOLE
            upper = _mixed(_read(flat, at, order), _read(flat, at + across, order), right)
            at += down
            lower = _mixed(_read(flat, at, order), _read(flat, at + across, order), right)
            colour = _mixed(upper, lower, v % _WHOLE)
            crop[i, j, 0], crop[i, j, 1] = np.uint8(colour), np.uint8(colour >> _LANE)
            crop[i, j, 2] = np.uint8(colour >> _LANE >> _LANE)
    return crop


@kernel
def locate(
    h: Array,
    model: CameraModel,
    i: int,
    width: int,
    height: int,
    extend: bool,
    xs: Array,
    ys: Array,
    places: NDArray[np.int32],
) -> None:
    """Fill `places` (2, size) with where the crop's line i lies, in 256ths of a pixel, or −1."""
    size, (fx, fy, cx, cy) = len(xs), model.intrinsics
    dx, dy, dw = h[0, 0], h[1, 0], h[2, 0]
    x0, y0, w0 = h[0, 1] * i + h[0, 2], h[1, 1] * i + h[1, 2], h[2, 1] * i + h[2, 2]
    for j in range(size):
        scale = 1 / (dw * j + w0)
        xs[j], ys[j] = (dx * j + x0) * scale, (dy * j + y0) * scale
    for j in range(size if model.distorts else 0):
        x, y = distorted(model.distortion, xs[j], ys[j])
        modelled = xs[j] ** 2 + ys[j] ** 2 < model.distortion.max_radius_squared
        xs[j], ys[j] = x if modelled else -(cx + 1) / fx, y
    last_x, last_y = 256.0 * width - 257, 256.0 * height - 257
    for j in range(size):
        x, y = 256 * (fx * xs[j] + cx), 256 * (fy * ys[j] + cy)
        inside = (x > -128) & (x < last_x + 129) & (y > -128) & (y < last_y + 129)
        inside |= extend & (x == x) & (y == y)
        places[0, j] = np.int32(max(min(x + 0.5, last_x), 0.0) if inside else -1.0)
        places[1, j] = np.int32(max(min(y + 0.5, last_y), 0.0) if inside else -1.0)


@kernel
def _read(flat: Pixels, at: np.uint64, order: tuple[np.uint64, ...]) -> np.uint64:
    red, green, blue = flat[at + order[0]], flat[at + order[1]], flat[at + order[2]]
    return np.uint64(red) | np.uint64(green) << _LANE | np.uint64(blue) << _LANE << _LANE


@kernel
def _mixed(a: np.uint64, b: np.uint64, share: np.uint64) -> np.uint64:
    return (a * (_WHOLE - share) + b * share + _HALVES) >> _BITS & _BYTES
