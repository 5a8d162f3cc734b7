"""From FFmpeg's decoded frames to upright pictures and steady times."""

from fractions import Fraction
from functools import partial
from typing import Any, cast

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from headwise.geometry.arrays import Pixels
from headwise.imaging.colour import BT709, LUMA_WEIGHTS, UNSPECIFIED, usual_matrix, yuv_matrix
from headwise.imaging.picture import Picture, check_size
from headwise.imaging.yuv import YuvPicture

# Formats whose first plane is 8-bit brightness, which can be read where it lies.
_PLANAR = {"gray", "nv12", "nv21"} | {
    f"yuv{variant}{sampling}p" for variant in ("", "j", "a") for sampling in (411, 420, 422, 444)
}
_RESTART_S = 0.5  # a smaller step back is one misplaced stamp, not a new clock


class PictureMaker:
    """Turns decoded frames into upright pictures with square pixels.

    It is made from a video's first frame, which carries the display matrix.
    """

    def __init__(self, first: av.VideoFrame, pixel_aspect: Fraction | None) -> None:
        self._stretch = float(pixel_aspect or 1)
        self._to_grey, self._to_rgb = VideoReformatter(), VideoReformatter()
        matrix = first.side_data.get("DISPLAYMATRIX")
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist() if matrix else [0] * 5
        # The matrix shows the pixel (x, y) at (a x + c y, b x + d y).
        self._transposed = abs(b) > abs(a)
        across, down = (c, b) if self._transposed else (a, d)
        self._across, self._down = (-1 if across < 0 else 1), (-1 if down < 0 else 1)

    def __call__(self, frame: av.VideoFrame) -> Picture:
        width, height = max(round(frame.width * self._stretch), 1), frame.height
        check_size(width, height)
        grey = frame
        if (
            frame.format.name not in _PLANAR
            or width != frame.width
            or frame.planes[0].line_size < 0
        ):
            grey = self._to_grey.reformat(frame, width, height, "gray")
        pixels = _plane(grey, 0)

        def colour() -> Pixels:
            rgb = self._to_rgb.reformat(frame, width, height, "rgb24", **_colours_of(frame))
            return np.asarray(rgb.to_ndarray())

        code = usual_matrix(width, height) if frame.colorspace == UNSPECIFIED else frame.colorspace
        if grey is not frame or frame.format.name == "gray" or code not in LUMA_WEIGHTS:
            return self.upright(Picture(pixels, colour=colour))
        matrix = yuv_matrix(code, full_range=_full_range(frame))
        return self.upright(YuvPicture(pixels, partial(_chroma, frame), matrix, colour))

    def upright(self, picture: Picture) -> Picture:
        if (self._transposed, self._down, self._across) == (False, 1, 1):
            return picture
        return picture.rearranged(self._turned)

    def _turned(self, pixels: Pixels) -> Pixels:
        turned = pixels.swapaxes(0, 1) if self._transposed else pixels
        return turned[:: self._down, :: self._across]


def _plane(frame: av.VideoFrame, index: int, channels: int = 1) -> Pixels:
    plane = frame.planes[index]
    rows = np.frombuffer(cast(bytes, plane), np.uint8).reshape(plane.height, plane.line_size)
    return rows[:, : channels * plane.width]


def _chroma(frame: av.VideoFrame) -> list[Pixels]:
    """Views of Cb and Cr."""
    if not frame.format.name.startswith("nv"):
        return [_plane(frame, 1), _plane(frame, 2)]
    pairs, cb = _plane(frame, 1, channels=2), int(frame.format.name == "nv21")
    return [pairs[:, cb::2], pairs[:, 1 - cb :: 2]]


def _full_range(frame: av.VideoFrame) -> bool:
    return frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")


def _colours_of(frame: av.VideoFrame) -> dict[str, Any]:
    """The reformatter's arguments that turn this frame into RGB as a player would."""
    if frame.format.is_rgb or frame.format.name.startswith(("gray", "mono", "pal", "ya")):
        return {}
    untagged_hd = (
        frame.colorspace == UNSPECIFIED and usual_matrix(frame.width, frame.height) == BT709
    )
    return {
        "src_colorspace": Colorspace.ITU709 if untagged_hd else None,
        "src_color_range": ColorRange.JPEG if _full_range(frame) else ColorRange.MPEG,
        # RGB has no matrix, but PyAV 15 heeds the source's only if this one differs.
        "dst_colorspace": Colorspace.FCC,
        "dst_color_range": ColorRange.JPEG,
    }


class TimestampRepair:
    """Turns a container's timestamps into times from 0, even where they are missing or restart."""

    def __init__(self, fps: float) -> None:
        self._interval_s = 1 / fps
        self._origin_s: float | None = None
        self._last_s: float | None = None

    def __call__(self, stamp_s: float | None) -> float:
        time_s = 0.0 if self._last_s is None else self._last_s + self._interval_s
        last_s = self._last_s or 0.0
        if stamp_s is not None:
            if self._origin_s is None or stamp_s - self._origin_s < last_s - _RESTART_S:
                self._origin_s = stamp_s - time_s
            time_s = max(stamp_s - self._origin_s, last_s)
        self._last_s = time_s
        return time_s
