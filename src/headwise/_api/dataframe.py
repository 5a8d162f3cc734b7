"""A track as a pandas DataFrame."""

from collections.abc import Iterable
from typing import Any

from headwise._errors import HeadwiseError, InputError
from headwise.body.result import Skeleton
from headwise.formats.tables import columns as table
from headwise.head.pose import Pose


def to_dataframe(track: Iterable[Pose] | Iterable[Skeleton]) -> Any:
    """A pandas DataFrame with the CSV's columns, at full precision. What is unknown is NaN."""
    try:
        import pandas
    except ImportError:
        raise HeadwiseError("A DataFrame needs pandas. Install it: pip install pandas") from None
    items = list(track) if isinstance(track, Iterable) else [track]
    poses = [table.pose_values(item) for item in items if isinstance(item, Pose)]
    bodies = [table.skeleton_values(item) for item in items if isinstance(item, Skeleton)]
    if len(bodies or poses) != len(items):
        raise InputError("A track is poses, as from headwise.track, or skeletons.")
    columns = table.BODY_COLUMNS if bodies else table.COLUMNS
    floats = {name: float for name, decimals in columns.items() if decimals or name == "view"}
    frame = pandas.DataFrame(bodies or poses, columns=list(columns)).astype(floats)
    files = [item.file for item in items if isinstance(item, Pose)]
    return frame.assign(file=files) if any(files) else frame
