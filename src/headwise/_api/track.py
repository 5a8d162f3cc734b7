"""Track a whole source."""

import os
from collections.abc import Generator
from contextlib import closing

from numpy.typing import ArrayLike

from headwise.geometry.camera import Camera
from headwise.head.pose import Pose
from headwise.pipeline.camera_setup import FileName
from headwise.pipeline.conflicts import check_photos
from headwise.pipeline.heads import HeadPipeline
from headwise.sources.controls import Controls
from headwise.sources.opening import open_source
from headwise.sources.photos import warn_if_unrelated


def track(
    source: str | int | os.PathLike[str],
    method: str = "fused",
    *,
    face: bool = False,
    landmarks: bool = False,
    heads: int = 1,
    steadiness: float | None = None,
    smooth: bool = False,
    photos: bool = False,
    camera: Camera | None = None,
    fov_deg: float | None = None,
    calibration: FileName | None = None,
    camera_name: str | None = None,
    camera_tilt_deg: float = 0.0,
    mirrored: bool = False,
    rotate_deg: int = 0,
    region: ArrayLike | None = None,
    gallery: bool = False,
    fps: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    start_box: ArrayLike | None = None,
    start_points: ArrayLike | None = None,
    exposure_ms: float | None = None,
    gain: float | None = None,
) -> Generator[Pose, None, None]:
    """One pose for every frame of a source and every head, lost ones too.

    The source opens when iteration starts, and closes when it ends or the generator is closed.

    Args:
        source: A video file, a folder of images, a stream URL, or a camera's index or name.
        smooth: Correct each pose by later frames too: steadier, with no lag. `fused` reads the
            first minute of a file twice, to learn the head and the lens first. It needs a
            steadiness above 0, and is not for live sources.
        photos: The source is an image or a folder of unrelated ones. Each is tracked alone, with
            its EXIF focal length unless a lens is given, and its poses have its name as `file`.
        fps: The rate of a folder of images; 30 if not given.
        start_s, end_s: Track only from this time, and up to that one. Frames keep their numbers.
        exposure_ms, gain: Fix these on a camera, until it is closed. The gain is in its own steps.

    The other arguments are those of `Tracker`.
    """
    if photos:
        check_photos(smooth, steadiness, start_s, end_s)
    pipeline = HeadPipeline.from_options(
        method,
        face=face,
        landmarks=landmarks,
        heads=heads,
        steadiness=steadiness,
        camera=camera,
        fov_deg=fov_deg,
        calibration=calibration,
        camera_name=camera_name,
        camera_tilt_deg=camera_tilt_deg,
        mirrored=mirrored,
        rotate_deg=rotate_deg,
        region=region,
        gallery=gallery,
        start_box=start_box,
        start_points=start_points,
    )
    controls = Controls(exposure_ms, gain)
    with closing(open_source(source, fps, start_s, end_s, controls, photos=photos)) as frames:
        warn_if_unrelated(frames)
        for report in pipeline.run(frames, smooth=smooth):
            yield from report.poses
