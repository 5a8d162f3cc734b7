"""Run every kernel once on a blank frame, so that compiling never stalls a real one."""

from functools import cache

import numpy as np

from headwise.geometry import rigid
from headwise.head.detection.landmark_pose import view_angle
from headwise.head.estimate import blank_scene
from headwise.head.methods.ellipse import follower
from headwise.head.methods.fused.alignment.aligner import Aligner
from headwise.head.methods.fused.easing import Easing
from headwise.head.methods.fused.keyframes.map import KeyframeMap
from headwise.head.methods.fused.keyframes.normal_equations import PoseMeasurement
from headwise.head.methods.fused.settings import Settings
from headwise.head.model.mesh import mean_head
from headwise.head.model.shapes import EXPRESSIONS
from headwise.imaging.pyramid import Pyramid

# A map that is too small makes the third keyframe replace the second.
_SETTINGS = Settings().changed(map={"max_keyframes": 2, "neighbours": 1})
_POSE = rigid.pose_from(np.eye(3), np.array([0.0, 0.0, 500.0]))


@cache
def warm_up_adjustment() -> None:
    keyframes, measurement = _empty_map(), PoseMeasurement(np.zeros(6), np.eye(6))
    pyramid = Pyramid()
    pyramid.viewports[:] = 1, 1, 0, 0, 0, 0, 0, 0  # nothing is in view
    for _ in range(3):
        keyframes.insert(pyramid, _POSE, np.zeros(EXPRESSIONS), measurement, 0.0)
    keyframes.refine(0)
    keyframes.pose_covariance(0)


@cache
def warm_up_alignment() -> None:
    keyframes, aligner = _empty_map(), Aligner(_SETTINGS)
    first = keyframes.store.append()
    keyframes.store.poses[first] = _POSE
    aligner.sample(blank_scene(), _POSE)
    alignment = aligner.align(keyframes, _POSE)
    keyframes.record_use(alignment.keyframes, alignment.qualities, 0.0)
    Easing(_SETTINGS.easing).advance(_POSE, np.zeros(6), 0.0)
    rigid.step_between(_POSE, rigid.moved(_POSE, np.zeros(6)))
    view_angle(_POSE)


JOBS = warm_up_adjustment, warm_up_alignment, follower.warm_up  # the slowest to compile first


def warm_up() -> None:
    for job in JOBS:
        job()


def _empty_map() -> KeyframeMap:
    return KeyframeMap(mean_head().with_face(mean_head().face, bend=False), _SETTINGS)
