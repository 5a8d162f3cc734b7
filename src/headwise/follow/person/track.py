"""One person's head over time: matched on every frame, and measured by the networks seldom."""

import math

from headwise.follow.person.finder import Head, PersonFinder
from headwise.follow.person.settings import Settings
from headwise.follow.person.template import HeadTemplate
from headwise.head.estimate import Scene


class PersonTrack:
    """Follows a head for as long as the networks find a body below it.

    The template is trusted for as long again as the networks have agreed with it. So they run
    often on somebody who is new or hard to match, and seldom on somebody who stands at the board.
    """

    def __init__(self, scene: Scene, head: Head, finder: PersonFinder, settings: Settings) -> None:
        self._finder, self._settings = finder, settings
        self.head, self.correlation = head, 1.0
        self._template, self._measured = HeadTemplate(scene.picture, head), head
        self._checked_s = self._measured_s = scene.time_s
        self._missed_s = math.inf  # since when the networks have found nobody
        self._trust_s = 0.0

    def follow(self, scene: Scene) -> bool:
        """Move to the head in the next frame. False once the person has gone."""
        settings, time_s = self._settings, scene.time_s
        self._match(scene)
        wait_s = self._trust_s if self._missed_s == math.inf else 0.0
        if time_s >= self._checked_s + max(wait_s, settings.eager_interval_s):
            self._check(scene)
        return time_s < self._missed_s + max(self._trust_s, settings.unseen_s)

    def _match(self, scene: Scene) -> None:
        settings = self._settings
        head, self.correlation = self._template.match(
            scene.picture, self.head, settings.reach_heads
        )
        matches = self.correlation > settings.min_correlation
        if matches:
            self.head = head
        if not matches or self._measured.distance(head) > settings.travel_heads:
            self._trust_s = 0.0

    def _check(self, scene: Scene) -> None:
        settings, time_s, self._checked_s = self._settings, scene.time_s, scene.time_s
        # The reach grows only with misses, lest a single one pass the track to a neighbour.
        unseen_s = max(time_s - self._missed_s, 0.0) + settings.eager_interval_s
        found = self._finder.near(scene, self.head, settings.least_odds, unseen_s)
        if found is None:
            self._missed_s = min(self._missed_s, time_s)
            return
        agrees = self.head.distance(found) < settings.agreement_heads
        trust_s = self._trust_s + time_s - self._measured_s
        self._trust_s = min(trust_s, settings.max_trust_s) if agrees else 0.0
        size = self.head.size * (found.size / self.head.size) ** settings.size_gain
        self.head = self._measured = found._replace(size=size)
        self._template, self.correlation = HeadTemplate(scene.picture, self.head), 1.0
        self._measured_s, self._missed_s = time_s, math.inf
