"""The result for one frame, as users see it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.estimate import Estimate, Found, Outline, Scene
from headwise.head.face.names import BLEND_SHAPES, GAZE

_FACE_INDEX = {name: k for k, name in enumerate((*BLEND_SHAPES, *GAZE))}


class State(StrEnum):
    """How much is known of a head in one frame, from the most to the least."""

    TRACKING = "tracking"  # the full pose is known
    FOLLOWING = "following"  # the head's place is known, its rotation is not
    LOST = "lost"


class Face(Mapping[str, float]):
    """A face's expression and gaze in one frame. Read it as `face["jawOpen"]` or `face.jawOpen`.

    It is an immutable mapping. ARKit's 52 blend shapes come first, each from 0 to 1, with left
    being the person's own. `gaze_yaw_deg` and `gaze_pitch_deg` follow, in the head's axes and
    signed like its angles.
    """

    __slots__ = ("_values",)

    def __init__(self, values: Iterable[float]) -> None:
        self._values = tuple(values)

    def __getitem__(self, name: str) -> float:
        return self._values[_FACE_INDEX[name]]

    def __getattr__(self, name: str) -> float:
        if name not in _FACE_INDEX:
            raise AttributeError(f"A face has no value {name!r}.", name=name, obj=self)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_FACE_INDEX)

    def __len__(self) -> int:
        return len(_FACE_INDEX)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __hash__(self) -> int:
        return hash(self._values)

    def __reduce__(self) -> tuple[type["Face"], tuple[tuple[float, ...]]]:
        return Face, (self._values,)

    def __repr__(self) -> str:
        """Only what is not at rest, which is a few of the 54 values."""
        shown = (f"{name}={value:.2f}" for name, value in self.items() if round(value, 2))
        return f"Face({', '.join(shown)})"


@dataclass(frozen=True, slots=True, kw_only=True)
class Pose:
    """One head in one frame. What the state leaves unknown is None.

    Camera axes: x right, y down, z forward. The head's origin is midway between the eyes, and its
    rotation R = Ry(yaw) · Rx(pitch) · Rz(roll) is the identity when it faces the image plane.
    """

    frame: int
    time_s: float
    head: int = 0
    state: State = State.LOST
    confidence: float = 0.0
    position_mm: tuple[float, float, float] | None = None
    yaw_deg: float | None = None  # positive to the person's own right
    pitch_deg: float | None = None  # positive looking down
    roll_deg: float | None = None  # positive towards their left shoulder
    quat_xyzw: tuple[float, float, float, float] | None = None
    u_px: float | None = None  # the centre and size of the head in the upright image
    v_px: float | None = None
    width_px: float | None = None
    height_px: float | None = None
    file: str | None = None  # the image's name, if it is tracked with `photos`
    face: Face | None = None  # the expression and the gaze, if it is tracked with `face`
    landmarks_px: tuple[tuple[float, float], ...] | None = None  # 68 × (u, v), with `landmarks`

    @property
    def rotation(self) -> Array | None:
        """The 3×3 matrix that takes the head's axes to the camera's."""
        return None if self.quat_xyzw is None else rigid.rotation_from_quaternion(self.quat_xyzw)


class Report(NamedTuple):
    """One frame's results: for each head, its public pose and the estimate behind it."""

    scene: Scene
    poses: tuple[Pose, ...]
    found: Sequence[Found]

    @classmethod
    def of(cls, frame: int, scene: Scene, found: Sequence[Found]) -> "Report":
        poses = [describe(frame, scene, each, head) for head, each in enumerate(found)]
        return cls(scene, tuple(poses), found)

    @property
    def state(self) -> State:
        """That of the head of which most is known."""
        return next(state for state in State if any(pose.state is state for pose in self.poses))

    def with_faces(self, *, face: bool, landmarks: bool) -> "Report":
        """The same, with what is asked for of each estimate's expression in its pose."""
        poses = (
            replace(
                pose,
                face=_face_of(found) if face else None,
                landmarks_px=_landmarks_px(found, self.scene) if landmarks else None,
            )
            if isinstance(found, Estimate)
            else pose
            for pose, found in zip(self.poses, self.found, strict=True)
        )
        return self._replace(poses=tuple(poses))


def gaze_direction(face: Face) -> Array:
    """A unit vector in the head's axes, in which the face looks along −z."""
    yaw, pitch = (math.radians(face[name]) for name in GAZE)
    return -rigid.rotation_from_angles(yaw, pitch, 0.0)[:, 2]


def levelled(columns: Array, tilt: float) -> Array:
    """Directions or points (3, n), from a tilted camera's axes into the room's."""
    return rigid.rotation_from_angles(0.0, -tilt, 0.0) @ columns if tilt else columns


def describe(frame: int, scene: Scene, estimate: Found, head: int = 0) -> Pose:
    time_s = scene.time_s
    if estimate is None:
        return Pose(frame=frame, time_s=time_s, head=head)
    if isinstance(estimate, Outline):
        place = _as_given(estimate, scene)._asdict()
        return Pose(frame=frame, time_s=time_s, head=head, state=State.FOLLOWING, **place)
    level_T_head = levelled(estimate.camera_T_head, scene.tilt)
    yaw, pitch, roll = rigid.angles_from_rotation(level_T_head)
    outline = Outline.of(
        estimate.camera_T_head, estimate.camera or scene.camera, estimate.confidence
    )
    u, v, width, height, position, confidence = _as_given(outline, scene)
    return Pose(
        frame=frame,
        time_s=time_s,
        head=head,
        state=State.TRACKING,
        confidence=confidence,
        position_mm=position,
        yaw_deg=math.degrees(yaw),
        pitch_deg=math.degrees(pitch),
        roll_deg=math.degrees(roll),
        quat_xyzw=rigid.quaternion_xyzw(level_T_head),
        u_px=u,
        v_px=v,
        width_px=width,
        height_px=height,
    )


def _face_of(estimate: Estimate) -> Face | None:
    if (expression := estimate.expression) is None:
        return None
    gaze_deg = math.degrees(expression.gaze_yaw), math.degrees(expression.gaze_pitch)
    return Face([*expression.weights.tolist(), *gaze_deg])


def _landmarks_px(estimate: Estimate, scene: Scene) -> tuple[tuple[float, float], ...] | None:
    if estimate.expression is None:
        return None
    points = rigid.transform(estimate.camera_T_head, estimate.expression.landmarks)
    pixels = scene.picture.to_original((estimate.camera or scene.camera).project(points))
    return tuple(map(tuple, pixels.tolist()))


def _as_given(outline: Outline, scene: Scene) -> Outline:
    """In the pixels of the picture as it was filmed, and in the room's axes."""
    if scene.tilt:
        x, y, z = levelled(np.array(outline.position_mm), scene.tilt).tolist()
        outline = outline._replace(position_mm=(x, y, z))
    if scene.picture is scene.picture.original:
        return outline
    steps = np.array([(0, 0), (-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5)])
    points = scene.picture.to_original(outline[:2] + steps * outline[2:4])
    (u, v), (left, _), (right, _), (_, top), (_, bottom) = points.tolist()
    return outline._replace(u_px=u, v_px=v, width_px=right - left, height_px=bottom - top)
