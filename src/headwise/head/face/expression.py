"""What is measured of one face in one frame."""

from typing import NamedTuple

from headwise.geometry.arrays import Array


class Expression(NamedTuple):
    """A face's state, with the head's pose taken out."""

    weights: Array  # (52,), from 0 to 1, in the order of `names.BLEND_SHAPES`
    gaze_yaw: float  # radians in the head's axes, signed like the head's own angles
    gaze_pitch: float
    landmarks: Array  # (68, 3), in the head's axes and in the usual order, with the expression
