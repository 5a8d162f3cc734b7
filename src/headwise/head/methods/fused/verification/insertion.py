"""Decide whether a frame becomes a keyframe. A face that may be covered must not become one."""

from headwise.head.methods.fused.alignment.aligner import Alignment
from headwise.head.methods.fused.settings import InsertionSettings
from headwise.head.methods.fused.verification.history import History
from headwise.head.methods.fused.verification.schedule import Action


def wants_keyframe(
    alignment: Alignment,
    history: History,
    action: Action,
    settings: InsertionSettings,
    *,
    measured: bool,
    speed: float,
    keyframes: int,
) -> bool:
    """`measured` says that the network has just confirmed the pose, so the face is uncovered.

    `speed` is that of the head's rotation, and `keyframes` counts those in the map.
    """
    novel = alignment.keyframe_angle > settings.spacing
    changed = alignment.quality < settings.refresh_quality
    resting = speed < settings.rest_speed and keyframes < settings.rest_keyframes
    if resting and history.confirmed and not changed:
        return alignment.keyframe_angle > settings.rest_spacing
    if measured:
        return novel or changed
    if history.contradictions or alignment.variance > settings.max_rotation_sigma**2:
        return False
    if alignment.view_angle > settings.unverified_angle:
        return novel or (changed and action is Action.SKIP)
    return novel and not changed
