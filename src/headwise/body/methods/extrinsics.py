"""The poses of several cameras. A calibration states no unit, so the person's size gives it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from headwise._errors import InputError
from headwise.geometry.arrays import Array

_UNITS_MM = (1.0, 10.0, 1000.0)
_NEAREST_MM = 20.0  # between two cameras; a stereo pair would else agree in any smaller unit
_APART_MM = 200.0  # by which two lines of sight to one head may miss each other
_DEPTH_FACTOR = 1.7  # by which a distance that is judged by the person's size may be wrong
_MAX_ANGLE = math.radians(45)  # by which two views may differ on where the person faces
_MAX_DISAGREEMENTS = 45  # frames in which two views show someone, and never in the same place


class PersonObservation(NamedTuple):
    """A person's head and direction, in one camera's axes."""

    head: Array
    left: Array  # a unit vector; it tells two cameras apart that stand equally far


class Extrinsics:
    """The cameras' poses in millimetres, checked against where each camera sees the person.

    `cameras_T_first[k]` is None while view k is not to be used.
    """

    def __init__(self, cameras_T_world: Sequence[Array]) -> None:
        world_T_first = np.linalg.inv(np.vstack([cameras_T_world[0], [0, 0, 0, 1]]))
        self._unscaled = [each @ world_T_first for each in cameras_T_world]
        self.cameras_T_first: list[Array | None] = [
            np.eye(3, 4),
            *[None] * (len(cameras_T_world) - 1),
        ]
        # For each view that has yet to agree with the first, the frames in which it did not.
        self.disagreements = dict.fromkeys(range(1, len(self.cameras_T_first)), 0)

    @property
    def disagreeing(self) -> list[int]:
        """The views that have shown the person, but never where the first view does."""
        return [view for view, frames in self.disagreements.items() if frames]

    def verify(self, observations: Sequence[PersonObservation | None]) -> None:
        """Find the unit in which each view agrees with the first. Raises if one never does."""
        for k in list(self.disagreements):
            first, own = observations[0], observations[k]
            candidates = [self._unscaled[k] * (1, 1, 1, unit) for unit in _UNITS_MM]
            if first and own:
                apart = [each for each in candidates if np.linalg.norm(each[:, 3]) > _NEAREST_MM]
                agreeing = (each for each in apart or candidates if _agree(each, first, own))
                self.cameras_T_first[k] = next(agreeing, None)
                self.disagreements[k] += 1
                if self.cameras_T_first[k] is not None:
                    del self.disagreements[k]
                elif self.disagreements[k] > _MAX_DISAGREEMENTS:
                    raise InputError(mismatch(k))
            elif not self.disagreements[k]:  # assume cameras 50 mm to 50 m apart
                in_mm = np.linalg.norm(candidates[0][:, 3]) > 50
                self.cameras_T_first[k] = candidates[0] if in_mm else candidates[-1]


def mismatch(view: int) -> str:
    return (
        f"The calibration does not match the views: view {view + 1} shows the person elsewhere "
        "than view 1. Check the videos' order, and that they are in step."
    )


def _agree(camera_T_first: Array, first: PersonObservation, own: PersonObservation) -> bool:
    """Whether the two lines of sight meet, at about the distances that each view guessed."""
    if own.left @ camera_T_first[:, :3] @ first.left < math.cos(_MAX_ANGLE):
        return False
    rays = np.column_stack([own.head, -camera_T_first[:, :3] @ first.head])
    # The guesses settle what parallel lines leave open.
    system = np.vstack([rays, _APART_MM * np.eye(2)])
    factors = np.linalg.lstsq(system, np.r_[camera_T_first[:, 3], _APART_MM, _APART_MM], None)[0]
    miss_mm = np.linalg.norm(rays @ factors - camera_T_first[:, 3])
    return bool(
        miss_mm < _APART_MM and 1 / _DEPTH_FACTOR < min(factors) <= max(factors) < _DEPTH_FACTOR
    )
