"""Motion JPEG, decoded in grey and no larger than the tracker reads it.

libjpeg-turbo can leave out the chroma, and shrink by 2, 4 or 8 inside the inverse DCT. Colour is a
second decoding, of only those frames from which a crop is taken.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
import simplejpeg

from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.pinhole import Intrinsics
from headwise.imaging.picture import MAX_SIDE_PX, Picture
from headwise.imaging.warp import CameraModel

_FACTORS = 1, 2, 4, 8
_MIN_SIDE_PX = 240  # a smaller picture saves little, as the entropy decoding costs the same
# Reduced pixels to a sample, below which a finer scale is needed, and above which a coarser one is
# taken. The gap keeps a head that sways at the limit from changing the scale with every frame.
_MIN_STEP, _AMPLE_STEP = 1.2, 1.4
_MIN_CROP_STEP = 0.7  # the networks do as well on a crop that is enlarged this little
_END_OF_IMAGE, _START_OF_SCAN = b"\xff\xd9", b"\xff\xda"


class JpegDecoder:
    """Decodes each frame of one video at the scale at which the frame before was read."""

    def __init__(self) -> None:
        self._factor = _FACTORS[-1]
        self._wanted: list[int] = []  # since the last frame; another thread may add to it

    def decode(self, content: bytes) -> "JpegPicture | None":
        """None if this is no whole JPEG, or one of a kind or a size that is not read here."""
        if not is_whole(content):
            return None
        wanted, self._wanted = self._wanted, []
        self._factor = min(wanted, default=self._factor)
        with suppress(ValueError, KeyError):  # KeyError: an unusual subsampling
            height, width, *_ = simplejpeg.decode_jpeg_header(content, strict=False)
            if max(width, height) <= MAX_SIDE_PX:
                return JpegPicture(_Jpeg(content, width, height, self._factor, self._want))
        return None

    def _want(self, factor: int) -> None:
        self._wanted = [min([factor, *self._wanted])]


def is_whole(content: bytes) -> bool:
    """A header may hold a thumbnail with an end marker of its own, and padding may follow ours."""
    end = content.rfind(_END_OF_IMAGE)
    return end >= 0 and content.find(_START_OF_SCAN, end) < 0


class _Jpeg:
    """One frame's bytes, and the finest grey and colour images made of them so far.

    The first grey one is made at once, so that damage shows before the frame is handed on.
    """

    def __init__(
        self, content: bytes, width: int, height: int, factor: int, want: Callable[[int], None]
    ) -> None:
        self._content, self._width, self._height, self.want = content, width, height, want
        coarsest = min(min(width, height) / _MIN_SIDE_PX, math.gcd(width, height, _FACTORS[-1]))
        self._factors = [each for each in _FACTORS if each <= max(coarsest, 1)]
        self._decoded: dict[str, tuple[Pixels, int]] = {}
        self.overview, self.factor = self.image("GRAY", factor)

    def factor_within(self, limit: float) -> int:
        return max((each for each in self._factors if each <= limit), default=1)

    def image(self, colourspace: str, limit: float) -> tuple[Pixels, int]:
        """An image that is reduced by no more than the limit, and its factor."""
        factor, decoded = self.factor_within(limit), self._decoded.get(colourspace)
        if decoded is None or decoded[1] > factor:
            pixels = simplejpeg.decode_jpeg(
                self._content,
                colourspace,
                fastupsample=True,
                min_width=self._width // factor,
                min_height=self._height // factor,
                strict=False,  # many webcams put stray bytes between the markers
            )
            pixels = pixels[..., 0] if colourspace == "GRAY" else pixels
            decoded = self._decoded[colourspace] = pixels, factor
        return decoded


class JpegPicture(Picture):
    """A picture of the JPEG's full size, whose pixels are decoded only as finely as is asked."""

    holds_colours = False

    def __init__(self, jpeg: _Jpeg, arrange: Callable[[Pixels], Pixels] = np.asarray) -> None:
        self._jpeg, self._arrange = jpeg, arrange
        self.height, self.width = (jpeg.factor * side for side in self.overview.shape)

    @cached_property
    def pixels(self) -> Pixels:  # type: ignore[override]
        return self.reduced(1.0)[0].pixels

    @property
    def overview(self) -> Pixels:
        return self._arrange(self._jpeg.overview)

    @cached_property
    def colours(self) -> Pixels:
        return self._in_colour(1.0)[0].colours

    def rearranged(self, change: Callable[[Pixels], Pixels]) -> Picture:
        return JpegPicture(self._jpeg, lambda pixels: change(self._arrange(pixels)))

    def reduced(self, step: float) -> tuple[Picture, int]:
        jpeg = self._jpeg
        limit = min(max(jpeg.factor, step / _AMPLE_STEP), step / _MIN_STEP)
        jpeg.want(jpeg.factor_within(limit))
        pixels, factor = jpeg.image("GRAY", limit)
        return Picture(self._arrange(pixels)), factor

    def resampled(
        self, h: Array, model: CameraModel, lines: int, size: int, extend: bool
    ) -> Pixels:
        step = _finest_step(h, model.intrinsics, lines, size)
        picture, factor = self._in_colour(step / _MIN_CROP_STEP)
        reduced = model._replace(intrinsics=model.intrinsics.reduced(factor))
        return picture.resampled(h, reduced, lines, size, extend)

    def _in_colour(self, limit: float) -> tuple[Picture, int]:
        pixels, factor = self._jpeg.image("RGB", limit)
        return Picture(self._arrange(pixels)), factor


def _finest_step(h: Array, intrinsics: Intrinsics, lines: int, size: int) -> float:
    """The picture's pixels to one of a crop's, at the crop's centre and along its finer axis."""
    (a, b, c), (d, e, f), (p, q, r) = h.tolist()
    j, i = size / 2, lines / 2
    w = p * j + q * i + r
    if not w:
        return 1.0
    x, y = (a * j + b * i + c) / w, (d * j + e * i + f) / w
    across = math.hypot(intrinsics.fx * (a - x * p), intrinsics.fy * (d - y * p))
    down = math.hypot(intrinsics.fx * (b - x * q), intrinsics.fy * (e - y * q))
    return min(across, down) / abs(w)
