"""The fused tracker's top level: step every track, then look for the faces that are wanted."""

from collections.abc import Iterator

from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder, covered
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.detection.search import FaceSearch
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Found, Scene
from headwise.head.methods.fused.flicker import FlickerDetector
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.tracks import association
from headwise.head.methods.fused.tracks.choice import Choice
from headwise.head.methods.fused.tracks.distractors import Distractors
from headwise.head.methods.fused.tracks.own_camera import OwnCamera, flat_camera
from headwise.head.methods.fused.tracks.roster import Roster
from headwise.head.methods.fused.tracks.shots import Shots
from headwise.head.methods.fused.tracks.track import HeadTrack
from headwise.head.methods.fused.warm_up import warm_up
from headwise.head.model.mesh import mean_head

_ABSENCE_S = 3600.0  # longer than anything that a track remembers, but for its map
_BRIGHTNESS_GRID = 16  # pixels along each side, from which a picture's brightness is taken


class FusedTracker:
    """Tracks up to a given number of heads, each of which keeps its number.

    With `gallery`, each head is measured as if it had a camera of its own. The face in a manual
    start's box is the first head.
    """

    _choice: Choice | None
    _time_s: float | None

    def __init__(
        self,
        heads: int = 1,
        settings: Settings | None = None,
        *,
        gallery: bool = False,
        manual_start: ManualStart | None = None,
    ) -> None:
        self._heads, self._settings = heads, settings or Settings()
        self._gallery, self._manual_start, self._finder = gallery, manual_start, FaceFinder()
        self.reset()
        warm_up()

    @property
    def tracks(self) -> list[HeadTrack]:
        """In the order of their numbers."""
        return self._roster.numbered

    def reset(self) -> None:
        """Forget everything, as for another video."""
        self._roster = Roster(self._heads, self._settings.association)
        self._rewound_s = 0.0
        self._start_video()

    def rewind(self) -> None:
        """The video starts again. To the tracks, their people return after a long absence."""
        self._rewound_s = (self._time_s or 0.0) + _ABSENCE_S
        for track in self.tracks + self._roster.absent:
            track.leave_shot()
            track.pose_tracker.adopt_map_axes()
        self._start_video()

    def choose(self, u: float, v: float) -> None:
        """The head at this pixel becomes the first, as soon as its face is found."""
        self._choice = Choice((u, v))

    def __call__(self, scene: Scene) -> list[Found]:
        """What is found of each head in the next frame."""
        time_s = scene.time_s + self._rewound_s
        interval_s = 0.0 if self._time_s is None else time_s - self._time_s
        scene, self._time_s = scene._replace(time_s=time_s, interval_s=interval_s), time_s
        if self._gallery:
            scene = scene._replace(camera=flat_camera(scene.camera.width, scene.camera.height))
        self._step_tracks(scene)
        if self._choice:
            self._take_choice(scene, self._choice)
        if self._wants_faces(scene):
            self._find_faces(scene)
        if self._distractors.tracks:
            self._promote_distractors(scene)
        unused = [None] * (self._heads - len(self.tracks))
        return [*(track.report(scene) for track in self.tracks), *unused]

    def _start_video(self) -> None:
        self._search, self._shots = FaceSearch(self._finder), Shots(self._finder, self._settings)
        self._distractors = Distractors(self._finder, self._settings.distractors)
        self._time_s = None
        self._flicker = FlickerDetector(self._settings.flicker)
        self._choice = Choice(self._manual_start) if self._manual_start else None

    def _step_tracks(self, scene: Scene) -> None:
        shots = self._shots
        shots.update(scene, self.tracks + self._distractors.tracks)
        for track in self._distractors.tracks:
            track.step(scene, self._held(excluding=track), cut=shots.ends_for(track))
        for track in self.tracks:
            was_tracked = track.tracked
            result = track.step(scene, self._held(excluding=track), cut=shots.ends_for(track))
            if was_tracked and not track.tracked:
                self._search.hurry(scene.time_s, shots.before)
            elif result.degraded and len(self.tracks) == self._heads:  # else a number is free
                self._track_whoever_is_in_the_way(scene, track)
        if shots.new:
            self._search.restart(scene.time_s, shots.before)
        if len(everyone := self.tracks + self._distractors.tracks) > 1:
            for duplicate in association.duplicates(everyone, self._settings.association):
                duplicate.release()

    def _track_whoever_is_in_the_way(self, scene: Scene, track: HeadTrack) -> None:
        if face := self._distractors.scan(scene, track, self._held()):
            known = self._recognise(scene, face, self._roster.absent)
            self._add_distractor(known or self._new_track(scene, face))

    def _held(self, excluding: HeadTrack | None = None) -> list[Array]:
        """The positions of the faces that are tracked, distractors included."""
        everyone = self.tracks + self._distractors.tracks
        return [each.position for each in everyone if each is not excluding and each.tracked]

    def _wants_faces(self, scene: Scene) -> bool:
        if self._choice and not self.tracks and self._manual_start:
            return False  # number 0 is kept for the face in the box
        roster = self._roster
        return not roster.full or bool(roster.pictures) or roster.awaited(scene.time_s)

    def _find_faces(self, scene: Scene) -> None:
        """People who are known go first, so that no stranger takes a number that they need."""
        strangers = []
        for face in self._free_faces(scene):
            if not self._associate(scene, face):
                if self._roster.missing or self._roster.absent:
                    strangers.append(face)
                else:
                    self._admit(scene, face)
            if not self._wants_faces(scene):
                return
        for face in strangers:
            self._admit(scene, face)

    def _free_faces(self, scene: Scene) -> Iterator[FaceObservation]:
        """Faces that no track holds: first near the missing heads, and then anywhere."""
        pixels = scene.picture.overview
        down, across = (length // _BRIGHTNESS_GRID + 1 for length in pixels.shape[:2])
        if self._flicker.update(float(pixels[::down, ::across].mean()), scene.time_s):
            return
        nearby: list[Array] = []
        for track in self._roster.missing:
            if not track.tracked and (face := track.search_nearby(scene, self._held() + nearby)):
                nearby += [face.camera_T_head[:, 3]] * face.sure
                yield face
        alone = self._heads == len(self.tracks) == 1 and self.tracks[0].in_shot
        # The head sets the network's crop, and a sparse frame must get the one that it would alone.
        known = alone and not scene.sparse
        head = self.tracks[0].pose_tracker.keyframes.head if known else mean_head()
        yield from self._search.faces(scene, head, self._held() + nearby, moving=self._roster.full)

    def _associate(self, scene: Scene, face: FaceObservation) -> bool:
        """Give a face to the track that it matches, else to the one in its place, if any."""
        roster, settings = self._roster, self._settings.association
        if owner := self._recognise(scene, face, roster.missing + roster.absent):
            if owner not in self.tracks:
                self._readmit(scene, face, owner)
            return True
        if not self._can_start_from(face):
            return False
        nearest = association.by_position(scene, face, roster.missing, settings)
        if nearest:
            nearest.restart(scene, face)
        return nearest is not None

    def _recognise(
        self, scene: Scene, face: FaceObservation, tracks: list[HeadTrack]
    ) -> HeadTrack | None:
        """Resume the track whose keyframes match the face."""
        match = association.by_appearance(scene, face, tracks, self._settings.association)
        if match is None:
            return None
        owner, relocalisation = match
        owner.resume(scene, face, relocalisation)
        return owner

    def _can_start_from(self, face: FaceObservation) -> bool:
        return face.sure and not covered(face.camera_T_head[:, 3], self._held())

    def _readmit(self, scene: Scene, face: FaceObservation, track: HeadTrack) -> None:
        """Someone whose number was given away has come back."""
        number = self._roster.claim(track)
        number = self._vacancy(scene, face) if number is None else number
        if number is None:
            self._add_distractor(track)
        else:
            self._roster.give(number, track)

    def _admit(self, scene: Scene, face: FaceObservation) -> None:
        """A stranger gets a vacant number, or is put on trial against a picture that has one."""
        if not (self._can_start_from(face) and scene.admits(face.camera_T_head[:, 3])):
            return
        if (number := self._vacancy(scene, face)) is not None:
            self._roster.give(number, self._new_track(scene, face))
        elif self._roster.pictures and len(self._distractors.tracks) < len(self.tracks) + 2:
            self._add_distractor(self._new_track(scene, face))

    def _vacancy(self, scene: Scene, face: FaceObservation) -> int | None:
        position = face.camera_T_head[:, 3]
        self._shots.heed_jump_cut(scene, face, self._roster.missing)
        return self._roster.vacancy(
            scene.time_s,
            moved=self._search.changes.moved(scene, position),
            excluded=lambda track: track.is_occluder(scene, face),
        )

    def _add_distractor(self, track: HeadTrack) -> None:
        self._roster.forget(track)
        self._distractors.tracks.append(track)

    def _promote_distractors(self, scene: Scene) -> None:
        for track in list(self._distractors.tracks):
            eligible = track.tracked and (track.number is not None or scene.admits(track.position))
            if eligible and (number := self._roster.claim(track)) is not None:
                self._distractors.tracks.remove(track)
                self._roster.give(number, track)
        self._distractors.prune(scene.time_s, self._roster)

    def _take_choice(self, scene: Scene, choice: Choice) -> None:
        """Give number 0 to the chosen head, which may be tracked already."""
        roster, others = self._roster, self._distractors.tracks
        present = [track for track in self.tracks + others if track.found]
        if (nearest := choice.nearest(scene, [track.position for track in present])) is not None:
            track = present[nearest]
        elif face := choice.face(scene, self._finder):
            known = self._recognise(scene, face, roster.missing + roster.absent)
            track = known or self._new_track(scene, face)
        else:
            self._choice = None if choice.expired(scene.time_s) else choice
            return
        self._choice, self._distractors.tracks = None, [t for t in others if t is not track]
        roster.choose(track)

    def _new_track(self, scene: Scene, face: FaceObservation) -> HeadTrack:
        if self._gallery:
            camera = OwnCamera(gallery=self._settings.gallery)
        else:
            # If several heads each learned a focal length, their positions would not agree.
            learns = not scene.calibrated and self._heads == 1
            same_lens = self.tracks and self.tracks[0].in_shot
            focal_scale = self.tracks[0].focal_scale if same_lens else 0.0
            camera = OwnCamera(focal_scale, learns_focal=learns)
        return HeadTrack(scene, face, self._finder, self._settings, camera)
