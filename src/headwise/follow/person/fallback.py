"""Extend any tracking method to people who show no face."""

from collections.abc import Callable, Sequence

from headwise.follow.person.finder import HEAD_MM, Head, PersonFinder
from headwise.follow.person.search import PersonSearch
from headwise.follow.person.settings import Settings
from headwise.follow.person.track import PersonTrack
from headwise.head.detection.cuts import CutDetector
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Box, Estimate, Found, Outline, Scene
from headwise.head.model.mesh import CENTRE_MM, NEAREST_MM, RADII_MM


class PersonFallback:
    """Gives a method's first head, and while that is lost, the head of a person found by body.

    With a start box, the first person is taken only there.
    """

    def __init__(
        self,
        method: Callable[[Scene], Sequence[Found]],
        start: ManualStart | None = None,
        settings: Settings | None = None,
    ) -> None:
        self._method, self._start, self._settings = method, start, settings or Settings()
        self._cuts = CutDetector()
        self._finder = PersonFinder(self._settings)
        self._search: PersonSearch | None = None
        self._track: PersonTrack | None = None
        self._last: Head | None = None  # the last head that the method gave
        self._size = (0, 0)

    def __call__(self, scene: Scene) -> list[Found]:
        found, *others = self._method(scene)
        size = scene.camera.width, scene.camera.height
        if self._cuts.update(scene) or size != self._size:
            self._size, self._search, self._track, self._last = size, None, None, None
        if found:
            self._stand_by(_head_of(found, scene))
        elif track := self._follow(scene) or self._find(scene):
            found = _outline_of(track, scene)
        if found:
            self._start = None
        return [found, *others]

    def _stand_by(self, head: Head) -> None:
        """A track on the same head is kept, so that a method that flickers starts no searches."""
        self._search, self._last = None, head
        if self._track and head.distance(self._track.head) > self._settings.reach_heads:
            self._track = None

    def _follow(self, scene: Scene) -> PersonTrack | None:
        if self._track and not self._track.follow(scene):
            self._track = self._last = None  # the track has searched that place already
        return self._track

    def _find(self, scene: Scene) -> PersonTrack | None:
        if self._start:
            scene = scene._replace(region=_box_of(self._start, scene))
        self._search = self._search or PersonSearch(scene, self._last, self._finder, self._settings)
        if head := self._search.find(scene):
            self._search, self._track = None, PersonTrack(scene, head, self._finder, self._settings)
        return self._track


def _box_of(start: ManualStart, scene: Scene) -> Box:
    assert start.box is not None
    corners = start.in_scene(start.box.reshape(2, 2).cumsum(0), scene)
    return Box(*corners.min(0).tolist(), *corners.max(0).tolist())


def _head_of(found: Estimate | Outline, scene: Scene) -> Head:
    if isinstance(found, Estimate):
        found = Outline.of(found.camera_T_head, found.camera or scene.camera, found.confidence)
    return Head(found.u_px, found.v_px, found.height_px)


def _outline_of(track: PersonTrack, scene: Scene) -> Outline:
    (u, v, size), camera = track.head, scene.camera
    z = max(camera.fy * HEAD_MM / size - CENTRE_MM[2], NEAREST_MM)  # as the methods give it
    position = (u - camera.cx) / camera.fx * z, (v - camera.cy) / camera.fy * z, z
    width = size * RADII_MM[0] / RADII_MM[1]
    return Outline(u, v, width, size, position, min(max(track.correlation, 0.0), 1.0))
