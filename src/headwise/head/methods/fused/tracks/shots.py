"""What becomes of the tracks when edited video goes from one shot to another.

A cut is known before any track sees the new shot. A dissolve is known only afterwards, when a map
may have learned the next person's face. So maps are copied as the picture starts to change, and
rolled back if that proves to have been a transition.
"""

import copy
import math
from collections.abc import Sequence

from headwise.geometry.arrays import Floats
from headwise.head.detection.changes import head_cells
from headwise.head.detection.cuts import CutDetector
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.detection.transitions import Spell, TransitionDetector
from headwise.head.estimate import Scene
from headwise.head.methods.fused.pose_tracker import PoseTracker
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.tracks.track import HeadTrack

_LAST_FRAME = 1.5  # frame intervals; the half allows for uneven timestamps


class Shots:
    """Watches for the end of a shot, and takes the tracks out of it."""

    def __init__(self, finder: FaceFinder, settings: Settings) -> None:
        self.new = False  # this frame is the first of a shot
        self.before: Floats | None = None  # the thumbnail of what this frame has replaced
        self._finder, self._settings, self._cut = finder, settings, False
        self._cuts, self._transitions = CutDetector(), TransitionDetector()
        self._checkpoints: dict[HeadTrack, PoseTracker] = {}
        self._checkpoint_s = -math.inf

    def update(self, scene: Scene, tracks: Sequence[HeadTrack]) -> None:
        """Take the next frame, before the tracks do."""
        cuts, time_s = self._cuts, scene.time_s
        self.new = self._cut = cuts.update(scene, renew=self._transitions.is_due(time_s))
        self.before = cuts.before
        assert cuts.cells is not None
        if self._cut:
            if cuts.bridged and (fade := self._transitions.spell):
                self._end_transition(fade, tracks)  # a face shows before the rest has faded in
            self._transitions, self._checkpoints = TransitionDetector(), {}
        if cuts.resumed:
            for track in tracks:
                track.return_to_shot(time_s)
        heads = (head_cells(scene, track.position) for track in tracks if track.found)
        if transition := self._transitions.update(cuts.cells, time_s, heads):
            self._end_transition(transition, tracks)
        elif (spell := self._transitions.spell) and spell.replacing:
            self._keep_checkpoints(spell, time_s, tracks)

    def ends_for(self, track: HeadTrack) -> bool:
        """Whether this frame is a cut away from the shot that the track is in."""
        return self._cut and (track.tracked or not self._cuts.resumed)

    def heed_jump_cut(
        self, scene: Scene, face: FaceObservation, missing: Sequence[HeadTrack]
    ) -> None:
        """If a head went in the very frame in which this face came, its shot has ended."""
        for track in missing:
            just_lost = track.unaligned_s(scene.time_s) < _LAST_FRAME * scene.interval_s
            plain = just_lost and not track.is_occluder(scene, face)
            if plain and self._cuts.replaced(scene, face.camera_T_head[:, 3]):
                track.leave_shot()

    def _keep_checkpoints(self, spell: Spell, time_s: float, tracks: Sequence[HeadTrack]) -> None:
        if self._is_stale(spell) or not self._checkpoints:
            self._checkpoints = {t: self._copied(t.pose_tracker) for t in tracks if t.in_shot}
            self._checkpoint_s = time_s

    def _copied(self, pose_tracker: PoseTracker) -> PoseTracker:
        shared = self._finder, self._settings
        return copy.deepcopy(pose_tracker, {id(each): each for each in shared})

    def _is_stale(self, spell: Spell) -> bool:
        """Whether the checkpoints are from too long before this spell."""
        return spell.began_s > self._checkpoint_s + self._settings.track.checkpoint_s

    def _end_transition(self, transition: Spell, tracks: Sequence[HeadTrack]) -> None:
        """A head that was sure throughout stays, since only its background has changed."""
        checkpoints = {} if self._is_stale(transition) else self._checkpoints
        for track in tracks:
            if track.doubted_s >= transition.began_s:
                track.pose_tracker = checkpoints.get(track, track.pose_tracker)
                track.leave_shot()
        self.new, self.before, self._checkpoints = True, transition.first, {}
