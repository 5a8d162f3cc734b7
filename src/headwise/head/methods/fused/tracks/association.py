"""Data association: which track a newly found face belongs to. Nothing here changes a track."""

import math
from collections.abc import Sequence

import numpy as np

from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Estimate, Scene
from headwise.head.methods.fused.pose_tracker import Relocalisation
from headwise.head.methods.fused.settings import AssociationSettings
from headwise.head.methods.fused.tracks.track import HeadTrack
from headwise.head.methods.fused.verification.gate import Outcome


def by_appearance(
    scene: Scene, face: FaceObservation, tracks: Sequence[HeadTrack], settings: AssociationSettings
) -> tuple[HeadTrack, Relocalisation] | None:
    """The track whose keyframes match the face best, if any match it well enough."""
    matches = []
    for track in tracks:
        found = track.relocalise(scene, face)
        needed = _needed_quality(scene, face, track, found.alignment.keyframe_angle, settings)
        if found.alignment.quality > needed and found.verdict.outcome is Outcome.CONFIRMS:
            matches.append((track, found))
    return max(matches, key=lambda match: match[1].alignment.quality, default=None)


def by_position(
    scene: Scene,
    face: FaceObservation,
    tracks: Sequence[HeadTrack],
    settings: AssociationSettings,
) -> HeadTrack | None:
    """The nearest track whose head was just now where the face is, or could have got there."""

    def could_be(track: HeadTrack) -> bool:
        recent = track.found or track.unaligned_s(scene.time_s) < settings.same_place_s
        near = track.heads_from(face) < max(settings.max_speed * scene.interval_s, 1)
        return bool(recent) and near and not track.is_occluder(scene, face)

    return min(filter(could_be, tracks), key=lambda track: track.heads_from(face), default=None)


def duplicates(tracks: Sequence[HeadTrack], settings: AssociationSettings) -> list[HeadTrack]:
    """The tracks whose face another track holds with more confidence."""
    held = [(t, t.position, t.found.confidence) for t in tracks if isinstance(t.found, Estimate)]
    return [
        track
        for track, position, confidence in held
        if any(
            rival > confidence and math.dist(position, other) < settings.duplicate_mm
            for _, other, rival in held
        )
    ]


def _needed_quality(
    scene: Scene,
    face: FaceObservation,
    track: HeadTrack,
    keyframe_angle: float,
    settings: AssociationSettings,
) -> float:
    """The less the face's place speaks for this track, the better its keyframes must match."""
    elsewhere = track.heads_from(face) > max(settings.max_speed * scene.interval_s, 1)
    too_soon = track.in_shot and track.unaligned_s(scene.time_s) < settings.unlikely_move_s
    if (elsewhere and too_soon) or track.is_occluder(scene, face):
        return settings.strict_quality  # a lookalike must not take over the moment that it hides
    if not elsewhere:
        return settings.recognition_quality
    # Anybody matches better from a keyframe's own angle, the owner and strangers alike.
    return float(np.interp(keyframe_angle, settings.identity_angles, settings.identity_qualities))
