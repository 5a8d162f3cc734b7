"""The head trackers' errors on the evaluation clips, beside the peers' stored results."""

from functools import partial
from math import isnan
from typing import NamedTuple

from benchmarks.accuracy.scores import PEERS, RENDERED_MOVING, figures, mean
from benchmarks.clips import video_named, videos_in
from benchmarks.tables import Table

BOXES = ("david", "faceocc2", "girl", "spin")
PAPERS = ("mesh", "klt", "shading")


class Row(NamedTuple):
    """One figure, averaged over some clips."""

    label: str
    clips: tuple[str, ...]
    figure: str
    decimals: int

    def cell(self, tracker, **options):
        scores = [figures(tracker, video_named(clip), **options) for clip in self.clips]
        value = mean(scores, self.figure)
        return "-" if isnan(value) else f"{value:z.{self.decimals}f}"


JITTER = Row("Jitter at rest, °", ("still",), "jitter_deg", 3)
JITTER_MM = Row("Jitter at rest, mm", ("still",), "jitter_mm", 2)
GAIN = Row("Gain on a movement of ±0.5°", ("subtle",), "gain", 2)
LAG = Row("Lag behind fast turns, ms", ("flick",), "lag_ms", 0)
NATURAL = Row("Mean error on `natural`, °", ("natural",), "rotation_deg", 2)
ROWS = (
    Row("Mean error on `biwi19`, the real clip, °", ("biwi19",), "rotation_deg", 2),
    Row("Mean error on seven moving clips, °", RENDERED_MOVING, "rotation_deg", 2),
    Row("Frames tracked in those seven, %", RENDERED_MOVING, "tracked_pct", 1),
    Row("Mean error on `profile`, out to ±90°, °", ("profile",), "rotation_deg", 2),
    Row("Position error on `slide`, mm", ("slide",), "position_mm", 1),
    *(JITTER, JITTER_MM, GAIN, LAG),
    Row("Worst false rotation from talking, °", ("talk",), "worst_deg", 2),
    Row("Frames to recover after the head returns", ("occlusion",), "recovery_frames", 0),
    Row("Frames tracked while the head is gone", ("occlusion",), "ghost_frames", 0),
)


def column(tracker, rows):
    return [row.cell(tracker) for row in rows]


def compared(effort, trackers):
    """`trackers` maps each column's heading to a method or a peer."""
    rows = effort.pick(ROWS, (JITTER,))
    columns = effort.map(partial(column, rows=rows), trackers.values())
    return Table(
        ["Figure", *trackers], list(zip([row.label for row in rows], *columns, strict=True))
    )


def beside_the_peers(effort):
    return compared(effort, {"headwise": "fused"} | {peer: peer for peer in PEERS})


def methods(effort):
    return compared(effort, {f"`{method}`": method for method in (*PAPERS, "shading-pure")})


def people(effort):
    rows = []
    for name, kind in (("biwi", "real"), ("desk", "rendered")):
        videos = videos_in(name)[: effort.pick(None, 1)]
        for label, scorer in (
            ("headwise", partial(figures, "fused")),
            ("headwise with `--smooth`", partial(figures, "fused", smooth=True)),
            ("Face Landmarker", partial(figures, "Face Landmarker")),
        ):
            scores = effort.map(scorer, videos)
            errors = mean(scores, "rotation_deg"), max(each["rotation_deg"] for each in scores)
            shares = mean(scores, "tracked_pct"), mean(scores, "wrong_pct")
            cells = [*(f"{deg:.2f}" for deg in errors), *(f"{pct:.1f}" for pct in shares)]
            rows.append([f"`{name}`, {kind}", label, *cells])
    header = ["Mean error, °", "Worst clip, °", "Tracked, %", "Confidently wrong, %"]
    return Table(["Clips", "Tracker", *header], rows)


def on_the_head(effort):
    clips = [Row(f"`{clip}`", (clip,), "on_head_pct", 0) for clip in effort.pick(BOXES, ["spin"])]
    trackers = {f"`{method}`": method for method in ("fused", "ellipse", "ellipse-pure", *PAPERS)}
    trackers |= {peer: peer for peer in PEERS}
    found = effort.map(partial(column, rows=clips), trackers.values())
    rows = [[label, *cells] for label, cells in zip(trackers, found, strict=True)]
    return Table(["Frames on the head, %", *(clip.label for clip in clips)], rows)


def steadiness(effort):
    variants = {f"{value}": {"steadiness": value} for value in (0, 0.25, 0.5, 0.75, 1)}
    variants |= {f"{v}, `--smooth`": {"steadiness": v, "smooth": True} for v in (0.5, 1)}
    rows = [
        [row.label, *(row.cell("fused", **options) for options in variants.values())]
        for row in effort.pick((JITTER, JITTER_MM, GAIN, LAG, NATURAL), (JITTER,))
    ]
    return Table(["`--steadiness`", *variants], rows)
