"""Encode RGB frames as an MP4, at their true times from the first."""

import math
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from headwise.geometry.arrays import Pixels
from headwise.imaging.colour import BT709, usual_matrix
from headwise.sinks.video.sound import Sound, SoundWriter, sound_writer

_TICK = Fraction(1, 60000)  # a whole number of these in a frame at every common rate
_LONGEST_S = 3600  # between frames; a damaged timestamp can imply more than MP4 can store


class MovieWriter:
    """Writes an H.264 MP4, in which every frame is scaled to the first one's size.

    The encoder's result depends on its `threads`, of which 0 gives one for each core.
    """

    def __init__(self, path: Path, sound: Sound | None = None, threads: int = 0) -> None:
        self._container = av.open(f"file:{path}", "w", format="mp4")
        self._stream: av.VideoStream | None = None
        self._sound, self._threads = sound, threads
        self._sound_writer: SoundWriter | None = None
        self._reformatter = VideoReformatter()
        self._tick, self._start_s = -1, 0.0
        if sound:
            sound.wanted = True

    def write(self, image: Pixels, time_s: float) -> None:
        height, width = image.shape[:2]
        even = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        frame = av.VideoFrame.from_ndarray(np.asarray(even, np.uint8), format="rgb24")
        if self._stream is None:
            self._stream, self._start_s = self._add_stream(frame.width, frame.height), time_s
            self._sound_writer = sound_writer(self._container, self._sound) if self._sound else None
        frame = self._converted(frame, self._stream.codec_context)
        self._start_s = max(self._start_s, time_s - self._tick * _TICK - _LONGEST_S)
        self._tick = max(round((time_s - self._start_s) / _TICK), self._tick + 1)
        frame.pts, frame.time_base = self._tick, _TICK
        self._container.mux(self._stream.encode(frame))
        if self._sound_writer:
            self._sound_writer.write(self._start_s, time_s)

    def close(self) -> None:
        try:
            if self._stream:
                self._container.mux(self._stream.encode(None))
            if self._sound_writer:
                self._sound_writer.write(self._start_s, math.inf)
        except BaseException:
            with suppress(av.FFmpegError):
                self._container.close()
            raise
        self._container.close()

    def _add_stream(self, width: int, height: int) -> av.VideoStream:
        options = {"crf": "18", "preset": "veryfast"}
        stream = self._container.add_stream("h264", rate=30, options=options)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
        stream.time_base = encoder.time_base = _TICK
        encoder.thread_count = self._threads
        # With the usual matrix, a player that ignores the tags shows the right colours too.
        encoder.colorspace, encoder.color_range = usual_matrix(width, height), ColorRange.MPEG
        encoder.color_primaries = encoder.color_trc = BT709
        return stream

    def _converted(self, frame: av.VideoFrame, encoder: av.VideoCodecContext) -> av.VideoFrame:
        return self._reformatter.reformat(
            frame,
            encoder.width,
            encoder.height,
            "yuv420p",
            dst_colorspace=Colorspace.ITU709 if encoder.colorspace == BT709 else Colorspace.ITU601,
            dst_color_range=ColorRange.MPEG,
        )
