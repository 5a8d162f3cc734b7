"""When and where to look for a person, so that an empty room is cheap."""

import math

import numpy as np

from headwise.follow.person.background import BackgroundModel
from headwise.follow.person.finder import Head, PersonFinder, Square
from headwise.follow.person.settings import Settings
from headwise.head.estimate import Scene


class PersonSearch:
    """Searches one square at a time: soon where something is new, and seldom elsewhere.

    It begins with the place of the head that was just lost, if there is one. Each new view is
    swept once, since a person who stands still is part of the background. A token bucket bounds
    the cost of a picture that never rests.
    """

    def __init__(
        self, scene: Scene, last: Head | None, finder: PersonFinder, settings: Settings
    ) -> None:
        self._last, self._finder, self._settings = last, finder, settings
        self._whole, *self._tiles = _squares(scene, settings.tile)
        self._started_s, self._searched_s = scene.time_s, -math.inf
        self._searches, self._tokens = 0, settings.burst
        self._new_view(scene)

    def find(self, scene: Scene) -> Head | None:
        """Somebody's head, if a search is due and finds one."""
        settings, time_s = self._settings, scene.time_s
        self._background.update(scene)
        if self._background.outdated:
            self._new_view(scene)
        elapsed_s, lost_s = time_s - self._searched_s, time_s - self._started_s
        tokens = min(self._tokens + settings.searches_per_s * elapsed_s, settings.burst)
        if elapsed_s < settings.eager_interval_s or tokens < 1:
            return None
        if self._last and lost_s < settings.wait_s:
            head = self._finder.near(scene, self._last, settings.least_odds, lost_s)
        elif square := self._next_square(scene):
            head = self._within(scene, square)
        else:
            return None
        self._searched_s, self._searches, self._tokens = time_s, self._searches + 1, tokens - 1
        return head

    def _new_view(self, scene: Scene) -> None:
        self._background = BackgroundModel(scene, self._settings)
        self._sweep = [self._whole, *self._tiles]

    def _next_square(self, scene: Scene) -> Square | None:
        settings, widest = self._settings, self._whole[2]
        if blobs := self._background.blobs(scene):
            u, v, side = blobs[self._searches % len(blobs)]
            side = max(settings.blob_margin * side, settings.tile * widest)
            return Square(u, v, side) if side < widest else self._whole
        if self._sweep:
            return self._sweep.pop(0)
        if scene.time_s < self._searched_s + settings.still_interval_s:
            return None
        turn, odd = divmod(self._searches, 2)
        return self._tiles[turn % len(self._tiles)] if odd else self._whole

    def _within(self, scene: Scene, square: Square) -> Head | None:
        """Of the people in the region, the nearest to the last head, or else the likeliest."""
        settings, finder, last = self._settings, self._finder, self._last
        candidates = [
            each
            for each in finder.candidates(scene, square)
            if Square(each.head.u, each.head.v, 2 * each.head.size).touches(scene.region)
        ]
        if last:
            candidates.sort(key=lambda each: last.distance(each.head))
        for candidate in candidates[: settings.candidates]:
            # Furniture does not arrive, so the detector need be less sure of what just has.
            arrived = self._background.is_new(scene, candidate.head)
            if arrived or candidate.odds > settings.sure_odds:
                head = finder.measure(scene, candidate)
            else:
                head = finder.near(scene, candidate.head, settings.sure_odds)
            if head and (scene.region is None or scene.region.contains(head.u, head.v)):
                return head
        return None


def _squares(scene: Scene, tile: float) -> list[Square]:
    """The whole picture, then overlapping tiles, in which distant people are large enough."""
    width, height = scene.camera.width, scene.camera.height
    side = tile * max(width, height)

    def centres(length: int) -> list[float]:
        count = math.ceil((length - side) / (0.75 * side)) + 1
        return list(np.linspace(side / 2, length - side / 2, count)) if count > 1 else [length / 2]

    tiles = [Square(u, v, side) for v in centres(height) for u in centres(width)]
    whole = Square(width / 2, height / 2, max(width, height))
    return [whole, *([tile for tile in tiles if tile.touches(scene.region)] or [whole])]
