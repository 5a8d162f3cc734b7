"""Data association: which track a newly found face belongs to. Nothing here changes a track."""

import math
from collections.abc import Sequence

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
        # A lookalike must not take over the track the moment that its owner is hidden.
        strict = _is_unlikely(scene, face, track, settings)
        needed = settings.strict_quality if strict else settings.recognition_quality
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


def _is_unlikely(
    scene: Scene, face: FaceObservation, track: HeadTrack, settings: AssociationSettings
) -> bool:
    elsewhere = track.in_shot and track.heads_from(face) > 1
    too_soon = track.unaligned_s(scene.time_s) < settings.unlikely_move_s
    return (elsewhere and too_soon) or track.is_occluder(scene, face)
