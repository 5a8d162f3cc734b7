"""A pose track as keys that a player can interpolate linearly."""

import math
from array import array

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Floats, Mask
from headwise.geometry.focal import rescaled_pose
from headwise.head.pose import Pose

_WIDTH = 9  # time in seconds, position in millimetres, quaternion xyzw, focal length


class AnimationKeys:
    """The keys of a head's animation, collected frame by frame."""

    def __init__(self) -> None:
        self._values = array("f")
        self._holding = False  # the last key only repeats the one before it

    def add(self, pose: Pose, focal: float = 1.0) -> None:
        """A tracked frame adds a key. A run of other frames shares one, which holds the pose."""
        if pose.position_mm and pose.quat_xyzw:
            if self._holding:  # the hold must survive even if this frame shares its time
                before = np.nextafter(np.float32(pose.time_s), np.float32(0))
                self._values[-_WIDTH] = min(self._values[-_WIDTH], float(before))
            self._values.extend((pose.time_s, *pose.position_mm, *pose.quat_xyzw, focal))
            self._holding = False
        elif self._values:
            if not self._holding:
                self._values.extend(self._values[-_WIDTH:])
            self._values[-_WIDTH], self._holding = pose.time_s, True

    def arrays(self, focal: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """Strictly increasing times (n,), positions (n, 3) and quaternions (n, 4).

        A key that was found through another focal length moves, so that its image stays.
        """
        keys = np.frombuffer(self._values, np.float32).reshape(-1, _WIDTH)
        keys = keys[last_of_each_time(keys[:, 0])]
        times, positions, quaternions = keys[:, 0], keys[:, 1:4], keys[:, 4:8]
        for k in np.flatnonzero(keys[:, 8] != np.float32(focal)):
            rotation = rigid.rotation_from_quaternion(quaternions[k].tolist())
            pose = rescaled_pose(
                rigid.pose_from(rotation, positions[k]), math.log(focal / keys[k, 8])
            )
            positions[k], quaternions[k] = pose[:, 3], rigid.quaternion_xyzw(pose)
        # q and −q are one rotation, but a player may take the long way between hemispheres.
        flips = (quaternions[1:] * quaternions[:-1]).sum(1) < 0
        quaternions[1:][np.logical_xor.accumulate(flips)] *= -1
        return times, positions, quaternions


def last_of_each_time(times: Floats) -> Mask:
    """Which keys to keep so that their times increase strictly, as glTF requires."""
    earliest = np.minimum.accumulate(times[::-1])[::-1]  # of each key and all after it
    return np.diff(earliest, append=np.inf) > 0
