"""The summary table: one row a video."""

import csv
from typing import TextIO

from headwise.batch.videos import BatchVideo
from headwise.batch.work import Outcome
from headwise.formats.tables.cells import as_text

COLUMNS = (
    *("video", "result", "status", "frames", "duration_s", "tracked_pct", "error"),
    *("rotation_pct", "followed_pct"),
)


class Summary:
    """Writes summary.csv, a row at a time. What is unknown is empty."""

    def __init__(self, file: TextIO) -> None:
        self._table = csv.DictWriter(
            file, COLUMNS, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
        )
        file.write(",".join(COLUMNS) + "\n")

    def add(self, video: BatchVideo, outcome: Outcome) -> None:
        row: dict[str, object] = {
            "video": as_text(video.name.as_posix()),
            "status": "failed" if outcome.error else "partial" if outcome.warning else "ok",
            "error": as_text(outcome.error or outcome.warning),
        }
        if not outcome.error:
            row["result"] = as_text(video.result.as_posix())
            row["frames"], row["duration_s"] = outcome.frames, round(outcome.duration_s, 3)
            for name in ("tracked_pct", "rotation_pct", "followed_pct"):
                if (share := getattr(outcome, name)) is not None:
                    row[name] = round(share, 1)
        self._table.writerow(row)
