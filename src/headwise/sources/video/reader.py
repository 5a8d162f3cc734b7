"""Video files, pipes and network streams, through PyAV."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from headwise._errors import HeadwiseWarning, SourceError
from headwise.sources.source import STANDARD_INPUT, Frame, Source
from headwise.sources.video.containers import Input, open_file, open_standard_input
from headwise.sources.video.decoding import PictureMaker, TimestampRepair
from headwise.sources.video.demuxing import Demuxer
from headwise.sources.video.fields import deinterlaced
from headwise.sources.video.network import open_url
from headwise.sources.video.network import without_secrets as without_secrets
from headwise.sources.video.seeking import SeekResult, can_seek, seek
from headwise.sources.video.sound import Soundtrack


class Video(Source):
    """The main video stream of a file, given as a path, of a URL, or of "-", standard input."""

    def __init__(
        self, where: Path | str, threads: int = 3, soundtrack: Soundtrack | None = None
    ) -> None:
        """A stream that is taken up again is given its earlier soundtrack to carry on."""
        self._where, self._threads, self._start_s = where, threads, 0.0
        if isinstance(where, Path):
            self.path = where
        elif where == STANDARD_INPUT:
            self.path = Path("/dev/stdin")
        demuxer = self._demuxer = Demuxer(_open(where), threads)
        self.fps, self.live, self.segmented = demuxer.fps, demuxer.live, demuxer.segmented
        self.length = demuxer.stream.frames or round(demuxer.duration_s * self.fps) or None
        if demuxer.audio and soundtrack:
            soundtrack.restart(demuxer.audio)
        if demuxer.audio:
            self.soundtrack = soundtrack or Soundtrack(demuxer.audio, live=self.live)
        demuxer.soundtrack = self.soundtrack

    @property
    def fault(self) -> str | None:
        return self._demuxer.fault

    def skip_to(self, start_s: float) -> None:
        self._start_s = start_s

    def quiet_copy(self) -> "Video | None":
        if not (isinstance(self._where, Path) and self._where.is_file()):
            return None
        video = Video(self._where, self._threads)
        video.quiet = True
        return video

    def __iter__(self) -> Iterator[Frame]:
        resumed = self._seek()
        demuxer, repair_time, make_picture = self._demuxer, TimestampRepair(self.fps), None
        first, skipped_s, frames = resumed or (None, [], demuxer.frames(demuxer.packets()))
        for skipped in skipped_s:
            repair_time(skipped)
        for number, (frame, stamp_s, jpeg) in enumerate(deinterlaced(frames), len(skipped_s)):
            if make_picture is None:
                make_picture = PictureMaker(first or frame, demuxer.stream.sample_aspect_ratio)
            picture = make_picture.upright(jpeg) if jpeg else make_picture(frame)
            time_s = repair_time(stamp_s)
            if self.soundtrack:
                self.soundtrack.synchronise(picture, time_s, stamp_s)
            yield Frame(picture, time_s, number if resumed else None)
        self._report(empty=make_picture is None)

    def close(self) -> None:
        self._demuxer.input.close()

    def _seek(self) -> SeekResult | None:
        # A writer of the sound holds on to this container's stream, so it must stay open.
        sound_wanted = self.soundtrack and self.soundtrack.wanted
        if not self._start_s or sound_wanted or not can_seek(self._demuxer):
            return None
        if resumed := seek(self._demuxer, self._start_s):
            return resumed
        self.close()
        self._demuxer = Demuxer(_open(self._where), self._threads)
        return None

    def _report(self, *, empty: bool) -> None:
        name, remote = self._demuxer.input.name, self._demuxer.input.remote
        if empty and self.live:
            raise SourceError(f"The stream {name} gives no frame. Check that it is being sent.")
        if self._demuxer.dropped and self.live:
            raise SourceError(f"The stream {name} breaks off.")
        if empty and remote:
            raise SourceError(
                f"{name} gives no frame: its download broke off, or its server cannot seek. "
                "Download it first."
            )
        if self._demuxer.dropped and remote:
            raise SourceError(f"The download of {name} broke off. Try again.")
        if empty:
            raise SourceError(f"{name} holds no frame that can be decoded. Check that it plays.")
        if self.fault and not self.quiet:
            message = f"{name} {self.fault}; the frames that could be read are kept."
            warnings.warn(message, HeadwiseWarning, stacklevel=3)


def _open(where: Path | str) -> Input:
    if isinstance(where, Path):
        return open_file(where)
    return open_standard_input() if where == STANDARD_INPUT else open_url(where)
