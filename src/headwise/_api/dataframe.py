"""A track as a pandas DataFrame."""

from collections.abc import Iterable
from typing import Any

from headwise._errors import HeadwiseError, InputError
from headwise.body.result import Skeleton
from headwise.formats.tables import columns as table
from headwise.head.pose import Pose


def to_dataframe(
    track: Iterable[Pose] | Iterable[Skeleton], *, face: bool = False, landmarks: bool = False
) -> Any:
    """A pandas DataFrame with the CSV's columns, at full precision. What is unknown is NaN.

    It has the columns of the face and of the landmarks if any pose has their values. `face` and
    `landmarks` add them regardless, so that a track in which nobody was found has them too.
    """
    try:
        import pandas
    except ImportError:
        raise HeadwiseError("A DataFrame needs pandas. Install it: pip install pandas") from None
    items = list(track) if isinstance(track, Iterable) else [track]
    poses = [item for item in items if isinstance(item, Pose)]
    bodies = [table.skeleton_values(item) for item in items if isinstance(item, Skeleton)]
    if len(bodies or poses) != len(items):
        raise InputError("A track is poses, as from headwise.track, or skeletons.")
    layout = table.PoseTable(
        photos=any(pose.file for pose in poses),
        face=face or any(pose.face for pose in poses),
        landmarks=landmarks or any(pose.landmarks_px for pose in poses),
    )
    columns = table.BODY_COLUMNS if bodies else layout.columns
    floats = {name: float for name, decimals in columns.items() if decimals or name == "view"}
    frame = pandas.DataFrame(bodies or list(map(layout.values, poses)), columns=list(columns))
    # Converting leaves a block for each column, and pandas warns of over a hundred.
    return frame.astype(floats).copy()
