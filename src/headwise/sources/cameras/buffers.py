"""Turn a camera's own buffers into pictures, without making colour of the whole frame."""

from contextlib import suppress

import av
import cv2
import numpy as np

from headwise.geometry.arrays import Pixels
from headwise.imaging.colour import BT601, yuv_matrix
from headwise.imaging.picture import Picture
from headwise.imaging.yuv import YuvPicture
from headwise.sources.cameras.modes import MJPEG, Mode
from headwise.sources.video.decoding import PictureMaker
from headwise.sources.video.jpeg import JpegDecoder, is_whole

# Of each four bytes: the place of the first luma, of Cb and of Cr. Then OpenCV's conversion.
_PACKED = {"YUYV": (0, 1, 3, cv2.COLOR_YUV2RGB_YUYV), "UYVY": (1, 0, 2, cv2.COLOR_YUV2RGB_UYVY)}
# After the luma plane: whether Cb and Cr are interleaved, and the place of Cb among the two.
_PLANAR = {
    "NV12": (True, 0, cv2.COLOR_YUV2RGB_NV12),
    "NV21": (True, 1, cv2.COLOR_YUV2RGB_NV21),
    "YU12": (False, 0, cv2.COLOR_YUV2RGB_I420),
    "YV12": (False, 1, cv2.COLOR_YUV2RGB_YV12),
}
_COMPRESSED = MJPEG, "JPEG"
_MATRIX = yuv_matrix(BT601, full_range=False)  # USB video's default, which OpenCV assumes too


class BufferDecoder:
    """Reads the buffers of one mode, and drops those that are not whole."""

    def __init__(self, mode: Mode) -> None:
        self._mode, self._jpeg = mode, JpegDecoder()
        self._ffmpeg = av.CodecContext.create("mjpeg", "r")
        self._ffmpeg.thread_count = 1

    @staticmethod
    def reads(mode: Mode) -> bool:
        even = mode.width % 2 == mode.height % 2 == 0 and min(mode.width, mode.height) > 0
        return mode.fourcc in _COMPRESSED or (even and mode.fourcc in (*_PACKED, *_PLANAR))

    def decode(self, buffer: Pixels) -> Picture | None:
        width, height, _, fourcc = self._mode
        if fourcc in _COMPRESSED:
            content = buffer.tobytes()
            return self._jpeg.decode(content) or self._unusual_jpeg(content)
        if fourcc in _PACKED:
            rows = _rows(buffer, height, 2 * width)
            return None if rows is None else _packed(rows, *_PACKED[fourcc])
        rows = _rows(buffer, height * 3 // 2, width)
        return None if rows is None else _planar(rows, width, *_PLANAR[fourcc])

    def _unusual_jpeg(self, content: bytes) -> Picture | None:
        """FFmpeg reads some kinds that libjpeg-turbo refuses."""
        with suppress(av.FFmpegError):
            for frame in self._ffmpeg.decode(av.Packet(content)) if is_whole(content) else []:
                return PictureMaker(frame, None)(frame)
        return None


def _rows(buffer: Pixels, count: int, length: int) -> Pixels | None:
    """A driver may pad each row, or the buffer's end."""
    if buffer.size < count * length:
        return None
    stride = length if buffer.size % (2 * count) else buffer.size // count
    return buffer.reshape(-1)[: count * stride].reshape(count, stride)[:, :length]


def _packed(rows: Pixels, luma: int, cb: int, cr: int, conversion: int) -> Picture:
    return YuvPicture(
        rows[:, luma::2],
        lambda: [rows[:, cb::4], rows[:, cr::4]],
        _MATRIX,
        lambda: np.asarray(cv2.cvtColor(rows.reshape(len(rows), -1, 2), conversion)),
    )


def _planar(rows: Pixels, width: int, interleaved: bool, cb: int, conversion: int) -> Picture:
    height = len(rows) * 2 // 3

    def chroma() -> list[Pixels]:
        if interleaved:
            return [rows[height:, cb::2], rows[height:, 1 - cb :: 2]]
        planes = rows[height:].reshape(2, height // 2, width // 2)
        return [planes[cb], planes[1 - cb]]

    return YuvPicture(
        rows[:height], chroma, _MATRIX, lambda: np.asarray(cv2.cvtColor(rows, conversion))
    )
