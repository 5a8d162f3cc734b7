"""A small grey pyramid of the part of a picture round one point.

Its size is fixed and its scale is the caller's, so a head looks the same in it from any distance
and at any resolution, and everything after it costs the same.
"""

import math

import numpy as np
from numpy.typing import NDArray

from headwise._compiled import kernel
from headwise.geometry.arrays import Floats, Pixels, Records
from headwise.geometry.camera import Camera
from headwise.imaging.interpolation import halve
from headwise.imaging.picture import Picture
from headwise.imaging.viewport import VIEWPORT

SIZE = 128
LEVELS = 3
_MID_GREY = 80.0


class Pyramid:
    """Images of one region at three scales, each with its viewport.

    `images[level]` fills the top left SIZE >> level pixels of its array.
    """

    def __init__(self) -> None:
        self.images = np.zeros((LEVELS, SIZE, SIZE), np.float32)
        self.viewports = np.zeros(LEVELS, VIEWPORT)
        self.brightness = 0.0  # the mean grey level

    def camera(self, level: int = 0) -> Camera:
        """The camera that would have taken one level."""
        intrinsics = self.viewports[["fx", "fy", "cx", "cy"]][level].item()
        return Camera(SIZE >> level, SIZE >> level, *intrinsics)

    def fill(
        self,
        picture: Picture,
        camera: Camera,
        u: float,
        v: float,
        step: float,
        shape: tuple[int, int] = (SIZE, SIZE),
    ) -> None:
        """Resample round the pixel (u, v), with `step` pixels to one of the finest level.

        Only the top left `shape`, rows and columns in multiples of four, is filled and usable.
        """
        picture, factor = picture.reduced(step)
        fx, fy, cx, cy = camera.intrinsics.reduced(factor)
        u, v, step = (
            (float(u) + 0.5) / factor - 0.5,
            (float(v) + 0.5) / factor - 0.5,
            float(step) / factor,
        )
        # About two pixels each way are read for a sample, however fine the picture is.
        skip, (rows, columns) = max(round(step / 2), 1), shape
        x, y = u - step * (columns - 1) / 2, v - step * (rows - 1) / 2
        left, right = _span(x, columns, step, skip, picture.width)
        top, bottom = _span(y, rows, step, skip, picture.height)
        crop = picture.part(range(top, bottom, skip), range(left, right))
        viewport = fx, fy, cx - x, cy - y, -x, -y, picture.width - 1 - x, picture.height - 1 - y
        self.brightness = _fill(
            crop.reshape(len(crop), -1), right - left, picture.luma, x - left, y - top, step, skip,
            rows, columns, viewport, self.images, self.viewports,
        )  # fmt: skip


def _span(first: float, count: int, step: float, skip: int, length: int) -> tuple[int, int]:
    """The pixels under these samples, from a fixed grid so that a still head gives one image."""
    start = min(max(int(first - step - 1), 0), length - 1) // skip * skip
    return start, min(max(int(first + count * step) + 2, start + 1), length)


@kernel
def _fill(
    crop: Pixels,
    width: int,
    luma: Floats,
    x: float,
    y: float,
    step: float,
    skip: int,
    rows: int,
    columns: int,
    viewport: tuple[float, ...],
    images: Floats,
    viewports: Records,
) -> float:
    """Fill every level and its viewport, and return the mean brightness."""
    wide = _resample_rows(crop, width, luma, y / skip, step / skip, skip, rows)
    _resample_columns(wide, x / skip, step / skip, columns, images[0])
    for level in range(1, LEVELS):
        halve(images[level - 1], rows >> level, columns >> level, 4, images[level])
    _scale_viewports(viewport, viewports, step, rows, columns)
    total, rows, columns = 0.0, rows >> (LEVELS - 1), columns >> (LEVELS - 1)
    for i in range(rows):
        for j in range(columns):
            total += images[LEVELS - 1, i, j]
    return total / (rows * columns)


