"""Start in mid-file, knowing the timestamp of every frame before.

No container's index counts frames reliably. So the packets up to the start are read, but not
decoded. If each gives one frame, their sorted timestamps are the frames'. That is checked by
decoding the file's first few frames, and again at the keyframe where decoding resumes.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain, islice, pairwise, takewhile
from typing import NamedTuple

import av
import numpy as np

from headwise.sources.video.containers import Packet
from headwise.sources.video.demuxing import DecodedFrame, Demuxer

_FORMATS = ("avi", "flv", "matroska", "mov", "mpegts")  # these store their timestamps
# These code one frame a packet, as do codecs of still frames. VP8, for one, has hidden frames.
_CODECS = {"av1", "ffv1", "h264", "hevc", "mpeg2video", "mpeg4", "png", "vp9"}
_REORDER = 16  # frames; none is shown further than this from its place in decoding order
_SAMPLE = 8  # frames, from the first keyframe, that are checked against their packets
_PLACEHOLDER_BYTES = 19  # an MPEG-4 packet up to this size may code no frame
_VOP_START = b"\x00\x00\x01\xb6"  # of an MPEG-4 frame
_EMPTY_VOP_BITS = 28  # the most after its type and whole seconds: a time, flags and stuffing


class SeekResult(NamedTuple):
    """Where decoding resumes."""

    first: av.VideoFrame  # of the whole video
    skipped_s: list[float]  # the timestamps of all frames before `frames`
    frames: Iterator[DecodedFrame]


class _Entry(NamedTuple):
    """What is remembered of a packet."""

    stamp_s: float
    dts: int | None
    size: int
    is_keyframe: bool
    position: int


def can_seek(demuxer: Demuxer) -> bool:
    codec = demuxer.stream.codec_context.codec
    countable = codec.canonical_name in _CODECS or codec.intra_only
    return demuxer.input.rereadable and demuxer.format.startswith(_FORMATS) and countable


def seek(demuxer: Demuxer, start_s: float) -> SeekResult | None:
    """Go to a keyframe before this time. After None, the input must be opened afresh."""
    if not (scanned := _scan(demuxer, start_s)):
        return None
    entries, first, sample_s = scanned
    stamps_s = sorted(entry.stamp_s for entry in entries if entry.stamp_s >= sample_s[0])
    if not _one_frame_each(entries, stamps_s, sample_s, first.interlaced_frame):
        return None
    wanted = bisect_left(stamps_s, stamps_s[0] + start_s)
    keys = [k for k, entry in enumerate(entries[: max(wanted - _REORDER, 0)]) if entry.is_keyframe]
    if not keys or keys[-1] < len(sample_s):
        return None
    frames = demuxer.frames(_packets_from(demuxer, entries, keys[-1]))
    # What an open GOP shows before its keyframe is passed over, if it is decoded at all.
    key = next((each for each in islice(frames, _REORDER) if each.frame.key_frame), None)
    if key is None or key.frame.is_corrupt or key.stamp_s not in stamps_s[:wanted]:
        return None
    return SeekResult(first, stamps_s[: stamps_s.index(key.stamp_s)], chain([key], frames))


def _scan(
    demuxer: Demuxer, start_s: float
) -> tuple[list[_Entry], av.VideoFrame, list[float]] | None:
    """The packets to a little past the start, the first frame, and the first frames' stamps."""
    entries: list[_Entry] = []
    sample_s: list[float] = []
    first, since_key, past = None, 0, 0
    is_mpeg4 = demuxer.stream.codec_context.name == "mpeg4"
    for packet in demuxer.packets():
        stamp_s = demuxer.stamp_s(packet)
        if stamp_s is None or packet.is_corrupt or (is_mpeg4 and _may_be_placeholder(packet)):
            return None
        if since_key < _SAMPLE:
            for frame, shown_s, _ in demuxer.decode(packet):
                if shown_s is None:
                    return None
                first = first or frame
                sample_s.append(shown_s)
                since_key += bool(since_key or frame.key_frame)
        if not packet.is_discard:  # else an edit list hides it
            entry = _Entry(stamp_s, packet.dts, packet.size, packet.is_keyframe, demuxer.position)
            entries.append(entry)
        past += bool(sample_s and stamp_s >= sample_s[0] + start_s)
        if past > _REORDER:
            break
    return None if first is None or demuxer.dropped else (entries, first, sample_s)


def _may_be_placeholder(packet: Packet) -> bool:
    """Whether an MPEG-4 packet holds no more than a frame's header. Real frames can be tiny too."""
    if packet.size > _PLACEHOLDER_BYTES:
        return False
    vop = bytes(packet).partition(_VOP_START)[2].rstrip(b"\x00")
    bits = "".join(f"{byte:08b}" for byte in vop)
    return len(bits[2:].lstrip("1")) <= _EMPTY_VOP_BITS  # two bits of type, and a 1 for each second


def _one_frame_each(
    entries: list[_Entry], stamps_s: list[float], sample_s: list[float], interlaced: bool
) -> bool:
    if len(sample_s) < _SAMPLE or stamps_s[: len(sample_s)] != sample_s:
        return False
    ticks = [entry.dts for entry in entries if entry.dts is not None]
    restarts = any(a > b for a, b in pairwise(ticks)) or any(
        a.stamp_s >= b.stamp_s for a, b in zip(entries, entries[2 * _REORDER :], strict=False)
    )
    # Interlaced video may change to a packet for each field, at half the interval.
    least_s = 0.75 * np.diff(sample_s).min() if interlaced else 0
    return not restarts and bool(np.diff(stamps_s).min() > least_s)


def _packets_from(demuxer: Demuxer, entries: list[_Entry], index: int) -> Iterator[Packet]:
    """From this entry on; none if it is not found. Seeks are inexact, so this one aims early."""
    key, stream = entries[index], demuxer.stream
    early_s = entries[max(index - _REORDER, 0)].stamp_s
    try:
        demuxer.input.container.seek(round(early_s / float(stream.time_base or 1)), stream=stream)
    except av.FFmpegError:
        return
    packets = demuxer.packets()
    for packet in takewhile(lambda p: (demuxer.stamp_s(p) or 0) < entries[-1].stamp_s, packets):
        if (demuxer.stamp_s(packet), packet.size) == (key.stamp_s, key.size):
            demuxer.position = key.position
            yield from chain([packet], packets)
            return
