"""Render a portrait along a known trajectory, and write the clip with its truth."""

import math
import re
from contextlib import closing
from pathlib import Path

from headwise._errors import InputError, OutputError
from headwise.formats.tables.columns import CSV
from headwise.formats.tables.text_format import TextFormat
from headwise.geometry.camera import Camera
from headwise.head.estimate import Estimate, Scene
from headwise.head.face.names import BLEND_SHAPES, GAZE
from headwise.head.pose import Report
from headwise.imaging.picture import Picture
from headwise.pipeline.progress import Progress, no_progress
from headwise.sinks.files import check_distinct, whole_file
from headwise.sinks.rows import RowWriter
from headwise.sinks.video.movie import MovieWriter
from headwise.sources.images import read_image
from headwise.synth.bust import Bust
from headwise.synth.performance import Performance
from headwise.synth.shots import Conditions, shots

_PLAIN = Conditions()
_MAX_SECONDS, _MAX_FPS, _MAX_SIDE_PX = 3600, 1000, 4096


def camera_of(size: str, fov_deg: float) -> Camera:
    match = re.fullmatch(r"(\d{1,5})[xX×](\d{1,5})", size.strip())
    sides = [int(side) for side in match.groups()] if match else [0]
    if not all(16 <= side <= _MAX_SIDE_PX and side % 2 == 0 for side in sides):
        raise InputError(
            f"The size must be two even numbers from 16 to {_MAX_SIDE_PX}, as in 640x480, "
            f"not {size}."
        )
    return Camera.from_fov(sides[0], sides[1], fov_deg)


def check_length(seconds: float) -> None:
    if not 0 < seconds <= _MAX_SECONDS:
        raise InputError(f"The length must be above 0 and at most {_MAX_SECONDS} s, not {seconds}.")


def synthesise(
    portrait: Path,
    clip: Path,
    camera: Camera,
    seconds: float,
    fps: float,
    seed: int,
    progress: Progress = no_progress,
    conditions: Conditions = _PLAIN,
) -> Path:
    """Write the clip, and return the path of its truth."""
    check_length(seconds)
    conditions.check()
    if not 1 <= fps <= _MAX_FPS:
        raise InputError(f"The frame rate must be 1 to {_MAX_FPS} a second, not {fps}.")
    if clip.suffix.lower() != ".mp4":
        raise OutputError(f"The clip is an MP4 file; end the name {clip} in .mp4.")
    truth, count = clip.with_suffix(".truth.csv"), max(round(seconds * fps), 1)
    check_distinct([clip, truth], [portrait])
    bust = Bust.from_portrait(read_image(portrait))
    filmed = shots(bust, camera, conditions, seed, (frame / fps for frame in range(count)))
    with (
        whole_file(truth) as truth_draft,
        whole_file(clip) as clip_draft,
        truth_draft.open("wb", buffering=0) as truth_file,
        closing(MovieWriter(clip_draft, threads=2)) as movie,  # the same clip on every computer
    ):
        table = RowWriter(truth_file, _with_face(Performance(seed)) if conditions.talk else CSV)
        for frame, (image, pose) in zip(progress("Filming", range(count)), filmed, strict=True):
            scene = Scene(Picture(image), camera, frame / fps)
            movie.write(image, scene.time_s)
            table.write(Report.of(frame, scene, [Estimate(pose, 1.0, bust.head)]))
    return truth


def _with_face(performance: Performance) -> TextFormat[Report]:
    """The table of poses, followed by the performance's weights and gaze."""

    def lines_of(report: Report) -> list[str]:
        weights, *gaze = performance(report.scene.time_s)
        values = *(weights[name] for name in BLEND_SHAPES), *map(math.degrees, gaze)
        return [",".join([*CSV.lines_of(report), *(f"{value:z.4f}" for value in values)])]

    return TextFormat([",".join([*CSV.header, *BLEND_SHAPES, *GAZE])], lines_of)
