"""The engine for heads: camera set-up, a tracking method, expressions, and pose filters."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import starmap
from numbers import Real
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from headwise._errors import InputError
from headwise.geometry.camera import Camera
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Found, Scene
from headwise.head.filtering.pose_filter import FilteredFrame, PoseFilter, rts_smoothed
from headwise.head.pose import Report
from headwise.imaging.picture import Picture
from headwise.pipeline.camera_setup import CameraSetup, FileName, read_calibration
from headwise.pipeline.conflicts import check_face, check_gallery
from headwise.pipeline.methods import Controllable, FindHeads, Rewindable, method_named
from headwise.sources.photos import Photograph, Photos
from headwise.sources.preview import preview
from headwise.sources.source import Source

if TYPE_CHECKING:
    from headwise.head.expression.faces import Faces
    from headwise.pipeline.first_start import FirstStart

DEFAULT_STEADINESS = 0.5  # of `fused`; the papers' methods are left unfiltered
_PREVIEW_S = 60.0  # a map changes little after this, and no row is written meanwhile


class HeadPipeline:
    """Turns the frames of one video into reports."""

    def __init__(
        self,
        setup: CameraSetup,
        find_heads: FindHeads,
        heads: int = 1,
        steadiness: float = DEFAULT_STEADINESS,
        *,
        face: bool = False,
        landmarks: bool = False,
    ) -> None:
        self._setup, self._find_heads, self.steadiness = setup, find_heads, steadiness
        self._filters = [PoseFilter() for _ in range(heads)]
        self._frame, self._time_s = 0, -math.inf
        self._faces: Faces | None = None  # built when first asked for
        self._face, self._landmarks, self.expression = face, landmarks, face or landmarks

    @classmethod
    def from_options(
        cls,
        method: str = "fused",
        *,
        heads: int = 1,
        steadiness: float | None = None,
        camera: Camera | None = None,
        fov_deg: float | None = None,
        calibration: FileName | None = None,
        camera_name: str | None = None,
        camera_tilt_deg: float = 0.0,
        mirrored: bool = False,
        rotate_deg: int = 0,
        region: ArrayLike | None = None,
        gallery: bool = False,
        start_box: ArrayLike | None = None,
        start_points: ArrayLike | None = None,
        face: bool = False,
        landmarks: bool = False,
        expression: bool = False,
        extend: Callable[[FindHeads], FindHeads] | None = None,
        first_start: "FirstStart | None" = None,
    ) -> "HeadPipeline":
        """Check a user's options, which `headwise.Tracker` describes.

        `expression` reads the faces for a sink, and adds nothing to the poses. `extend` wraps the
        method. Without `first_start`, this process compiles whatever is not in the cache.
        """
        check_face(method, face, landmarks)
        described = read_calibration(calibration, camera_name, rotate_deg)
        setup = CameraSetup(
            camera, fov_deg, described, camera_tilt_deg, mirrored, rotate_deg, region
        )
        manual_start = ManualStart.checked(
            start_box, start_points, calibrated=setup.calibrated, mirrored=mirrored
        )
        if steadiness is None:
            steadiness = DEFAULT_STEADINESS if method == "fused" else 0.0
        check_steadiness(steadiness)  # before a method spends time on compiling
        if gallery:
            chosen = region is not None or manual_start is not None
            check_gallery(method, heads, lens=setup.calibrated, chosen=chosen)
        find_heads = method_named(
            method, manual_start, heads,
            gallery=gallery, face=face or landmarks or expression, first_start=first_start,
        )  # fmt: skip
        find_heads = extend(find_heads) if extend else find_heads
        pipeline = cls(setup, find_heads, heads, steadiness, face=face, landmarks=landmarks)
        pipeline.expression |= expression
        return pipeline

    @property
    def steadiness(self) -> float:
        return self._steadiness

    @steadiness.setter
    def steadiness(self, value: float) -> None:
        check_steadiness(value)
        self._steadiness: float = float(value)

    @property
    def expression(self) -> bool:
        """Whether estimates get an `expression`. It may be changed between frames."""
        return self._expression

    @expression.setter
    def expression(self, wanted: bool) -> None:
        if wanted and self._faces is None:
            from headwise.head.expression.faces import Faces  # heads alone need not load it

            self._faces = Faces()
        self._expression: bool = bool(wanted)

    def rest(self) -> None:
        """Between frames: take the next frame's faces for resting ones."""
        if self._faces:
            self._faces.rest()

    def choose(self, u: float, v: float) -> None:
        """Between frames: make the face at this pixel of the scene the first head."""
        assert isinstance(self._find_heads, Controllable)
        self._find_heads.choose(u, v)

    def process(self, picture: Picture, time_s: float, number: int | None = None) -> Report:
        """Track the next frame. Without a number, it follows the one before."""
        frame, scene, heads = self._filtered(picture, time_s, number)
        return self._with_faces(Report.of(frame, scene, [head.found for head in heads]))

    def run(self, source: Source, *, smooth: bool = False) -> Iterator[Report]:
        """Track every frame of a source."""
        if isinstance(source, Photos):
            return map(self._alone, source.photographs())
        if not smooth:
            return starmap(self.process, source)
        if source.live:
            raise InputError("Smoothing looks ahead, so it needs a file. Raise the steadiness.")
        if self._steadiness == 0:
            raise InputError("Smoothing needs a steadiness above 0. Try 0.5.")
        return self._with_hindsight(source)

    def _alone(self, photograph: Photograph) -> Report:
        """Track an image as the first frame of a video of its own."""
        (picture, time_s, number), name, readable, focal_px = photograph
        scene = Scene(picture, Camera.from_fov(picture.width, picture.height), 0.0)
        found: Sequence[Found] = [None] * len(self._filters)
        if readable:
            assert isinstance(self._find_heads, Controllable)
            self._find_heads.reset()
            if self._faces:
                self._faces.forget()
            try:
                found = self._find(scene := self._setup.scene(picture, 0.0, focal_px))
            except InputError as error:  # the calibration, or a box, does not fit this image
                raise InputError(f"{name}: {error}") from None
        report = self._with_faces(Report.of(number or 0, scene._replace(time_s=time_s), found))
        return report._replace(poses=tuple(replace(pose, file=name) for pose in report.poses))

    def _with_hindsight(self, source: Source) -> Iterator[Report]:
        """Learn the heads, their resting faces and the lens from a preview, and then track."""
        if isinstance(self._find_heads, Rewindable):
            for picture, time_s, _ in preview(source, _PREVIEW_S):
                self._find(self._setup.scene(picture, time_s))
            self._find_heads.rewind()
        yield from map(self._with_faces, rts_smoothed(starmap(self._filtered, source)))

    def _filtered(self, picture: Picture, time_s: float, number: int | None) -> FilteredFrame:
        if not (isinstance(time_s, float | Real) and math.isfinite(time_s)):
            raise InputError(f"The timestamp must be a finite number of seconds, not {time_s!r}.")
        if time_s < self._time_s:
            raise InputError(
                f"The timestamp runs backwards, from {self._time_s} s to {time_s} s. "
                "Pass frames in order, and use a new Tracker for a new video."
            )
        scene = self._setup.scene(picture, float(time_s))
        heads = [
            pose_filter.update(found, scene.time_s, self._steadiness)
            for pose_filter, found in zip(self._filters, self._find(scene), strict=True)
        ]
        frame = self._frame if number is None else number
        self._frame, self._time_s = frame + 1, scene.time_s
        return FilteredFrame(frame, scene, heads)

    def _find(self, scene: Scene) -> Sequence[Found]:
        """Faces are read at the measured pose: a filtered one lags behind the picture."""
        found = self._find_heads(scene)
        return self._faces(scene, found) if self._faces and self._expression else found

    def _with_faces(self, report: Report) -> Report:
        if not (self._face or self._landmarks):
            return report
        return report.with_faces(face=self._face, landmarks=self._landmarks)


def check_steadiness(value: float) -> None:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= value <= 1):
        raise InputError(f"The steadiness must be from 0 to 1, not {value!r}.")
