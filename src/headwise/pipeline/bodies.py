"""The engine for bodies: a head pipeline for each view, and one body method over them all."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from numbers import Integral

import numpy as np

from headwise._errors import HeadwiseWarning, InputError
from headwise.body.methods.extrinsics import Extrinsics, mismatch
from headwise.body.methods.fused.settings import THOROUGH
from headwise.body.methods.fused.tracker import FusedBodyTracker
from headwise.body.methods.interface import BodyMethod
from headwise.body.methods.shape.pure import PureBodyTracker
from headwise.body.methods.shape.settings import PURE, Settings
from headwise.body.methods.shape.tracker import ShapeBodyTracker
from headwise.body.model.storage import read_model
from headwise.body.result import BodyReport
from headwise.body.smoothing import smoothed
from headwise.formats.calibration.reading import Calibration, for_views, read_calibrations
from headwise.geometry.arrays import Pixels
from headwise.geometry.camera import Camera, quarter_turns
from headwise.imaging.picture import Picture
from headwise.pipeline.camera_setup import CameraSetup, FileName, path_of
from headwise.pipeline.heads import HeadPipeline
from headwise.pipeline.methods import method_named
from headwise.sources.preview import preview
from headwise.sources.source import Frame, Source

MAX_VIEWS, MAX_SAMPLES = 16, 20_000
_OUT_OF_STEP_S = 0.1
# Each method, and the options that only some methods take.
_METHODS = {"fused": (), "shape": ("samples", "backgrounds"), "shape-pure": ("samples",)}
_PREVIEW_S = 10.0


class BodyPipeline:
    """Turns the frames of views that are in step into reports.

    Its options are those that `headwise.BodyTracker` describes, and `smooth`, which concerns `run`.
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
        smooth: bool = False,
    ) -> None:
        _check_method(method, samples, backgrounds)
        self._setups = [
            CameraSetup(camera, fov_deg, each, camera_tilt_deg, mirrored, rotate_deg)
            for each in _cameras(calibration, views, quarter_turns(rotate_deg))
        ]
        self._bgr, self._smooth, self._calibration = bgr, smooth, calibration
        self._heads = self._new_heads()
        learned = read_model(None if model is None else path_of(model, "model"))
        count = int(samples or Settings.samples)
        self._method: BodyMethod
        match method:
            case "fused":
                settings = THOROUGH if smooth else None
                self._method = FusedBodyTracker(learned, self._extrinsics(), settings)
            case "shape":
                extrinsics, empty = self._extrinsics(), self._backgrounds(backgrounds)
                self._method = ShapeBodyTracker(learned, extrinsics, Settings(samples=count), empty)
            case _:
                self._method = PureBodyTracker(learned, len(views), replace(PURE, samples=count))

    def pictures_of(self, images: object, what: str) -> list[Picture]:
        """Check a caller's image, or list of images, of which there must be one a view."""
        listed = images if isinstance(images, list | tuple) else [images]
        if len(listed) != len(self._heads):
            raise InputError(f"Give one {what} a view: {len(self._heads)}, not {len(listed)}.")
        return [Picture.checked(image, bgr=self._bgr) for image in listed]

    def process(self, frames: Sequence[Frame]) -> BodyReport:
        heads = [head.process(*frame) for head, frame in zip(self._heads, frames, strict=True)]
        return BodyReport(heads[0], self._method.update(heads))

    def run(self, sources: Sequence[Source]) -> Iterator[BodyReport]:
        if self._smooth and any(source.live for source in sources):
            raise InputError("Smoothing looks ahead, so it needs a file. Leave it out.")
        rates = [source.fps for source in sources if not source.live]
        if rates and max(rates) > 1.3 * min(rates):
            listed = " and ".join(f"{rate:.4g}" for rate in rates)
            raise InputError(f"The views have {listed} frames a second. Give them one frame rate.")
        lengths = [source.length for source in sources if source.length]
        if lengths and max(lengths) - min(lengths) > 2 + 0.02 * max(lengths):
            raise _unequal(f"they have {' and '.join(map(str, lengths))} frames")
        if self._smooth:
            self._learn_build(sources)
        reports = map(self.process, _in_step(sources))
        yield from smoothed(reports) if self._smooth else reports
        for view in self._method.unused_views:
            warnings.warn(f"{mismatch(view)} It was not used.", HeadwiseWarning, stacklevel=2)

    def _new_heads(self) -> list[HeadPipeline]:
        return [HeadPipeline(each, method_named("fused", None, 1)) for each in self._setups]

    def _extrinsics(self) -> Extrinsics:
        """The cameras' poses, for a method that relates its views in space."""
        if len(self._setups) == 1:
            return Extrinsics([np.eye(3, 4)])
        if self._calibration is None:
            raise InputError("Several views need a calibration that places their cameras.")
        poses = [each.camera_T_world for each in self._setups if each.camera_T_world is not None]
        if len(poses) < len(self._setups):
            raise InputError(
                f"The calibration {self._calibration} does not match the views: it lacks the "
                "cameras' rotation and translation. Give one from Anipose, Pose2Sim, Caliscope or "
                "Kalibr."
            )
        return Extrinsics(poses)

    def _backgrounds(self, images: Sequence[Pixels] | None) -> Sequence[Picture | None]:
        """Each view's empty scene, turned and undistorted as its frames will be."""
        if images is None:
            return [None] * len(self._setups)
        pictures = zip(self._setups, self.pictures_of(images, "background"), strict=True)
        return [setup.scene(picture, 0.0).picture for setup, picture in pictures]

    def _learn_build(self, sources: Sequence[Source]) -> None:
        """Track the first seconds ahead of time, for the bone lengths."""
        if isinstance(self._method, FusedBodyTracker):
            for frames in zip(*(preview(source, _PREVIEW_S) for source in sources), strict=False):
                self.process(frames)
            self._method.rewind()
            self._heads = self._new_heads()


