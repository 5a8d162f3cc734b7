"""From a container to its main video's packets and frames, and what was wrong with them."""

import math
import time
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import av

from headwise.imaging.colour import BT470
from headwise.imaging.picture import Picture
from headwise.sources.source import DEFAULT_FPS
from headwise.sources.video.containers import Input, Packet
from headwise.sources.video.jpeg import JpegDecoder
from headwise.sources.video.sound import Soundtrack
from headwise.sources.video.streams import main_audio, main_video

_TS_BYTES = (188, 192, 204)  # a transport stream is whole packets of one of these sizes
_UNSTAMPED = {"mpjpeg", "mjpeg", "jpeg_pipe", "h264", "hevc"}  # FFmpeg invents 25 frames a second
_SEGMENTED = {"hls", "dash"}
_SHORTFALL_S = 0.25  # older containers overstate their length by up to about this


class DecodedFrame(NamedTuple):
    """A frame and its timestamp, which the container may lack."""

    frame: av.VideoFrame
    stamp_s: float | None
    jpeg: Picture | None = None  # if so, `frame` is only an earlier one of the same layout


class Demuxer:
    """Reads and decodes the main video of one input, which it owns, and notes any damage."""

    def __init__(self, opened: Input, threads: int) -> None:
        self.input, container = opened, opened.container
        try:
            self.stream = main_video(container, opened.name)
        except Exception:
            opened.close()
            raise
        self.audio = main_audio(container)
        self.soundtrack: Soundtrack | None = None  # takes the sound's packets
        self._tick = self.stream.time_base or Fraction(0)
        self.format = container.format.name
        self.fps = float(self.stream.guessed_rate or self.stream.average_rate or DEFAULT_FPS)
        self.duration_s = max(container.duration or 0, 0) / av.time_base
        self._bytes = container.size or 0
        # What has a known length or size is a recording. A playlist's own size says nothing.
        self.segmented = self.format in _SEGMENTED
        self.live = not self.duration_s and (self.segmented or (opened.remote and self._bytes <= 0))
        self.fault: str | None = None
        self.dropped = False  # reading failed, as it does not at a proper end
        self.position = 0  # the number of the video's next packet
        self._earliest_s = self._reached_s = 0.0
        self._first_byte: int | None = None
        self._stride = 0  # packets start a multiple of it apart
        self._jpeg = JpegDecoder() if self.stream.codec_context.name == "mjpeg" else None
        self._layout: av.VideoFrame | None = None  # FFmpeg's last frame, if it was a plain JPEG
        if not self.live:  # decode ahead on other threads; a live stream would fall behind by it
            decoder = self.stream.codec_context
            decoder.thread_type, decoder.thread_count = "AUTO", threads

    def packets(self) -> Iterator[Packet]:
        """The video's, from wherever the container stands."""
        try:
            for packet in self.input.packets():
                if (pts := packet.pts) is not None and (tick := packet.time_base):
                    end_s = _seconds(pts + (packet.duration or 0), tick)
                    self._reached_s = max(self._reached_s, end_s)
                    self._earliest_s = min(self._earliest_s, _seconds(pts, tick))
                if packet.size and packet.stream is self.stream:
                    self._count(packet)
                    yield packet
                elif packet.size and packet.stream is self.audio and self.soundtrack:
                    self.soundtrack.add(packet)
        except (av.FFmpegError, IndexError):  # IndexError: damage that looks like a new stream
            self.fault, self.dropped = "breaks off", True

    def frames(self, packets: Iterable[Packet]) -> Iterator[DecodedFrame]:
        """Decode packets that run to the video's end."""
        for packet in packets:
            yield from self.decode(packet)
        yield from self.decode(None)
        self.fault = self._truncation() or self.fault

    def decode(self, packet: "Packet | None") -> Iterator[DecodedFrame]:
        """FFmpeg tells what kind of JPEG a video holds, and decodes all but plain, whole ones."""
        if jpeg := self._as_jpeg(packet):
            return iter([jpeg])
        try:
            frames = self.stream.decode(packet)
        except av.FFmpegError:
            frames = None
        if frames is None or (packet and packet.is_corrupt):
            self.fault = "is damaged or truncated"
        if self._jpeg and frames:
            self._layout = frames[0] if self._is_plain(frames[0]) else None
            if jpeg := self._as_jpeg(packet):
                return iter([jpeg])
        return (DecodedFrame(frame, self.stamp_s(frame)) for frame in frames or [])

    def stamp_s(self, item: "av.VideoFrame | Packet") -> float | None:
        if self.live and self.format in _UNSTAMPED:
            return time.perf_counter()
        # AVI stamps frames in the order of decoding, which B-frames then shuffle.
        stamp = item.dts if self.format == "avi" else item.pts
        return None if stamp is None else _seconds(stamp, self._tick)

    def _as_jpeg(self, packet: "Packet | None") -> DecodedFrame | None:
        if not (self._jpeg and self._layout and packet) or packet.is_corrupt or packet.is_discard:
            return None
        picture, layout = self._jpeg.decode(bytes(packet)), self._layout
        if not picture or (picture.width, picture.height) != (layout.width, layout.height):
            return None
        return DecodedFrame(layout, self.stamp_s(packet), picture)

    def _is_plain(self, frame: av.VideoFrame) -> bool:
        """Whether it is JFIF's kind: progressive, top row first, full range, square pixels."""
        return (
            frame.format.name.startswith(("yuvj", "gray"))
            and frame.colorspace == BT470
            and not frame.interlaced_frame
            and frame.planes[0].line_size > 0
            and (self.stream.sample_aspect_ratio or 1) == 1
        )

    def _count(self, packet: Packet) -> None:
        self.position += 1
        if packet.pos is not None:
            self._first_byte = packet.pos if self._first_byte is None else self._first_byte
            self._stride = math.gcd(self._stride, packet.pos - self._first_byte)

    def _truncation(self) -> str | None:
        exact = self.format.startswith(("matroska", "mov"))
        due_s = self.duration_s - (0 if exact else _SHORTFALL_S) - 1.5 / self.fps
        if self.format.startswith("matroska"):  # its length counts the sound codec's delay
            due_s += self._earliest_s
        if 0 < self._reached_s < due_s and not 0 < self.stream.frames <= self.position:
            return f"is truncated at {self._reached_s:.1f} s of {self.duration_s:.1f} s"
        if self.format == "mpegts" and _ends_in_mid_packet(self._bytes, self._stride):
            return "is truncated"
        return None


def _seconds(ticks: int, tick: Fraction) -> float:
    """As `float(ticks * tick)`, which takes several times as long."""
    return ticks * tick.numerator / tick.denominator


def _ends_in_mid_packet(size: int, stride: int) -> bool:
    """A transport stream states no length, so a cut between two packets cannot be noticed."""
    possible = [n for n in _TS_BYTES if stride % n == 0] or _TS_BYTES
    return size > 0 and all(size % n for n in possible)
