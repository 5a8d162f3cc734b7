"""Our own tables of poses and of skeletons. A header is its format's version: it only grows."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

from headwise.body.model import skeleton
from headwise.body.result import BodyReport, Skeleton
from headwise.formats.tables.cells import quoted
from headwise.formats.tables.names import ANGLES, BOX, POSITION, QUATERNION
from headwise.formats.tables.text_format import TextFormat
from headwise.head.face.names import BLEND_SHAPES, GAZE, LANDMARKS
from headwise.head.pose import Pose, Report

Value = float | str | None
Decimals = Mapping[str, int | None]  # by column; None for a count or a word
_Report = TypeVar("_Report")
_RowsOf = Callable[[_Report], Iterable[list[Value]]]

COLUMNS: Decimals = {
    **{"frame": None, "time_s": 6, "head": None, "state": None, "confidence": 3},
    **dict.fromkeys(POSITION, 3),
    **dict.fromkeys(ANGLES, 4),
    **dict.fromkeys(QUATERNION, 7),
    **dict.fromkeys(BOX, 2),
}
_FACE_COLUMNS: Decimals = {**dict.fromkeys(BLEND_SHAPES, 3), **dict.fromkeys(GAZE, 2)}
_LANDMARK_COLUMNS: Decimals = {
    f"landmark_{number}_{axis}_px": 2 for number in range(LANDMARKS) for axis in "uv"
}
BODY_COLUMNS: Decimals = {
    **{"frame": None, "time_s": 6, "state": None},
    **{f"{joint}_{axis}": 3 for joint in skeleton.NAMES for axis in POSITION},
    **{"ambiguity": 3, "view": None},
}


def _pose_values(pose: Pose) -> list[Value]:
    return [
        *(pose.frame, pose.time_s, pose.head, str(pose.state), pose.confidence),
        *(pose.position_mm or (None,) * 3),
        *(pose.yaw_deg, pose.pitch_deg, pose.roll_deg),
        *(pose.quat_xyzw or (None,) * 4),
        *(pose.u_px, pose.v_px, pose.width_px, pose.height_px),
    ]


def skeleton_values(body: Skeleton) -> list[Value]:
    points = body.joints_mm.values() if body.joints_mm else [(None,) * 3] * skeleton.COUNT
    coordinates = [value for point in points for value in point]
    return [body.frame, body.time_s, str(body.state), *coordinates, body.ambiguity, body.view]


def csv_line(values: Sequence[Value], columns: Decimals) -> str:
    return ",".join(
        "" if value is None else str(value) if decimals is None else f"{value:z.{decimals}f}"
        for value, decimals in zip(values, columns.values(), strict=True)
    )


def _json_line(values: Sequence[Value], columns: Decimals) -> str:
    return json.dumps(
        {
            name: round(value, decimals) if isinstance(value, float) else value
            for value, (name, decimals) in zip(values, columns.items(), strict=True)
        }
    )


class PoseTable(NamedTuple):
    """Which groups of columns a table of poses has after the usual ones."""

    photos: bool = False
    face: bool = False
    landmarks: bool = False

    @property
    def columns(self) -> Decimals:
        groups = zip(({"file": None}, _FACE_COLUMNS, _LANDMARK_COLUMNS), self, strict=True)
        return {**COLUMNS, **dict(item for group, has in groups if has for item in group.items())}

    def values(self, pose: Pose, name_as: Callable[[str], str] = str) -> list[Value]:
        values = _pose_values(pose)
        if self.photos:
            values.append(pose.file and name_as(pose.file))
        if self.face:
            values += pose.face.values() if pose.face else [None] * len(_FACE_COLUMNS)
        if self.landmarks:
            values += chain(*pose.landmarks_px or [(None, None)] * LANDMARKS)
        return values

    def csv(self) -> TextFormat[Report]:
        return _csv(self.columns, lambda report: (self.values(p, quoted) for p in report.poses))

    def json_lines(self) -> TextFormat[Report]:
        return _json_lines(self.columns, lambda report: map(self.values, report.poses))


def _csv(columns: Decimals, rows_of: _RowsOf[_Report]) -> TextFormat[_Report]:
    return TextFormat([",".join(columns)], lambda r: [csv_line(row, columns) for row in rows_of(r)])


def _json_lines(columns: Decimals, rows_of: _RowsOf[_Report]) -> TextFormat[_Report]:
    return TextFormat([], lambda report: [_json_line(row, columns) for row in rows_of(report)])


def _body_rows(report: BodyReport) -> Iterable[list[Value]]:
    return [skeleton_values(report.skeleton)]


CSV = PoseTable().csv()
BODY_CSV, BODY_JSONL = _csv(BODY_COLUMNS, _body_rows), _json_lines(BODY_COLUMNS, _body_rows)
