"""When and where to search the whole picture for new faces, so that an empty room is cheap."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from headwise.geometry.arrays import Array, Floats
from headwise.head.detection.changes import ChangeMap, cells_of
from headwise.head.detection.finder import QUARTER_TURNS, FaceFinder, Region, upright_of
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Box, Scene
from headwise.head.model.mesh import RADII_MM, HeadModel
from headwise.imaging.thumbnail import CELLS

_EAGER_S = 2.0  # for this long after a loss, the head is likely to be back soon
_ARRIVAL_S = 0.8  # and for this long after a quiet part has changed, someone may be coming in
_TEST_INTERVAL_S = 0.09  # between tests for change, and between eager searches after one
_ARRIVAL_INTERVAL_S = 0.19  # between searches while someone may be coming in
_CHANGING_INTERVAL_S, _STILL_INTERVAL_S = 0.48, 1.0  # and otherwise, by the picture's state
_TURNED_INTERVAL_S = 2.0  # between searches another way up, while the picture keeps changing
_THOROUGH_INTERVAL_S = 0.9  # between second looks at what is no face: turned, and from further off
_LEISURE_S = 0.4  # frames this far apart leave time to search all of each
_BRIGHTENING = 3.0  # when the picture grows this many times brighter, all of it is searched again
_CLOSE_UP = 1.8  # the detector misses a face that fills its view, so it is also shown a wider one
_LARGE_SHARE = 0.5  # of the picture's side; a narrower head is left to the other views
_MAX_FAILURES = 3  # detections that may fail to be confirmed in one search


class FaceSearch:
    """Searches the picture for new faces, more often while the picture changes.

    It looks first the way up that the last face was, and now and then the other three ways,
    or for a face that is very near the lens.
    """

    def __init__(self, finder: FaceFinder) -> None:
        self._finder, self.changes = finder, ChangeMap()
        self._eager_until_s = self._tested_s = self._searched_s = self._turned_s = -math.inf
        self._calm_s = self._thorough_s = -math.inf
        self._searches, self._searched_level, self._changed = 0, 0.0, False
        self._activity = np.zeros((CELLS, CELLS))  # since each cell was last searched closely
        self._roll, self._other_searches = 0.0, 0
        self._backlog: list[Region] | None = None  # to be searched once, until a face is found

    def hurry(self, time_s: float, before: Floats | None) -> None:
        """Search more often for a while. A head was lost after the frame of this thumbnail."""
        self.changes.compare_with(before)
        self._eager_until_s, self._changed = time_s + _EAGER_S, True

    def restart(self, time_s: float, before: Floats | None) -> None:
        """A new shot begins, and all of it is to be searched."""
        self._searches, self._tested_s, self._searched_s = 0, -math.inf, -math.inf
        self.hurry(time_s, before)

    def faces(
        self, scene: Scene, head: HeadModel, held: Sequence[Array] = (), *, moving: bool = False
    ) -> Iterator[FaceObservation]:
        """Faces other than those at the held positions, if a search is due; the largest first.

        With `moving`, only those that have come or moved lately, which costs nothing in a room
        where nobody else moves.
        """
        regions = self._due(scene, list(held), moving=moving)
        if not regions:
            return
        thorough = scene.time_s > self._thorough_s + _THOROUGH_INTERVAL_S
        hits: list[Region] = []  # where the detector has found something

        def detections(regions: list[Region]) -> Iterator[Array]:
            for region in regions:
                for each in self._detect(scene, region, moving=moving):
                    hits.append(region)
                    yield each

        def confirmed(regions: list[Region]) -> Iterator[FaceObservation]:
            return self._finder.confirm(
                scene, head, detections(regions), held, _MAX_FAILURES, any_roll=thorough
            )

        faces = confirmed(regions)
        first = next(faces, None)
        if thorough and hits:
            self._thorough_s = scene.time_s
        # An eye of a close-up may pass for a face, so a close-up is sought before any is taken.
        doubtful = not _is_close_up(scene, first.camera_T_head) if first else thorough
        if hits and doubtful and not held:
            wide = _close_up(_regions(scene, hits[-1].roll)[0])
            if close_up := next(confirmed([wide]), None):
                first, faces = close_up, iter(())
        for face in chain([first], faces) if first else ():
            self._roll, self._backlog = upright_of(face.camera_T_head), []
            yield face

    def _detect(self, scene: Scene, region: Region, *, moving: bool) -> list[Array]:
        wide = region.side > max(scene.camera.width, scene.camera.height)
        return [
            each
            for each in self._finder.within(scene, region)
            if scene.admits(each[:, 3])
            and (not moving or self.changes.moved(scene, each[:, 3]))
            and (not wide or _is_close_up(scene, each))
        ]

    def _due(self, scene: Scene, held: list[Array], *, moving: bool) -> list[Region]:
        time_s, elapsed_s = scene.time_s, scene.time_s - self._tested_s
        if 0 < elapsed_s < _TEST_INTERVAL_S:
            return [self._backlog.pop()] if self._backlog else []
        self._tested_s = time_s
        self._note_changes(scene, held)
        changed, arriving = self._changed, time_s < self.changes.arrival_s + _ARRIVAL_S
        self._calm_s = self._calm_s if arriving else time_s
        if self._searches and not held and (changed or arriving):
            self._plan_another_view(scene, _ARRIVAL_INTERVAL_S if arriving else _TURNED_INTERVAL_S)
        due = not 0 < time_s - self._searched_s < self._interval_s(time_s, moving=moving)
        regions = self._next_regions(scene) if due else []
        if self._backlog and scene.interval_s >= _TEST_INTERVAL_S:  # no frame lies between tests
            regions.append(self._backlog.pop())
        return regions

    def _interval_s(self, time_s: float, *, moving: bool) -> float:
        arriving = time_s > self._calm_s
        if not (self._changed or arriving):
            return math.inf if moving else _STILL_INTERVAL_S
        if time_s < self._eager_until_s:
            return _TEST_INTERVAL_S
        # An arrival that goes on and on is a pan, or someone who shows no face.
        recent = arriving and time_s < self._calm_s + _EAGER_S
        return _ARRIVAL_INTERVAL_S if recent else _CHANGING_INTERVAL_S

    def _next_regions(self, scene: Scene) -> list[Region]:
        """Every view if the search starts afresh, and else the whole and a part by turns."""
        whole, *parts = _regions(scene, self._roll)
        afresh = self._searches == 0 or (self._changed and scene.interval_s > _LEISURE_S)
        self._searched_s, self._changed, self._searches = scene.time_s, False, self._searches + 1
        if afresh:
            self._searched_level, self._thorough_s = self.changes.brightness, -math.inf
            if self._backlog is None:
                self._backlog = [_turned(part, turn) for turn in QUARTER_TURNS for part in parts]
            return [whole, *parts, *_other_views(whole)]
        eager = scene.time_s < self._eager_until_s
        return [whole if eager or self._searches % 2 == 0 else self._most_active(parts, scene)]

    def _plan_another_view(self, scene: Scene, interval_s: float) -> None:
        """It is left for the next frame, so that no frame pays for two searches."""
        if scene.time_s > self._turned_s + interval_s:
            lasting = scene.time_s > self._calm_s + _EAGER_S  # a pan, or someone who shows no face
            views = _other_views(_regions(scene, self._roll)[0]._replace(large=lasting))
            self._backlog = [*(self._backlog or []), views[self._other_searches % len(views)]]
            self._turned_s, self._other_searches = scene.time_s, self._other_searches + 1

    def _note_changes(self, scene: Scene, held: list[Array]) -> None:
        changed = self.changes.update(scene, held)
        if self.changes.brightness > _BRIGHTENING * self._searched_level + 1:
            self._searches, self._changed = 0, True
        self._changed |= bool(changed.any())
        self._activity += changed + 0.01  # so that a still part is searched in the end

    def _most_active(self, parts: list[Region], scene: Scene) -> Region:
        def activity(region: Region) -> Array:
            return self._activity[cells_of(scene, region.u, region.v, 0.8 * region.side)]

        part = max(parts, key=lambda region: float(np.sqrt(activity(region)).sum()))
        activity(part)[:] = 0
        return part


def _other_views(whole: Region) -> list[Region]:
    """Those that are seldom needed: the other ways up, and one for a close-up."""
    turned = (_turned(whole, turn) for turn in QUARTER_TURNS)
    return [*turned, _close_up(whole)]


def _close_up(whole: Region) -> Region:
    return whole._replace(side=_CLOSE_UP * whole.side, large=True)


def _is_close_up(scene: Scene, camera_T_head: Array) -> bool:
    width_px = 2 * RADII_MM[0] * scene.camera.fx / camera_T_head[2, 3]
    return bool(width_px > _LARGE_SHARE * max(scene.camera.width, scene.camera.height))


def _turned(region: Region, turn: float) -> Region:
    return region._replace(roll=region.roll + turn)


def _regions(scene: Scene, roll: float) -> list[Region]:
    """All that is to be searched, then overlapping parts of it, in which small faces are larger."""
    width, height = scene.camera.width, scene.camera.height
    left, top, right, bottom = scene.region or Box(0, 0, width, height)
    # A face whose eyes are just inside a region reaches beyond it.
    margin = max(right - left, bottom - top) / 4
    left, top = max(left - margin, 0), max(top - margin, 0)
    right, bottom = min(right + margin, width), min(bottom + margin, height)
    side = max(right - left, bottom - top, 1)
    part = 0.45 * side

    def centres(low: float, high: float) -> list[float]:
        count = math.ceil((high - low - part) / (0.75 * part)) + 1
        if count < 2:
            return [(low + high) / 2]
        return list(np.linspace(low + part / 2, high - part / 2, count))

    parts = [Region(u, v, part, roll) for v in centres(top, bottom) for u in centres(left, right)]
    return [Region((left + right) / 2, (top + bottom) / 2, side, roll), *parts]
