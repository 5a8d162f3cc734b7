"""Track an upper body, in one view or several."""

import os
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from typing import Any

from headwise.body.result import Skeleton
from headwise.geometry.arrays import Pixels
from headwise.geometry.camera import Camera
from headwise.pipeline.bodies import BodyPipeline
from headwise.pipeline.camera_setup import FileName
from headwise.sources.opening import open_source
from headwise.sources.source import Frame
from headwise.sources.video.reader import without_secrets

SourceName = str | int | os.PathLike[str]


class BodyTracker:
    """Follows one upper body through the frames of one video, or of several that are in step.

    Args:
        method: "fused"; "shape", after the paper, which uses no pose network; or "shape-pure",
            the paper's tracker as published.
        views: A name for each view, if there are several. A name that holds a camera's name in
            the calibration gets that camera; else cameras go to views in order.
        calibration: A calibration file. Several views need one, with the cameras' places, except
            for "shape-pure".
        model: A file from `headwise body train`, in place of the default model.
        backgrounds: For "shape": an image of each view with nobody in it, to subtract.
        samples: For "shape" and "shape-pure": how many particles; 300 by default.
        camera, fov_deg, camera_tilt_deg, bgr, mirrored, rotate_deg: As for `Tracker`.
    """

    def __init__(
        self,
        method: str = "fused",
        *,
        views: Sequence[str] = ("",),
        calibration: FileName | None = None,
        model: FileName | None = None,
        backgrounds: Sequence[Pixels] | None = None,
        samples: int | None = None,
        camera: Camera | None = None,
        fov_deg: float | None = None,
        camera_tilt_deg: float = 0.0,
        bgr: bool = False,
        mirrored: bool = False,
        rotate_deg: int = 0,
    ) -> None:
        self._pipeline = BodyPipeline(
            method,
            views=views,
            calibration=calibration,
            model=model,
            backgrounds=backgrounds,
            samples=samples,
            camera=camera,
            fov_deg=fov_deg,
            camera_tilt_deg=camera_tilt_deg,
            bgr=bgr,
            mirrored=mirrored,
            rotate_deg=rotate_deg,
        )

    def update(self, image: Pixels | Sequence[Pixels], time_s: float) -> Skeleton:
        """The skeleton in the next frame; with several views, give a list of images."""
        pictures = self._pipeline.pictures_of(image, "image")
        return self._pipeline.process([Frame(picture, time_s) for picture in pictures]).skeleton


def track_body(
    source: SourceName | Sequence[SourceName],
    method: str = "fused",
    *,
    fps: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    smooth: bool = False,
    **options: Any,
) -> Generator[Skeleton, None, None]:
    """One skeleton for every frame of a source, or of a list of views, lost ones too.

    `fps`, `start_s` and `end_s` are as for `track`, and the options are those of `BodyTracker`.
    `smooth` corrects each skeleton by later frames too, and is for files. With "fused" it learns
    the bone lengths first and runs the pose network on every frame, which is several times slower.
    """
    names: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    views = [without_secrets(str(name)) for name in names]
    pipeline = BodyPipeline(method, views=views, smooth=smooth, **options)
    with ExitStack() as opened:
        sources = [
            opened.enter_context(closing(open_source(name, fps, start_s, end_s))) for name in names
        ]
        for report in pipeline.run(sources):
            yield report.skeleton
