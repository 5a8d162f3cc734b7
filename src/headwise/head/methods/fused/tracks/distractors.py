"""People who have no number, tracked while they are in the way of those who have one.

Otherwise the landmark network would take a passing face for the face behind it. A face is also
tracked here on trial, while a number's holder seems to be a picture.
"""

import math
from collections.abc import Sequence

from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder, heads_apart
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Scene
from headwise.head.methods.fused.settings import DistractorSettings
from headwise.head.methods.fused.tracks.roster import Roster
from headwise.head.methods.fused.tracks.track import HeadTrack
from headwise.head.model.mesh import mean_head


class Distractors:
    """The tracks that are not reported, and the search for new ones."""

    def __init__(self, finder: FaceFinder, settings: DistractorSettings) -> None:
        self.tracks: list[HeadTrack] = []
        self._finder, self._settings = finder, settings
        self._scanned_s = self._degraded_s = -math.inf
        self._scans = 0  # during the current spell of poor alignment

    def scan(self, scene: Scene, track: HeadTrack, held: Sequence[Array]) -> FaceObservation | None:
        """This track aligns poorly. Returns a free face beside it, if a search there finds one."""
        settings, time_s, position = self._settings, scene.time_s, track.position
        if time_s > self._degraded_s + settings.scan_interval_s:
            self._scans = 0
        self._degraded_s = time_s
        # An alignment that stays poor with nobody near has some other cause.
        backoff = min(max(self._scans, 1), settings.max_backoff)
        if time_s < self._scanned_s + backoff * settings.scan_interval_s:
            return None
        self._scanned_s, self._scans = time_s, self._scans + 1
        detections = self._finder.around(scene, position, track.upright)
        near = [each for each in detections if heads_apart(position, each[:, 3]) < settings.reach]
        return next(self._finder.confirm(scene, mean_head(), near, held, max_failures=1), None)

    def prune(self, time_s: float, roster: Roster) -> None:
        """Keep those beside a numbered head, those like one just lost, and those on trial."""
        settings = self._settings

        def in_the_way(distractor: HeadTrack, track: HeadTrack) -> bool:
            if track.tracked:
                return heads_apart(track.position, distractor.position) < settings.reach
            return track.in_shot and track.unaligned_s(time_s) < settings.after_loss_s

        for distractor in list(self.tracks):
            on_trial = roster.pictures and distractor.liveness.watched_s < settings.trial_s
            needed = on_trial or any(in_the_way(distractor, each) for each in roster.numbered)
            if not (distractor.state.aligns and needed):
                self.tracks.remove(distractor)
                if distractor.number is not None:
                    roster.remember(distractor)
