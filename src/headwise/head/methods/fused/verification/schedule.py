"""Decide which network, if any, runs on this frame. Most frames run none."""

from enum import Enum, auto

from headwise.head.methods.fused.alignment.aligner import Alignment
from headwise.head.methods.fused.keyframes.map import KeyframeMap
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.verification.history import History, Origin
from headwise.head.methods.fused.verification.network_error import rotation_variance


class Action(Enum):
    """What verification does on one frame."""

    WAIT = auto()  # no check is due
    SKIP = auto()  # one is due, but the face is turned too far for the network
    CHECK = auto()  # run the landmark network at the aligned pose
    DETECT = auto()  # the pose is unconfirmed, so run the detector, which needs no pose
    CENTRE = auto()  # run the landmark network on the detector's box, only to centre the crop
    CHECK_CANDIDATE = auto()  # run it at the candidate pose

    @property
    def runs_network(self) -> bool:
        return self not in (Action.WAIT, Action.SKIP)


def next_action(
    history: History,
    alignment: Alignment,
    keyframes: KeyframeMap,
    time_s: float,
    settings: Settings,
) -> Action:
    origin = history.candidate.origin if history.candidate else None
    if origin is Origin.DETECTOR:
        return Action.CENTRE
    undetected_s = time_s - history.detected_s
    if not history.confirmed and undetected_s > settings.schedule.detection_interval_s:
        return Action.DETECT
    if origin is Origin.CENTRING:
        return Action.CHECK_CANDIDATE
    if not _is_due(history, alignment, keyframes, time_s, settings):
        return Action.WAIT
    if origin is Origin.CONTRADICTION:
        return Action.CHECK_CANDIDATE
    return Action.SKIP if alignment.view_angle > settings.schedule.max_angle else Action.CHECK


def _is_due(
    history: History,
    alignment: Alignment,
    keyframes: KeyframeMap,
    time_s: float,
    settings: Settings,
) -> bool:
    """By the clock, by the drift that may have built up, or for a keyframe that is coming."""
    schedule, waited_s = settings.schedule, time_s - history.checked_s
    if waited_s < schedule.min_interval_s:
        return False
    if not history.confirmed and waited_s > schedule.retry_interval_s:
        return True
    if waited_s > schedule.max_interval_s and not (
        alignment.quality > schedule.trusted_quality and keyframes.confirmed[alignment.keyframes[0]]
    ):
        return True
    if history.contradictions or history.drift_variance > settings.network_error.rotation_sigma**2:
        return True
    if history.confirmed and alignment.keyframe_angle > settings.insertion.spacing:
        variance = keyframes.rotation_variance(alignment.keyframes[0]) + alignment.variance
        weight = variance / rotation_variance(alignment.view_angle, settings.network_error)
        return (
            weight > schedule.min_weight or alignment.quality < settings.insertion.refresh_quality
        )
    return False
