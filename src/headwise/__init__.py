"""Six-degree-of-freedom head pose from any webcam or video.

    for pose in headwise.track("talk.mp4"):
        print(pose.time_s, pose.state, pose.yaw_deg, pose.position_mm)

The names below are the whole public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from headwise._errors import (
    HeadwiseError,
    HeadwiseWarning,
    InputError,
    ModelError,
    OutputError,
    SourceError,
)

if TYPE_CHECKING:
    from headwise._api.body import BodyTracker, track_body
    from headwise._api.dataframe import to_dataframe
    from headwise._api.track import track
    from headwise._api.tracker import Tracker
    from headwise.body.result import Skeleton
    from headwise.geometry.camera import Camera
    from headwise.head.pose import Face, Pose, State

__version__ = "0.1.0.dev0"
__all__ = [
    "BodyTracker",
    "Camera",
    "Face",
    "HeadwiseError",
    "HeadwiseWarning",
    "InputError",
    "ModelError",
    "OutputError",
    "Pose",
    "Skeleton",
    "SourceError",
    "State",
    "Tracker",
    "to_dataframe",
    "track",
    "track_body",
]

# Loaded on first use, so that `headwise --help` need not wait for Numba.
_HOMES = {
    "BodyTracker": "_api.body",
    "Camera": "geometry.camera",
    "Face": "head.pose",
    "Pose": "head.pose",
    "Skeleton": "body.result",
    "State": "head.pose",
    "Tracker": "_api.tracker",
    "to_dataframe": "_api.dataframe",
    "track": "_api.track",
    "track_body": "_api.body",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'headwise' has no attribute {name!r}")
    return getattr(import_module(f"headwise.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
