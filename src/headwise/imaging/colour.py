"""Which matrix relates a video's luma and chroma to RGB."""

from functools import cache
from typing import NamedTuple

BT709, UNSPECIFIED, BT601 = 1, 2, 6  # the code points of ITU-T H.273, which FFmpeg uses too
BT470, BT2020 = 5, 9
# The shares of red and blue in luma.
LUMA_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    BT470: (0.299, 0.114),
    BT601: (0.299, 0.114),
    BT2020: (0.2627, 0.0593),
}
FRACTION_BITS = 13


class YuvMatrix(NamedTuple):
    """From Y − black, Cb − 128 and Cr − 128 to RGB, in fixed point with `FRACTION_BITS`."""

    black: int
    luma: int
    red_cr: int
    green_cb: int
    green_cr: int
    blue_cb: int


def usual_matrix(width: int, height: int) -> int:
    """What players assume of untagged video: BT.709 in high definition, and BT.601 below it."""
    return BT709 if width >= 1280 or height > 576 else BT601


@cache
def yuv_matrix(code: int, *, full_range: bool) -> YuvMatrix:
    """For a key of `LUMA_WEIGHTS`. In limited range, luma spans 16 to 235 and chroma 16 to 240."""
    red, blue = LUMA_WEIGHTS[code]
    black, luma, chroma = (0, 1.0, 1.0) if full_range else (16, 255 / 219, 255 / 224)
    red_cr, blue_cb, green = 2 * (1 - red) * chroma, 2 * (1 - blue) * chroma, 1 - red - blue
    gains = luma, red_cr, -blue_cb * blue / green, -red_cr * red / green, blue_cb
    return YuvMatrix(black, *(round(gain * 2**FRACTION_BITS) for gain in gains))