@kernel
def _scale_viewports(
    viewport: tuple[float, ...], viewports: Records, step: float, rows: int, columns: int
) -> None:
    """The viewport's fields come in the picture's pixels. Give each level one in its own."""
    fx, fy, cx, cy, left, top, right, bottom = viewport
    for level in range(LEVELS):
        # Halving puts the first pixel's centre midway between the first two.
        own, size, offset = viewports[level], step * 2**level, 0.5 / 2**level - 0.5
        own["fx"], own["fy"] = fx / size, fy / size
        own["cx"], own["cy"] = cx / size + offset, cy / size + offset
        own["left"], own["top"] = max(left / size + offset, 0.0), max(top / size + offset, 0.0)
        own["right"] = min(right / size + offset, (columns >> level) - 1.001)
        own["bottom"] = min(bottom / size + offset, (rows >> level) - 1.001)


@kernel
def _taps(
    start: float, step: float, samples: int, length: int
) -> tuple[NDArray[np.uint32], Floats]:
    """Source indices and weights (samples, taps) of a triangle filter one output pixel wide."""
    radius = max(step, 1.0)
    count = 2 * math.ceil(radius)  # even, so that taps can be taken in pairs
    indices, weights = np.empty((samples, count), np.uint32), np.empty((samples, count), np.float32)
    for i in range(samples):
        centre = start + i * step
        first, total = math.floor(centre - radius) + 1, 0.0
        for k in range(count):
            indices[i, k] = min(max(first + k, 0), length - 1)
            weights[i, k] = max(radius - abs(first + k - centre), 0.0)
            total += weights[i, k]
        for k in range(count):
            weights[i, k] /= total
    return indices, weights


@kernel
def _resample_rows(
    crop: Pixels, width: int, luma: Floats, start: float, step: float, skip: int, samples: int
) -> Floats:
    """Grey rows from the crop (height, width · channels). Whole rows add as vectors."""
    rows, weights = _taps(start, step, samples, len(crop))
    kept, line = (width - 1) // skip + 1, np.empty(crop.shape[1], np.float32)
    wide, (red, green, blue) = np.empty((samples, kept), np.float32), (luma[0], luma[1], luma[2])
    for i in range(samples):
        for j in range(len(line)):
            line[j] = 0
        for k in range(0, rows.shape[1], 2):
            upper, lower, a, b = rows[i, k], rows[i, k + 1], weights[i, k], weights[i, k + 1]
            for j in range(len(line)):
                line[j] += a * np.float32(crop[upper, j]) + b * np.float32(crop[lower, j])
        if len(line) == width:
            for j in range(kept):
                wide[i, j] = line[np.uint32(skip * j)]
        elif skip == 1:  # a fixed stride vectorises
            for j in range(kept):
                wide[i, j] = red * line[3 * j] + green * line[3 * j + 1] + blue * line[3 * j + 2]
        else:
            for j in range(kept):
                at = np.uint32(3 * skip * j)
                wide[i, j] = red * line[at] + green * line[at + 1] + blue * line[at + 2]
    return wide


@kernel
def _resample_columns(wide: Floats, start: float, step: float, samples: int, image: Floats) -> None:
    """Columns from those rows. Four rows share each look-up of a tap."""
    columns, weights = _taps(start, step, samples, wide.shape[1])
    for i in range(0, len(wide), 4):
        for j in range(samples):
            first = second = third = fourth = np.float32(0)
            for k in range(0, columns.shape[1], 2):
                left, right = columns[j, k], columns[j, k + 1]
                a, b = weights[j, k], weights[j, k + 1]
                first += a * wide[i, left] + b * wide[i, right]
                second += a * wide[i + 1, left] + b * wide[i + 1, right]
                third += a * wide[i + 2, left] + b * wide[i + 2, right]
                fourth += a * wide[i + 3, left] + b * wide[i + 3, right]
            image[i, j], image[i + 1, j] = first, second
            image[i + 2, j], image[i + 3, j] = third, fourth


@kernel
def compress(images: Floats, viewports: Records, black: float) -> None:
    """Make each level nearly logarithmic, so that shading adds to the texture and not multiplies.

    It is the fourth root, which vectorises. `black` is added first, or it would swell the noise of
    the darkest pixels. The slope is 1 at a mid grey.
    """
    offset, gain = np.float32(black), np.float32(4 * (_MID_GREY + black) ** 0.75)
    for level in range(LEVELS):
        columns = int(max(viewports[level]["right"], 0.0)) + 2
        for i in range(int(max(viewports[level]["bottom"], 0.0)) + 2):
            line = images[level, i]
            for j in range(columns):
                line[j] = gain * np.sqrt(np.sqrt(line[j] + offset))
