"""One head's track, as a state machine.

From                       To            When
(a new face)               TRACKED       A map is initialised from it.
TRACKED                    INTERRUPTED   The alignment fails.
INTERRUPTED                TRACKED       It succeeds again.
TRACKED, INTERRUPTED       FOLLOWED      There has been no pose for too long, but an outline.
any                        LOST          There has been no pose for too long, and no outline.
LOST                       FOLLOWED      The outline is found again before its timeout.
any but TRACKED            TRACKED       A detected face is associated with this track.
TRACKED                    LOST          Another track holds the same face more confidently.
any                        LOST          The shot ends, by a cut or a dissolve, or is rewound.
LOST                       INTERRUPTED   It is cut back again at once, as after a damaged frame.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder, covered, heads_apart, taken, upright_of
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Estimate, Found, Outline, Scene
from headwise.head.methods.fused.pose_tracker import PoseTracker, Relocalisation, StepResult
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.tracks.fallback import OutlineFallback
from headwise.head.methods.fused.tracks.liveness import Liveness
from headwise.head.methods.fused.tracks.own_camera import OwnCamera


class TrackState(Enum):
    """How a head is being held."""

    TRACKED = auto()  # by aligning keyframes, which gives the full pose
    INTERRUPTED = auto()  # alignment has just failed, and is still tried on every frame
    FOLLOWED = auto()  # only by its outline, which gives no rotation
    LOST = auto()

    @property
    def aligns(self) -> bool:
        return self in (TrackState.TRACKED, TrackState.INTERRUPTED)


class HeadTrack:
    """One person's head over time: a pose tracker, an outline to fall back on, and a state.

    It measures the head through a camera of its own. The faces and positions that it is given, and
    its `position`, are in the scene's camera, which all tracks share.
    """

    def __init__(
        self,
        scene: Scene,
        face: FaceObservation,
        finder: FaceFinder,
        settings: Settings,
        camera: OwnCamera,
    ) -> None:
        self._finder, self._settings, self._camera = finder, settings.track, camera
        self.pose_tracker = PoseTracker(finder, settings, learn_focal=camera.learns_focal)
        self.liveness = Liveness(settings.liveness)
        self.state, self.first_s = TrackState.TRACKED, scene.time_s
        self.number: int | None = None  # the one that it has, or had last
        self.chosen = False  # by the user
        self.in_shot = True  # it has been tracked since the last cut
        scene, face = camera.move_to(scene, face)
        self.found: Found = self.pose_tracker.initialise(scene, face, camera.focal_scale)
        self._position: Array = face.camera_T_head[:, 3]
        self._fallback = OutlineFallback(scene, self.pose_tracker.camera_T_head, settings.fallback)
        self._tracked_s, self._confident_s, self._searched_s = scene.time_s, scene.time_s, -math.inf
        self.doubted_s = -math.inf  # when its pose was last unsure, or jumped
        self.liveness.update(scene, self.pose_tracker.camera_T_head, continuous=False)

    @property
    def tracked(self) -> bool:
        return self.state is TrackState.TRACKED

    @property
    def position(self) -> Array:
        """The last that is known."""
        return self._camera.to_shared(self._position)

    @property
    def upright(self) -> float:
        """The quarter turn of the picture in which the head was last upright."""
        return upright_of(self.pose_tracker.reliable_T_head)

    @property
    def focal_scale(self) -> float:
        return self.pose_tracker.keyframes.focal_scale

    def unaligned_s(self, time_s: float) -> float:
        """How long ago the alignment last succeeded."""
        return time_s - self.pose_tracker.aligned_s

    def heads_from(self, face: FaceObservation) -> float:
        """How far this head last was from the face, in widths of a head; infinite after a cut."""
        return heads_apart(face.camera_T_head[:, 3], self.position) if self.in_shot else math.inf

    def step(self, scene: Scene, others: Sequence[Array], *, cut: bool = False) -> StepResult:
        """Align if the state allows it, and else follow the outline. `others` are other faces.

        Only a head that aligns well survives a cut, which may then have been a flash after all.
        """
        scene, result = self._camera.view(scene, self.focal_scale), StepResult(None)
        others = [self._camera.to_own(each) for each in others]
        if self.tracked or self._may_retry(scene.time_s):
            previous = self.found if isinstance(self.found, Estimate) and not cut else None
            result = self.pose_tracker.step(scene, others, previous)
        estimate, camera_T_head = result.estimate, self.pose_tracker.camera_T_head
        sure_confidence = self._settings.sure_confidence

        if cut and not (estimate and estimate.continues):
            self.leave_shot()
        elif estimate and (estimate.confidence > sure_confidence or scene.sparse):
            self._fallback.reset(camera_T_head)
            self._enter_tracked(scene, estimate)
            if not result.ran_network:
                self._fallback.learn_colours(scene, camera_T_head)
        elif self.in_shot:
            outline = self._fallback.follow(scene, camera_T_head if estimate else None)
            if estimate and not (outline and self._disagree(estimate, outline, scene)):
                self._enter_tracked(scene, estimate)
            else:
                self._enter_untracked(scene, self._own_outline(scene, outline, others))
        sure = bool(estimate and estimate.continues and estimate.confidence > sure_confidence)
        self.doubted_s = self.doubted_s if sure else scene.time_s
        if estimate and self.tracked and not covered(self._position, others):
            self.liveness.update(scene, camera_T_head, continuous=sure)
        return result

    def relocalise(self, scene: Scene, face: FaceObservation) -> Relocalisation:
        """Align the keyframes to a face that may be this person's. Nothing changes."""
        return self.pose_tracker.relocalise(*self._camera.try_at(scene, face, self.focal_scale))

    def resume(self, scene: Scene, face: FaceObservation, relocalisation: Relocalisation) -> None:
        """A detected face matches this track's keyframes."""
        scene, _ = self._camera.move_to(scene, face, self.focal_scale)
        self._enter_tracked(scene, self.pose_tracker.resume(scene, relocalisation))
        self._fallback.reset(self.pose_tracker.camera_T_head)

    def restart(self, scene: Scene, face: FaceObservation) -> None:
        """A detected face is this person's by its place, though it matches no keyframe."""
        scene, face = self._camera.move_to(scene, face, self.focal_scale)
        self._enter_tracked(scene, self.pose_tracker.restart(scene, face))
        self._fallback.reset(self.pose_tracker.camera_T_head)

    def release(self) -> None:
        """Let go of the face, but keep the map."""
        self.state, self.found = TrackState.LOST, None

    def leave_shot(self) -> None:
        """Keep only the map. Where the head was says nothing about where it will be."""
        self.release()
        self.in_shot = False

    def return_to_shot(self, time_s: float) -> None:
        """The cut was only a glitch. A head that was tracked until then is where it was."""
        if not self.in_shot and time_s - self._tracked_s < self._settings.glitch_s:
            self.state, self.in_shot = TrackState.INTERRUPTED, True

    def is_occluder(self, scene: Scene, face: FaceObservation) -> bool:
        """Whether the face is that of someone who passes in front of this head."""
        own = self._camera.try_at(scene, face, self.focal_scale)[1]
        return self.in_shot and self.pose_tracker.is_occluder(scene, own, self._position)

    def search_nearby(self, scene: Scene, others: Sequence[Array]) -> FaceObservation | None:
        """The free face nearest to where this head was, if a search there is due.

        The network need not be sure of it, since the keyframes may yet recognise it.
        """
        settings, time_s = self._settings, scene.time_s
        eager = self.unaligned_s(time_s) < settings.eager_s
        interval_s = settings.eager_interval_s if eager else settings.slow_interval_s
        waiting = not self.state.aligns and 0 < time_s - self._searched_s < interval_s
        if waiting or not (self.in_shot and (eager or self.found)):
            return None
        self._searched_s, head = time_s, self.pose_tracker.keyframes.head
        detections = self._finder.around(scene, self.position, self.upright)[: settings.candidates]
        return next(self._finder.confirm(scene, head, detections, others, unsure_too=True), None)

    def report(self, scene: Scene) -> Found:
        """What is found, without a rotation that has been in doubt for more than a moment."""
        found, doubtful = self.found, scene.time_s > self._confident_s + self._settings.doubt_s
        if isinstance(found, Estimate) and doubtful:
            return Outline.of(found.camera_T_head, found.camera or scene.camera, found.confidence)
        return found

    def _may_retry(self, time_s: float) -> bool:
        return self.state.aligns and time_s - self._tracked_s < self._settings.interruption_s

    def _enter_tracked(self, scene: Scene, estimate: Estimate) -> None:
        self.state, self.found, self._tracked_s = TrackState.TRACKED, estimate, scene.time_s
        self._position, self.in_shot = self.pose_tracker.camera_T_head[:, 3], True
        # What the network confirms is no worse than what this frame would give alone.
        if estimate.confidence > self._settings.min_confidence or self.pose_tracker.confirmed:
            self._confident_s = scene.time_s

    def _enter_untracked(self, scene: Scene, outline: Outline | None) -> None:
        if self._may_retry(scene.time_s):
            self.state = TrackState.INTERRUPTED
        else:
            self.state = TrackState.FOLLOWED if outline else TrackState.LOST
        self.found = outline
        if outline:  # its size gives a poor distance, so the last reliable one is kept
            position = np.array(outline.position_mm)
            self._position = position * self.pose_tracker.reliable_T_head[2, 3] / position[2]

    def _disagree(self, estimate: Estimate, outline: Outline, scene: Scene) -> bool:
        """Whether an unsure pose has been carried off the head, as by a passing hand."""
        own = Outline.of(estimate.camera_T_head, scene.camera, 0.0)
        offset_px = math.hypot(own.u_px - outline.u_px, own.v_px - outline.v_px)
        return offset_px > self._settings.max_outline_offset * outline.width_px

    def _own_outline(
        self, scene: Scene, outline: Outline | None, others: Sequence[Array]
    ) -> Outline | None:
        """The outline unless it is another person's. A head behind another is taken to stay."""
        reliable_T_head = self.pose_tracker.reliable_T_head
        recent = scene.time_s < self.pose_tracker.reliable_s + self._settings.hidden_s
        if recent and covered(reliable_T_head[:, 3], others):
            self._fallback.reset(reliable_T_head)
            return Outline.of(reliable_T_head, scene.camera, self._settings.hidden_confidence)
        return None if outline and taken(np.array(outline.position_mm), others) else outline
