"""A small picture round the predicted ellipse, in which a head always has the paper's size."""

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Floats, Pixels
from headwise.imaging.picture import Picture

SIDE = 56  # samples; arrays are flat, so that a sum over every position is one vector loop
CENTRE = SIDE // 2
WIDTH = 24.0  # the ellipse's minor axis
ASPECT = 1.2
_MEAN_LEVEL = 110.0


def planes_of(picture: Picture, u: float, v: float, step: float) -> Floats:
    """The crop whose sample (CENTRE, CENTRE) is the pixel (u, v), as `sample` gives it."""
    if picture is picture.original and picture.holds_colours:
        pixels = picture.colours
    else:  # convert, or undistort, only the taps
        pixels = picture.square(u - step / 2, v - step / 2, SIDE * step, 2 * SIDE, extend=True)
        u, v, step = SIDE + 0.5, SIDE + 0.5, 2.0
    return sample(pixels.reshape(len(pixels), -1), pixels[0, 0].size, u, v, step)


@kernel
def sample(rows: Pixels, channels: int, u: float, v: float, step: float) -> Floats:
    """Three planes (3, SIDE²) from the pixels (height, width · channels), four taps a sample.

    Beyond its edge the picture repeats its border.
    """
    across, down = np.empty((2, SIDE), np.uint32), np.empty((2, SIDE), np.uint32)
    for k in range(SIDE):
        for tap in range(2):
            offset = (k - CENTRE + tap / 2 - 0.25) * step + 0.5
            across[tap, k] = channels * int(min(max(u + offset, 0), rows.shape[1] // channels - 1))
            down[tap, k] = int(min(max(v + offset, 0), len(rows) - 1))
    planes = np.empty((3, SIDE * SIDE), np.float32)
    for i in range(SIDE):
        upper, lower = rows[down[0, i]], rows[down[1, i]]
        for c in range(3):
            plane, shift = planes[c, i * SIDE :], np.uint32(min(c, channels - 1))
            for j in range(SIDE):
                left, right = across[0, j] + shift, across[1, j] + shift
                total = np.int32(upper[left] + upper[right] + lower[left] + lower[right])
                plane[j] = np.float32(0.25) * np.float32(total)
    return planes


@kernel
def expose(planes: Floats) -> None:
    """Fix the crop's mean level, so that colours and edges outlast a change of light."""
    flat, total = planes.reshape(-1), np.float32(0)
    for k in range(len(flat)):
        total += flat[k]
    gain = np.float32(_MEAN_LEVEL / (total / len(flat) + 2))
    for k in range(len(flat)):
        flat[k] *= gain
