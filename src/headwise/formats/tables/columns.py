"""Our own tables of poses and of skeletons. A header is its format's version: it only grows."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from headwise.body.model import skeleton
from headwise.body.result import BodyReport, Skeleton
from headwise.formats.tables.cells import quoted
from headwise.formats.tables.names import ANGLES, BOX, POSITION, QUATERNION
from headwise.formats.tables.text_format import TextFormat
from headwise.head.pose import Pose, Report

Value = float | str | None
Decimals = Mapping[str, int | None]  # by column; None for a count or a word
_Report = TypeVar("_Report")

COLUMNS: Decimals = {
    **{"frame": None, "time_s": 6, "head": None, "state": None, "confidence": 3},
    **dict.fromkeys(POSITION, 3),
    **dict.fromkeys(ANGLES, 4),
    **dict.fromkeys(QUATERNION, 7),
    **dict.fromkeys(BOX, 2),
}
PHOTO_COLUMNS: Decimals = {**COLUMNS, "file": None}
BODY_COLUMNS: Decimals = {
    **{"frame": None, "time_s": 6, "state": None},
    **{f"{joint}_{axis}": 3 for joint in skeleton.NAMES for axis in POSITION},
    **{"ambiguity": 3, "view": None},
}


def pose_values(pose: Pose) -> list[Value]:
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


def csv_line(values: Sequence[Value], columns: Decimals = COLUMNS) -> str:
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


def _formats(
    columns: Decimals, rows_of: Callable[[_Report], Iterable[list[Value]]]
) -> tuple[TextFormat[_Report], TextFormat[_Report]]:
    return (
        TextFormat([",".join(columns)], lambda r: [csv_line(row, columns) for row in rows_of(r)]),
        TextFormat([], lambda report: [_json_line(row, columns) for row in rows_of(report)]),
    )


def _pose_rows(report: Report) -> Iterable[list[Value]]:
    return map(pose_values, report.poses)


def _photo_csv_lines(report: Report) -> list[str]:
    return [f"{csv_line(pose_values(pose))},{quoted(pose.file or '')}" for pose in report.poses]


def _photo_json_lines(report: Report) -> list[str]:
    return [_json_line([*pose_values(pose), pose.file], PHOTO_COLUMNS) for pose in report.poses]


def _body_rows(report: BodyReport) -> Iterable[list[Value]]:
    return [skeleton_values(report.skeleton)]


CSV, JSONL = _formats(COLUMNS, _pose_rows)
PHOTO_CSV = TextFormat([",".join(PHOTO_COLUMNS)], _photo_csv_lines)
PHOTO_JSONL = TextFormat([], _photo_json_lines)
BODY_CSV, BODY_JSONL = _formats(BODY_COLUMNS, _body_rows)
