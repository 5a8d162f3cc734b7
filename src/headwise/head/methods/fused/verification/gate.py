"""The χ² test of whether the network's pose and the aligned pose can both be right."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.methods.fused.alignment.aligner import Alignment
from headwise.head.methods.fused.keyframes.map import KeyframeMap
from headwise.head.methods.fused.keyframes.normal_equations import PoseMeasurement
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.verification.network_error import (
    pose_covariance,
    rotation_variance,
)

_REGULARISER = np.diag([1.0] * 3 + [1e-4] * 3)  # keeps an alignment of few patches invertible


class Outcome(Enum):
    """What an observation says of an aligned pose."""

    CONFIRMS = auto()
    CONTRADICTS = auto()
    INCONCLUSIVE = auto()  # it disagrees, but the face is too unclear or too far turned to tell


class Verdict(NamedTuple):
    """The result of the gate."""

    outcome: Outcome
    innovation: float  # the squared difference of rotation, over its usual value
    measurement: PoseMeasurement  # the observation, for the map
    step: Array  # from the aligned pose to the weighted mean of the two


def judge(
    observation: FaceObservation, alignment: Alignment, keyframes: KeyframeMap, settings: Settings
) -> Verdict:
    gate, errors = settings.gate, settings.network_error
    step = rigid.step_between(alignment.camera_T_head, observation.camera_T_head)
    # The network's error grows with the true view angle, and either estimate of that may be right.
    # The map is cautious with the larger one. The test is strict with the smaller one, but trusts
    # a good alignment's: the network reads a steep nod as a slight one, and is sure of it.
    smaller, larger = sorted((observation.view_angle, alignment.view_angle))
    qualities = gate.doubtful_quality, gate.trusted_quality
    angle = float(np.interp(alignment.quality, qualities, (smaller, alignment.view_angle)))
    network = pose_covariance(observation, angle, errors)
    growth = rotation_variance(larger, errors) / rotation_variance(angle, errors)
    aligned = keyframes.pose_covariance(int(alignment.keyframes[0]))
    information = alignment.information / settings.alignment.information_gain
    aligned = aligned + np.linalg.inv(information + _REGULARISER)

    weighted = np.linalg.solve(network + aligned, step)
    if step @ weighted < gate.threshold:
        outcome = Outcome.CONFIRMS
    elif observation.sure and observation.view_angle < gate.contradiction_angle:
        outcome = Outcome.CONTRADICTS
    else:
        outcome = Outcome.INCONCLUSIVE
    usual = gate.usual_share**2 * 3 * rotation_variance(observation.view_angle, errors)
    innovation = min(float(step[:3] @ step[:3]) / usual, gate.max_innovation)
    return Verdict(outcome, innovation, PoseMeasurement(step, network * growth), aligned @ weighted)
