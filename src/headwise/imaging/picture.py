"""One frame's pixels, in the two forms that tracking wants."""

from collections.abc import Callable
from functools import cached_property

import cv2
import numpy as np

from headwise._errors import InputError
from headwise.geometry.arrays import Array, Pixels
from headwise.imaging.warp import NO_DISTORTION, CameraModel, warp

MAX_SIDE_PX = 16384
_LUMA_RGB = np.array([0.299, 0.587, 0.114], np.float32)
_LUMA_BGR = _LUMA_RGB[::-1].copy()
# By whether a view is transposed, and by its directions down and across the stored image.
_REORIENT: dict[tuple[bool, int, int], Callable[[Pixels], object]] = {
    (False, 1, -1): lambda stored: cv2.flip(stored, 1),
    (False, -1, -1): lambda stored: cv2.flip(stored, -1),
    (True, 1, 1): cv2.transpose,
    (True, -1, 1): lambda stored: cv2.rotate(stored, cv2.ROTATE_90_CLOCKWISE),
    (True, 1, -1): lambda stored: cv2.rotate(stored, cv2.ROTATE_90_COUNTERCLOCKWISE),
}


class Picture:
    """Grey or colour pixels for matching, and colour on demand for the networks.

    A decoder hands over its brightness plane as `pixels`, and converts only when `colour` is asked.
    Ask for the least that will do: `overview`, `reduced` and `warped` spare a decoder the most.
    """

    luma, bgr = _LUMA_RGB, False
    holds_colours = True  # `colours` needs no conversion

    def __init__(
        self, pixels: Pixels, *, bgr: bool = False, colour: Callable[[], Pixels] | None = None
    ) -> None:
        self.pixels = pixels
        self.height, self.width = pixels.shape[:2]
        self.luma = _LUMA_BGR if bgr else _LUMA_RGB
        self.bgr = bgr
        self._colour, self.holds_colours = colour, colour is None

    @classmethod
    def checked(cls, image: object, *, bgr: bool = False) -> "Picture":
        """A picture of a user's array."""
        if not isinstance(image, np.ndarray):
            raise InputError(f"The image must be a NumPy array, not {type(image).__name__}.")
        if image.dtype != np.uint8:
            raise InputError(f"The image must be uint8, not {image.dtype}. Convert it to 0–255.")
        if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,)) or image.size == 0:
            raise InputError(
                f"The image's shape must be (height, width) or (height, width, 3), "
                f"not {image.shape}."
            )
        check_size(image.shape[1], image.shape[0])
        return cls(image[..., 0] if image.shape[2:] == (1,) else image, bgr=bgr)

    def rearranged(self, change: Callable[[Pixels], Pixels]) -> "Picture":
        """The picture rotated or flipped by a function of arrays."""
        colour = self._colour
        return Picture(
            change(self.pixels), bgr=self.bgr, colour=colour and (lambda: change(colour()))
        )

    @property
    def overview(self) -> Pixels:
        """Like `pixels`, but at any scale that costs nothing. That may change between frames."""
        return self.pixels

    def reduced(self, step: float) -> tuple["Picture", int]:
        """A picture that is fine enough to be read every `step` pixels, and how much smaller."""
        return self, 1

    def rgb(self) -> Pixels:
        """The whole picture, (height, width, 3). It may be the caller's own array."""
        return self.as_rgb(self.colours)

    def warped(self, picture_H_crop: Array, size: int, *, extend: bool = False) -> Pixels:
        """A square RGB crop; the homography takes its pixels to the picture's."""
        return self.resampled(picture_H_crop, NO_DISTORTION, size, size, extend)

    def resampled(
        self, h: Array, model: CameraModel, lines: int, size: int, extend: bool
    ) -> Pixels:
        """An RGB crop through a lens, as `warp` describes it."""
        return warp(rows_of(self.colours), self.width, self.bgr, h, model, lines, size, extend)

    def part(self, rows: range, columns: range) -> Pixels:
        """A copy, grey or in the order of `luma`."""
        view = self.pixels[rows.start : rows.stop, columns.start : columns.stop]
        if not view[:1].flags.c_contiguous:  # the picture is turned or flipped
            view = contiguous(view)
        return view[:: rows.step].copy()

    def around(self, u: float, v: float, reach: float) -> tuple[Pixels, int, int]:
        """`colours` within at least this reach of a pixel, and their left and top."""
        return self.colours, 0, 0

    @property
    def original(self) -> "Picture":
        """As it was filmed, with any distortion."""
        return self

    def to_original(self, pixels: Array) -> Array:
        return pixels

    def from_original(self, pixels: Array) -> Array:
        return pixels

    def square(self, u: float, v: float, side: float, size: int, *, extend: bool = False) -> Pixels:
        """The square of this side round a pixel, as an RGB crop of `size` pixels."""
        step = side / size
        corner = step * (size - 1) / 2
        picture_H_crop = np.array([[step, 0, u - corner], [0, step, v - corner], [0, 0, 1]])
        return self.warped(picture_H_crop, size, extend=extend)

    @cached_property
    def colours(self) -> Pixels:
        """Contiguous pixels: colour in the order of `luma` if there is any, and else grey."""
        return contiguous(self._colour() if self._colour else self.pixels)

    def as_rgb(self, pixels: Pixels) -> Pixels:
        if pixels.ndim == 2:
            return np.asarray(cv2.cvtColor(pixels, cv2.COLOR_GRAY2RGB))
        return np.asarray(cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB)) if self.bgr else pixels


def contiguous(pixels: Pixels) -> Pixels:
    """As `np.ascontiguousarray`, which is several times slower on a turned or flipped view."""
    transposed = abs(pixels.strides[0]) < abs(pixels.strides[1])
    stored = pixels.swapaxes(0, 1) if transposed else pixels
    down, across = (-1 if stride < 0 else 1 for stride in stored.strides[:2])
    if pixels.size and (reorient := _REORIENT.get((transposed, down, across))):
        return np.asarray(reorient(stored[::down, ::across]))
    return np.ascontiguousarray(pixels)


def rows_of(pixels: Pixels) -> Pixels:
    rows = pixels.reshape(len(pixels), -1)
    rows.flags.writeable = False  # so that one compiled form serves any array
    return rows


def check_size(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE_PX:
        raise InputError(
            f"The image is {width}×{height}; the limit is {MAX_SIDE_PX} pixels a side. "
            "Scale it down."
        )
