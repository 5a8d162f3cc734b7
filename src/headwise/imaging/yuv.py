"""A picture that stays in the luma and chroma planes in which a decoder or a camera gave it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Pixels
from headwise.imaging.colour import BT601, FRACTION_BITS, YuvMatrix, yuv_matrix
from headwise.imaging.picture import Picture
from headwise.imaging.warp import CameraModel, locate

Integer = int | np.int32
Integers = NDArray[np.int32]


class YuvPicture(Picture):
    """Its `pixels` are the luma plane, and a crop converts only the pixels that it samples.

    `chroma` gives views of the planes Cb and Cr, and `colour` converts the whole picture.
    """

    def __init__(
        self,
        luma: Pixels,
        chroma: Callable[[], list[Pixels]],
        matrix: YuvMatrix,
        colour: Callable[[], Pixels],
    ) -> None:
        super().__init__(luma, colour=colour)
        self._chroma, self._matrix = chroma, matrix

    def rearranged(self, change: Callable[[Pixels], Pixels]) -> Picture:
        return YuvPicture(
            change(self.pixels),
            lambda: [change(plane) for plane in self._chroma()],
            self._matrix,
            lambda: change(self.colours),
        )

    def resampled(
        self, h: Array, model: CameraModel, lines: int, size: int, extend: bool
    ) -> Pixels:
        planes = [_flattened(each, self) for each in (self.pixels, *self._chroma())]
        y, cb, cr = (flat for flat, _ in planes)
        layouts = np.array([layout for _, layout in planes], np.int32)
        return _warp(
            y, cb, cr, layouts, self.width, self.height, self._matrix, h, model, lines, size, extend
        )


def warm_up() -> None:
    plane = np.zeros((2, 2), np.uint8)
    matrix = yuv_matrix(BT601, full_range=False)
    YuvPicture(plane, lambda: [plane, plane], matrix, plane.copy).warped(np.eye(3), 1)


def _flattened(plane: Pixels, picture: Picture) -> tuple[Pixels, tuple[int, ...]]:
    """The memory under a view, however it is turned, and the view's layout in it.

    That is the first pixel's index, the steps down and across, and the log₂ of the subsampling.
    """
    (rows, columns), (down, across) = plane.shape, plane.strides
    lowest = plane[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
    ends = (rows - 1) * down, (columns - 1) * across
    flat = as_strided(lowest, (abs(ends[0]) + abs(ends[1]) + 1,), (1,), writeable=False)
    bits = (math.ceil(math.log2(n)) for n in (picture.height / rows, picture.width / columns))
    return flat, (-min(ends[0], 0) - min(ends[1], 0), down, across, *bits)


@kernel
def _warp(
    y: Pixels,
    cb: Pixels,
    cr: Pixels,
    layouts: Integers,
    width: int,
    height: int,
    matrix: YuvMatrix,
    h: Array,
    model: CameraModel,
    lines: int,
    size: int,
    extend: bool,
) -> Pixels:
    """As `warp`, from flattened planes. Each sample's four pixels are converted, and then mixed.

    Only the loop that reads the planes is scalar. The arithmetic before and after it vectorises.
    """
    crop, places = np.empty((lines, size, 3), np.uint8), np.empty((2, size), np.int32)
    xs, ys = np.empty(size), np.empty(size)
    taps, colours = np.empty((3, 4 * size), np.uint8), np.empty((3, 4 * size), np.uint8)
    rows, columns = np.empty((2, size), np.uint32), np.empty((2, size), np.uint32)
    for i in range(lines):
        locate(h, model, i, width, height, extend, xs, ys, places)
        for k, plane in enumerate((y, cb, cr)):
            _gather(plane, layouts[k], places, width, height, rows, columns, taps[k])
        _to_rgb(taps, matrix, colours)
        _mix(colours, places, crop[i].reshape(-1))
    return crop


@kernel
def _gather(
    plane: Pixels,
    layout: Integers,
    places: Integers,
    width: int,
    height: int,
    rows: NDArray[np.uint32],
    columns: NDArray[np.uint32],
    taps: Pixels,
) -> None:
    """Read the four pixels round each place into `taps` (4 · size), the upper left ones first."""
    first, down, across, row_bits, column_bits = layout
    size = places.shape[1]
    for side in range(2):
        below, beside = side * (height > 1), side * (width > 1)
        for j in range(size):
            row, column = max(places[1, j], 0) >> 8, max(places[0, j], 0) >> 8
            rows[side, j] = first + np.int32(row + below >> row_bits) * down
            columns[side, j] = np.int32(column + beside >> column_bits) * across
    for side in range(2):
        lefts, rights = taps[2 * side * size :], taps[(2 * side + 1) * size :]
        for j in range(size):
            lefts[j] = plane[np.uint32(rows[side, j] + columns[0, j])]
            rights[j] = plane[np.uint32(rows[side, j] + columns[1, j])]


@kernel
def _to_rgb(taps: Pixels, matrix: YuvMatrix, colours: Pixels) -> None:
    """Both are (3, n). Each term is rounded down, as FFmpeg does when it converts a whole frame."""
    black, luma, red_cr, green_cb, green_cr, blue_cb = matrix
    for j in range(taps.shape[1]):
        grey, cb, cr = _term(luma, taps[0, j] - black), taps[1, j] - 128, taps[2, j] - 128
        colours[0, j] = _level(grey + _term(red_cr, cr))
        colours[1, j] = _level(grey + _term(green_cb, cb) + _term(green_cr, cr))
        colours[2, j] = _level(grey + _term(blue_cb, cb))


@kernel
def _mix(colours: Pixels, places: Integers, line: Pixels) -> None:
    """From the four colours (3, 4 · size) round each place to one line (size · 3)."""
    size = places.shape[1]
    planes = colours.reshape(3, 4, size)
    red, green, blue = planes[0], planes[1], planes[2]
    for j in range(size):
        right, lower, inside = places[0, j] & 255, places[1, j] & 255, places[0, j] >= 0
        line[3 * j] = _bilinear(red, j, right, lower) * inside
        line[3 * j + 1] = _bilinear(green, j, right, lower) * inside
        line[3 * j + 2] = _bilinear(blue, j, right, lower) * inside


@kernel
def _bilinear(taps: Pixels, j: int, right: int, lower: int) -> Integer:
    upper = _between(taps[0, j], taps[1, j], right)
    return _between(upper, _between(taps[2, j], taps[3, j], right), lower)


@kernel
def _between(a: Integer, b: Integer, share: int) -> Integer:
    return np.int32(a * (256 - share) + b * share + 128) >> 8


@kernel
def _term(gain: int, value: int) -> Integer:
    return np.int32(gain * value) >> FRACTION_BITS


@kernel
def _level(value: Integer) -> Integer:
    return min(max(np.int32(value), np.int32(0)), np.int32(255))
