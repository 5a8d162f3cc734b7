"""The tracker of a live session, which the page can restart and reconfigure."""

from typing import Any

import numpy as np

from headwise._errors import InputError
from headwise.body.methods.extrinsics import Extrinsics
from headwise.body.methods.fused.tracker import FusedBodyTracker
from headwise.body.model.storage import read_model
from headwise.body.result import BodyReport
from headwise.geometry.arrays import Array
from headwise.head.pose import Pose, Report
from headwise.pipeline.heads import HeadPipeline
from headwise.pipeline.methods import CHOICE_S
from headwise.sources.source import Frame


class LiveTracker:
    """A head pipeline and an optional body tracker, started automatically or by hand."""

    def __init__(self, *, mirrored: bool) -> None:
        self.mirrored = mirrored
        self.pipeline: HeadPipeline | None = None  # None until the next `start`
        self.manual_method = ""  # the method that a manual start runs; empty after any other
        self._body: FusedBodyTracker | None = None
        self._size = (0, 0)  # of the latest frame, once it is upright
        self._latest: Report | None = None
        self._choice: tuple[Array, float] | None = None  # a pixel, and when it is given up
        self._method, self._rest_requested = "", False

    def start(self, method: str, box: Any, points: Any, **options: Any) -> None:
        """Start afresh, by hand if there is a box or points. The options are a `Tracker`'s.

        A manual start may need another method than the one asked for, and then runs that.
        """
        box_px, points_px = self._in_pixels(box, points)
        if points is not None:
            method = "klt"
        elif box is not None and method == "fused":
            method = "mesh"
        self.pipeline = HeadPipeline.from_options(
            method, mirrored=self.mirrored, start_box=box_px, start_points=points_px, **options
        )
        self.manual_method = "" if box is None and points is None else method
        self._method, self._body, self._choice = method, None, None

    def choose(self, point: Any) -> None:
        """Turn to the person at a point, which is in fractions of the preview."""
        assert self.pipeline
        assert self._latest
        shares: list[Any] = point if isinstance(point, list) and len(point) == 2 else [None]
        if not all(type(share) in (int, float) and 0 <= share <= 1 for share in shares):
            raise InputError("A point is two numbers from 0 to 1.")
        pixel, scene = np.multiply(shares, self._size) - 0.5, self._latest.scene
        followed = _covers(self._latest.poses[0], pixel)
        self._choice = None if followed else (pixel, scene.time_s + CHOICE_S)
        if not followed or self._method == "fused":  # the others would start again for nothing
            self.pipeline.choose(*scene.picture.from_original(pixel).tolist())

    def reached_choice(self, report: Report) -> bool:
        """True once, when a chosen person takes over. A stray click thus recentres no game."""
        if self._choice is None:
            return False
        pixel, until_s = self._choice
        if reached := _covers(report.poses[0], pixel):
            self._body = None
        if reached or report.scene.time_s > until_s:
            self._choice = None
        return reached

    def rest(self) -> None:
        """Take the next frame's face for the resting one. May be called from any thread."""
        self._rest_requested = True

    def track_head(self, frame: Frame, *, face: bool) -> Report:
        assert self.pipeline
        self.pipeline.expression = face
        if self._rest_requested:
            self._rest_requested = False
            if face:  # or it would take effect at some unknown later moment
                self.pipeline.rest()
        report = self._latest = self.pipeline.process(*frame)
        shown = report.scene.picture.original
        self._size = shown.width, shown.height
        return report

    def track_body(self, head: Report, *, enabled: bool) -> BodyReport:
        if not enabled:
            self._body = None
        elif self._body is None:
            self._body = FusedBodyTracker(read_model(None), Extrinsics([np.eye(3, 4)]))
        return BodyReport(head, self._body.update([head]) if self._body else None)

    def _in_pixels(self, box: Any, points: Any) -> tuple[Array | None, Array | None]:
        """From fractions of the preview, which shows mirrored footage flipped back."""
        size = np.array(self._size)
        try:
            box_px = None if box is None else np.array(box, float) * np.tile(size, 2)
            points_px = None if points is None else np.array(points, float) * size
            if self.mirrored and box_px is not None:
                box_px[..., 0] = size[0] - 1 - box_px[..., 0] - box_px[2]
            if self.mirrored and points_px is not None:
                points_px[..., 0] = size[0] - 1 - points_px[..., 0]
        except (TypeError, ValueError, OverflowError, IndexError):
            raise InputError("A start is a box of four numbers, or pairs of numbers.") from None
        return box_px, points_px


def _covers(pose: Pose, pixel: Array) -> bool:
    """Whether a pixel is on the head or close by. A lost head's box is NaN, and covers none."""
    box = np.array([pose.u_px, pose.v_px, pose.width_px, pose.height_px], float)
    return bool((np.abs(pixel - box[:2]) < 0.6 * box[2:]).all())
