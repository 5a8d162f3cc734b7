"""The run of `headwise track`, `follow` and `body`: sources → tracker → outputs."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from pathlib import Path
from typing import Any

from headwise._errors import HeadwiseError
from headwise.body.result import BodyReport
from headwise.cli.console import counted, interruption, progress, say
from headwise.head.pose import Report, State
from headwise.pipeline.first_start import FirstStart
from headwise.pipeline.heads import HeadPipeline
from headwise.sinks.files import check_distinct
from headwise.sinks.frame_counter import FrameCounter
from headwise.sinks.outputs import STANDARD_OUTPUT, Formats, Outputs, ReportT
from headwise.sinks.writers import BODY_FORMATS, head_formats
from headwise.sources.controls import UNTOUCHED, Controls
from headwise.sources.images import read_image
from headwise.sources.live.paced import in_real_time
from headwise.sources.opening import open_source
from headwise.sources.photos import warn_if_unrelated
from headwise.sources.source import Source
from headwise.sources.video.reader import without_secrets

Send = Callable[[ReportT], object]
LiveOutput = Callable[[], AbstractContextManager[Send[ReportT]]]  # call it to open it


def track_heads(
    name: str | Path,
    targets: Sequence[Path],
    fps: float | None = None,
    span_s: tuple[float | None, float | None] = (None, None),
    *,
    controls: Controls = UNTOUCHED,
    smooth: bool = False,
    photos: bool | None = None,
    formats: Formats[Report] | Callable[[Source], Formats[Report]] | None = None,
    live_output: LiveOutput[Report] | None = None,
    **options: Any,
) -> None:
    """Track heads. The options are those of `headwise.Tracker`.

    `photos` is None for a command that has no such flag to suggest.
    """
    with closing(open_source(name, fps, *span_s, controls, photos=bool(photos))) as source:
        check_distinct(targets, [source.path, options.get("calibration")])
        if photos is False:
            warn_if_unrelated(source)

        def reports(played: Sequence[Source]) -> Iterator[Report]:
            first_start = FirstStart(counted, played[0].live)
            pipeline = HeadPipeline.from_options(**options, first_start=first_start)
            return pipeline.run(played[0], smooth=smooth)

        chosen = formats(source) if callable(formats) else formats
        whole = source.path if span_s == (None, None) else None
        _run([source], reports, targets, chosen or head_formats(), live_output, "face", whole)


def track_body(
    names: Sequence[str],
    targets: Sequence[Path],
    fps: float | None,
    span_s: tuple[float | None, float | None],
    controls: Controls,
    backgrounds: Sequence[Path],
    live_output: LiveOutput[BodyReport] | None,
    **options: Any,
) -> None:
    """Track an upper body. The options are those of `headwise.BodyTracker`."""
    from headwise.pipeline.bodies import BodyPipeline  # tracking heads need not load it

    def reports(played: Sequence[Source]) -> Iterator[BodyReport]:
        empty = [read_image(path).rgb() for path in backgrounds] or None
        views = list(map(without_secrets, names))
        return BodyPipeline(views=views, backgrounds=empty, **options).run(played)

    with ExitStack() as opened:
        sources = [
            opened.enter_context(closing(open_source(n, fps, *span_s, controls))) for n in names
        ]
        others = *backgrounds, options["calibration"], options["model"]
        check_distinct(targets, [*(source.path for source in sources), *others])
        _run(sources, reports, targets, BODY_FORMATS, live_output, "person")


def _run(
    sources: Sequence[Source],
    track: Callable[[Sequence[Source]], Iterator[ReportT]],
    targets: Sequence[Path],
    formats: Formats[ReportT],
    live_output: LiveOutput[ReportT] | None,
    subject: str,
    whole_file: Path | None = None,
) -> None:
    """Track the sources to their end, write the outputs, and print a summary.

    A live output, such as a game or a steered camera, gets each report before the files do, and is
    closed before they are. With one, a file plays at its own speed. Without one, and with no
    targets, rows go to standard output. `subject` names what is tracked, for the summary.
    `whole_file` is the source's file if all of it is tracked, since only then is its rate known.
    """
    targets = targets or ([] if live_output else [STANDARD_OUTPUT])
    outputs, counter = Outputs(targets, formats), FrameCounter()
    try:
        reports = track([in_real_time(source) if live_output else source for source in sources])
        start_s = time.perf_counter()
        with live_output() if live_output else nullcontext() as send:
            _process_frames(
                sources[0], reports, send, outputs, counter, STANDARD_OUTPUT not in targets
            )
    except BaseException as error:
        with interruption.deferred():
            kept = outputs.finish(whole=False, empty=not counter.frames)
        note = f"The frames so far are in {', '.join(map(str, kept))}."
        if kept and isinstance(error, HeadwiseError):
            error.add_note(note)
        elif kept:
            say(f"Stopped. {note}")
        raise
    with interruption.deferred():
        outputs.finish(whole=True, empty=False)
    say(_closing_line(counter, time.perf_counter() - start_s, subject))
    if outputs.gltf_size:
        say(outputs.gltf_size.line(counter.duration_s, whole_file))


def _closing_line(counter: FrameCounter, elapsed_s: float, subject: str) -> str:
    frames, followed = counter.frames, counter.pct(State.FOLLOWING)
    return (
        f"{frames} frame{'s' * (frames != 1)}, {counter.pct(State.TRACKING):.1f}% tracked, "
        + (f"{followed:.1f}% only followed (no rotation), " if followed else "")
        + f"{frames / elapsed_s:.0f} frames a second."
        + (f" No {subject} was found in any frame." if counter.states[State.LOST] == frames else "")
    )


def _process_frames(
    source: Source,
    reports: Iterator[ReportT],
    send: Send[ReportT] | None,
    outputs: Outputs[ReportT],
    counter: FrameCounter,
    screen_free: bool,
) -> None:
    try:
        with progress("Tracking", source.length, screen_free) as advance:
            for report in reports:
                if send:
                    send(report)
                with interruption.deferred():
                    outputs.write(report)
                    counter.add(report)
                interruption.check()
                advance()
    except KeyboardInterrupt:
        if not (source.live and counter.frames):  # Ctrl-C is how a live run normally ends
            raise
