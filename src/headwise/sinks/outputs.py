"""The outputs of one run, each in the format that its extension names."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Generic, Protocol, TypeVar

import av

from headwise._errors import OutputError
from headwise.formats.gltf.size import GltfSize
from headwise.formats.tables.text_format import TextFormat
from headwise.geometry.arrays import Pixels
from headwise.head.estimate import Scene
from headwise.head.pose import State
from headwise.sinks.files import Draft, writing
from headwise.sinks.rows import RowWriter
from headwise.sinks.video.movie import MovieWriter
from headwise.sinks.video.sound import Sound

STANDARD_OUTPUT = Path("-")


class Reported(Protocol):
    """One frame's results, of heads or of a body."""

    @property
    def scene(self) -> Scene: ...

    @property
    def state(self) -> State: ...


ReportT = TypeVar("ReportT", bound=Reported)
_Taken = TypeVar("_Taken", contravariant=True)


class Sink(Protocol[_Taken]):
    """One output, which takes a report for each frame."""

    def write(self, report: _Taken) -> None: ...

    def close(self) -> GltfSize | None: ...


Formats = Mapping[str, Callable[[Path], Sink[ReportT]]]  # by extension; "-" is standard output


def text_sink(form: TextFormat[ReportT]) -> Callable[[Path], Sink[ReportT]]:
    def opened(path: Path) -> Sink[ReportT]:
        if path == STANDARD_OUTPUT:
            return RowWriter(open(sys.stdout.fileno(), "wb", buffering=0, closefd=False), form)
        return RowWriter(path.open("wb", buffering=0), form)

    return opened


class VideoSink(Generic[ReportT]):
    """A video of a picture drawn for each report, with the source's sound if that is given."""

    def __init__(
        self, path: Path, draw: Callable[[ReportT], Pixels], sound: Sound | None = None
    ) -> None:
        self._movie, self._draw = MovieWriter(path, sound), draw
        self.close = self._movie.close

    def write(self, report: ReportT) -> None:
        self._movie.write(self._draw(report), report.scene.time_s)


class Outputs(Generic[ReportT]):
    """The sinks of one run, which open all together or not at all. End with `finish`."""

    def __init__(self, targets: Sequence[Path], formats: Formats[ReportT]) -> None:
        self.gltf_size: GltfSize | None = None  # of an animated head, once one is finished
        self._open: list[tuple[Sink[ReportT], Draft | None]] = []
        with ExitStack() as undo:
            for target in targets:
                self._open.append(_open(target, formats, undo))
            undo.pop_all()

    def write(self, report: ReportT) -> None:
        for sink, draft in self._open:
            with writing(draft.target if draft else "to standard output"):
                sink.write(report)

    def finish(self, *, whole: bool, empty: bool) -> list[Path]:
        """Close every file and return those kept. Only a whole result replaces an earlier one."""
        kept, failure = [], None
        for sink, draft in self._open:
            try:
                self.gltf_size = _close(sink, draft) or self.gltf_size
                if draft and empty:
                    draft.discard()
                elif draft and whole:
                    draft.publish()
                    kept.append(draft.target)
                elif draft:
                    kept.append(draft.salvage())
            except OutputError as error:
                failure = failure or error
        if failure and whole:
            raise failure
        return kept


def _open(
    target: Path, formats: Formats[ReportT], undo: ExitStack
) -> tuple[Sink[ReportT], Draft | None]:
    if target == STANDARD_OUTPUT:
        return formats["-"](target), None
    if target.suffix.lower() not in formats:
        endings = " or ".join(ending for ending in formats if ending != "-")
        raise OutputError(f"Cannot tell the format of {target}. End its name in {endings}.")
    draft = Draft(target)
    undo.callback(draft.discard)
    with writing(target):
        sink = formats[target.suffix.lower()](draft.path)
    undo.callback(_abandon, sink)
    return sink, draft


def _abandon(sink: Sink[ReportT]) -> None:
    with suppress(OutputError):  # it has had no frame, and may say so
        sink.close()


def _close(sink: Sink[ReportT], draft: Draft | None) -> GltfSize | None:
    try:
        return sink.close()
    except (OSError, av.FFmpegError, OutputError) as error:
        if not draft:
            return None
        with suppress(OSError):
            draft.discard()  # an MP4 or a GLB that was not closed cannot be played
        cause = error if isinstance(error, OutputError) else f"{error.strerror}."
        raise OutputError(f"Cannot finish {draft.target}: {cause}") from error