def _check_method(method: object, samples: object, backgrounds: object) -> None:
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"There is no body method {method!r}. Choose from: {', '.join(_METHODS)}.")
    options = {"samples": samples, "backgrounds": backgrounds}
    if any(value is not None and name not in _METHODS[method] for name, value in options.items()):
        raise InputError(
            "Samples and backgrounds are for the method shape; shape-pure takes samples."
        )
    if samples is not None and not (
        isinstance(samples, Integral) and 1 <= int(samples) <= MAX_SAMPLES
    ):
        raise InputError(f"The number of samples must be 1 to {MAX_SAMPLES}, not {samples!r}.")


def _cameras(
    calibration: FileName | None, views: Sequence[str], turns: int
) -> Sequence[Calibration | None]:
    named = isinstance(views, list | tuple) and all(isinstance(view, str) for view in views)
    if not (named and 1 <= len(views) <= MAX_VIEWS):
        raise InputError(f"The views must be a list of 1 to {MAX_VIEWS} names.")
    if calibration is not None:
        return for_views(read_calibrations(path_of(calibration, "calibration")), views, turns)
    return [None] * len(views)


def _in_step(sources: Sequence[Source]) -> Iterator[list[Frame]]:
    live = any(source.live for source in sources)
    for count, moment in enumerate(zip_longest(*sources)):
        frames = [frame for frame in moment if frame]
        if len(frames) < len(moment):
            raise _unequal(f"view {moment.index(None) + 1} ends after {count} frames")
        apart_s = max(abs(frame.time_s - frames[0].time_s) for frame in frames)
        if apart_s > _OUT_OF_STEP_S and not live:
            raise InputError(
                f"The views are {apart_s:.2f} s out of step after {count} frames. Give them one "
                "frame rate."
            )
        yield frames


def _unequal(detail: str) -> InputError:
    return InputError(f"The views are of unequal length: {detail}. Trim them, or give an end.")
