"""Interlaced video, whose frames weave two fields filmed at different moments."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, groupby

import av
from av.filter import Graph

from headwise.sources.video.demuxing import DecodedFrame

_MIN_PX = 8  # the filter needs a few rows and columns


def deinterlaced(frames: Iterable[DecodedFrame]) -> Iterator[DecodedFrame]:
    """One frame for each. An interlaced one is rebuilt, at full height, from its first field."""
    for (width, height, *_), alike in groupby(frames, _layout):
        for decoded in alike:
            if decoded.frame.interlaced_frame and min(width, height) >= _MIN_PX:
                yield from _filtered(decoded.frame, chain([decoded], alike))  # noqa: B031
            else:
                yield decoded


def _layout(decoded: DecodedFrame) -> tuple[int, int, str, bool]:
    frame = decoded.frame
    return frame.width, frame.height, frame.format.name, decoded.jpeg is None


def _filtered(like: av.VideoFrame, frames: Iterable[DecodedFrame]) -> Iterator[DecodedFrame]:
    graph = Graph()
    graph.link_nodes(
        graph.add_buffer(None, like.width, like.height, like.format, time_base=Fraction(1)),
        graph.add("idet"),  # clears the flag where motion shows a frame to be progressive
        graph.add("bwdif", "mode=send_frame:deint=interlaced"),
        graph.add("buffersink"),
    ).configure()
    stamps_s: deque[float | None] = deque()  # of the frames that the filters hold back

    def ready() -> Iterator[DecodedFrame]:
        with suppress(BlockingIOError, EOFError):
            while True:
                yield DecodedFrame(graph.vpull(), stamps_s.popleft())

    for frame, stamp_s, _ in frames:
        stamps_s.append(stamp_s)
        graph.vpush(frame)
        yield from ready()
    graph.vpush(None)
    yield from ready()
