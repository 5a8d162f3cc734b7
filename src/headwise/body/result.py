"""The body in one frame, as users see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from headwise.body.methods.interface import Body
from headwise.body.model.skeleton import NAMES
from headwise.head.estimate import Scene
from headwise.head.pose import Pose, Report, State, levelled

Point = tuple[float, float, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class Skeleton:
    """One upper body in one frame, in the first camera's axes. While it is lost, all is None."""

    frame: int
    time_s: float
    head: Pose  # from the first view; it has a state of its own
    state: State = State.LOST
    ambiguity: float | None = None  # 0 to 1: how often a similar picture has another skeleton
    view: int | None = None  # the number of the least ambiguous view
    _points: tuple[Point, ...] | None = field(default=None, repr=False)

    @property
    def joints_mm(self) -> Mapping[str, Point] | None:
        """x, y and z by name, such as "left_wrist"."""
        return None if self._points is None else dict(zip(NAMES, self._points, strict=True))


class BodyReport(NamedTuple):
    """One frame's results for a body, and for its head."""

    head: Report  # of the first view
    body: Body | None

    @property
    def scene(self) -> Scene:
        return self.head.scene

    @property
    def state(self) -> State:
        return State.LOST if self.body is None else State.TRACKING

    @property
    def skeleton(self) -> Skeleton:
        pose, body = self.head.poses[0], self.body
        if body is None:
            return Skeleton(frame=pose.frame, time_s=pose.time_s, head=pose)
        return Skeleton(
            frame=pose.frame,
            time_s=pose.time_s,
            head=pose,
            state=State.TRACKING,
            ambiguity=body.ambiguity,
            view=body.view,
            _points=tuple(map(tuple, levelled(body.joints.T, self.scene.tilt).T.tolist())),
        )
