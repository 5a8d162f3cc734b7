"""All that a worker runs, here or on a cluster."""

import secrets
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from headwise._errors import HeadwiseError, SourceError


class Job(NamedTuple):
    """The settings for every video of a batch; any change makes earlier results stale."""

    format: str
    ending: str
    smooth: bool
    start_s: float | None
    end_s: float | None
    options: Mapping[str, Any]  # the `Tracker`'s, and `photos` if that is set

    @property
    def photos(self) -> bool:
        return "photos" in self.options

    @property
    def extra_columns(self) -> dict[str, bool]:
        return {name: name in self.options for name in ("photos", "face", "landmarks")}

    @property
    def tracker_options(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name != "photos"}


class Outcome(NamedTuple):
    """How one video went, as the summary shows it."""

    frames: int = 0
    duration_s: float = 0.0
    tracked_pct: float = 0.0  # with a rotation or only followed
    error: str = ""
    warning: str = ""
    rotation_pct: float | None = None  # early records lack these two
    followed_pct: float | None = None


def warm_up(job: Job) -> None:
    """Compile into the cache whatever the job's tracker needs and does not find there."""
    from headwise.pipeline.heads import HeadPipeline

    HeadPipeline.from_options(**job.tracker_options)


def track_video(video: Path, drafts: Path, job: Job) -> tuple[Outcome, Path | None]:
    """The result goes to a new file among the drafts. Settings that can never work are raised."""
    from headwise.head.pose import State
    from headwise.pipeline.heads import HeadPipeline
    from headwise.sinks.files import writing
    from headwise.sinks.frame_counter import FrameCounter
    from headwise.sinks.writers import head_formats
    from headwise.sources.excerpt import excerpt_of
    from headwise.sources.photos import Photos
    from headwise.sources.video.reader import Video

    pipeline, counter = HeadPipeline.from_options(**job.tracker_options), FrameCounter()
    draft = drafts / secrets.token_hex(8)  # a cluster may run one task twice
    try:
        if not (video.is_dir() if job.photos else video.is_file()):
            raise SourceError(f"{video} is not a file that this worker can see.")
        # One thread, since the other cores have videos of their own.
        whole = Photos(video) if job.photos else Video(video, threads=1)
        with (
            closing(excerpt_of(whole, job.start_s, job.end_s)) as source,
            writing(draft),
            closing(head_formats(job.format, **job.extra_columns)[job.ending](draft)) as sink,
        ):
            for report in pipeline.run(source, smooth=job.smooth):
                sink.write(report)
                counter.add(report)
    except (HeadwiseError, OSError) as error:
        draft.unlink(missing_ok=True)
        return Outcome(error=str(error)), None
    warning = f"It {whole.fault}." if whole.fault else ""
    shares = counter.pct(State.TRACKING), counter.pct(State.FOLLOWING)
    return Outcome(counter.frames, counter.duration_s, sum(shares), "", warning, *shares), draft
