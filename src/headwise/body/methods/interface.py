"""What every body method takes and gives."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.estimate import Estimate, Outline
from headwise.head.model.mesh import CENTRE_MM
from headwise.head.pose import Report


class Body(NamedTuple):
    """One frame's estimate of an upper body."""

    joints: Array  # (12, 3), in the first camera's axes
    ambiguity: float
    view: int  # the least ambiguous
    outline: Array | None = None  # (100, 3), if the method fits one in the first view


class BodyMethod(Protocol):
    """A tracker of one body in one or more views."""

    @property
    def unused_views(self) -> Sequence[int]:
        """The views that were left out, because they contradict the calibration."""

    def update(self, heads: Sequence[Report]) -> Body | None:
        """The body in one moment's views, whose heads are tracked; None while nobody is seen."""


def head_centre(report: Report) -> Array | None:
    """The head's centre by the scene's focal length, even if its tracker estimates another."""
    found, camera = report.found[0], report.scene.camera
    if isinstance(found, Estimate):
        focal_ratio = camera.fx / (found.camera or camera).fx
        return found.camera_T_head @ (*CENTRE_MM, 1.0) * (1, 1, focal_ratio)
    if isinstance(found, Outline):
        return camera.rays(np.array(found[:2])) * (found.position_mm[2] + CENTRE_MM[2])
    return None
