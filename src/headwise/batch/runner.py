"""One run of a batch: find the videos, track those with no result, and write the summary."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from headwise._errors import SourceError
from headwise.batch import workers
from headwise.batch.ledger import Ledger, Provenance
from headwise.batch.scheduling import FinishedVideo, in_order, outcomes
from headwise.batch.summary import Summary
from headwise.batch.videos import ENDINGS, SUMMARY, videos_in
from headwise.batch.work import Job, Outcome
from headwise.pipeline.progress import Progress, no_progress
from headwise.sinks.files import writing


def run_batch(
    folders: Sequence[Path],
    out: Path,
    job: Job,
    processes: int | None,
    scheduler: str | None,
    *,
    say: Callable[[str], None],
    progress: Progress = no_progress,
) -> Counter[str]:
    """Returns how many videos were "tracked", "skipped" and "failed"."""
    videos = partial(videos_in, folders, out, job.ending)
    total = sum(1 for _ in videos(photos=job.photos))
    if not total:
        if job.photos:
            raise SourceError("No image is in these folders. For videos, leave out --photos.")
        if any(videos(photos=True)):
            raise SourceError("No video is in these folders. For their images, give --photos.")
        raise SourceError(f"No video is in these folders. Known: {' '.join(sorted(ENDINGS))}.")
    if scheduler is None:
        pool = workers.local(workers.cores() if processes is None else processes)
    else:
        pool = workers.cluster(scheduler, say)
    counts = Counter[str]()
    with closing(Ledger(out, job)) as ledger, pool as (executor, max_pending):
        ledger.finished(Path(SUMMARY), Provenance())  # fail before the work if it cannot be written
        finished = outcomes(videos(photos=job.photos), job, ledger, executor, max_pending)
        draft = ledger.drafts / SUMMARY
        with (
            writing(out / SUMMARY),
            draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            summary = Summary(file)
            for done in in_order(_announced(progress("Tracking", finished, total), counts, say)):
                summary.add(done.video, done.outcome)
        ledger.publish(Path(SUMMARY), draft, Provenance(), Outcome())
    return counts


def _announced(
    finished: Iterable[FinishedVideo], counts: Counter[str], say: Callable[[str], None]
) -> Iterator[FinishedVideo]:
    """Count each video as it finishes, and tell of its error or its new warning."""
    for done in finished:
        error, warning = done.outcome.error, done.outcome.warning
        counts["failed" if error else "skipped" if done.skipped else "tracked"] += 1
        if error:
            say(f"failed: {done.video.name}: {error}")
        elif warning and not done.skipped:
            say(f"warning: {done.video.name}: {warning}")
        yield done
