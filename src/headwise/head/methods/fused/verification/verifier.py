"""Run the networks as the schedule says, and keep the history of what they have shown.

The network's pose never reaches the output, so neither does its noise. It confirms the aligned
pose, and serves as the absolute measurement of the next keyframe. Only if it contradicts the
alignment repeatedly does tracking start again from it.
"""

from collections.abc import Sequence

from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder, heads_apart, upright_of
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Scene
from headwise.head.methods.fused.alignment.aligner import Alignment
from headwise.head.methods.fused.keyframes.map import KeyframeMap
from headwise.head.methods.fused.keyframes.normal_equations import PoseMeasurement
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.verification.gate import Outcome, Verdict
from headwise.head.methods.fused.verification.history import Candidate, History, Origin
from headwise.head.methods.fused.verification.schedule import Action, next_action
from headwise.head.model.mesh import HeadModel


class LandmarkVerifier:
    """Checks one head's aligned poses, with at most one network on any frame."""

    def __init__(
        self, finder: FaceFinder, settings: Settings, time_s: float, mean_innovation: float = 1.0
    ) -> None:
        self.history = History(time_s, time_s, mean_innovation)
        self._finder, self._settings, self._time_s = finder, settings, time_s
        self._measurement: PoseMeasurement | None = None

    @property
    def rejects_alignment(self) -> bool:
        return self.history.contradictions >= self._settings.gate.max_contradictions

    def observe(
        self, scene: Scene, keyframes: KeyframeMap, alignment: Alignment
    ) -> tuple[Action, FaceObservation | None]:
        """Carry out this frame's action. Returns it, and the face to judge if it gives one."""
        history, time_s = self.history, scene.time_s
        renewed = min((time_s - self._time_s) / self._settings.schedule.error_memory_s, 1.0)
        history.drift_variance += alignment.variance * renewed
        self._time_s = time_s
        action = next_action(history, alignment, keyframes, time_s, self._settings)
        match action:
            case Action.SKIP:
                self._begin_check(time_s)
            case Action.CHECK:
                return action, self._check(scene, keyframes.head, alignment.camera_T_head)
            case Action.DETECT:
                self._detect(scene, alignment.camera_T_head)
            case Action.CENTRE:
                if face := self._observe_candidate(scene, keyframes.head):
                    history.candidate = Candidate(face.camera_T_head, Origin.CENTRING)
            case Action.CHECK_CANDIDATE:
                self._begin_check(time_s)
                face = self._observe_candidate(scene, keyframes.head)
                return action, face if face and face.sure else None
        return action, None

    def search(
        self, scene: Scene, head: HeadModel, camera_T_head: Array, others: Sequence[Array]
    ) -> FaceObservation | None:
        """Find the face afresh near this pose, as for a frame that stands alone."""
        self._begin_check(scene.time_s)
        position, self.history.candidate = camera_T_head[:, 3], None
        detections = self._finder.around(scene, position, upright_of(camera_T_head))[:1]
        if face := next(self._finder.confirm(scene, head, detections, others), None):
            self.history.detected_s = scene.time_s
        return face

    def record(self, observation: FaceObservation, verdict: Verdict) -> None:
        history = self.history
        history.mean_innovation = self.innovation_after(verdict)
        history.visible = observation.visible
        history.confirmed = verdict.outcome is Outcome.CONFIRMS
        if history.confirmed:
            history.contradictions = history.misses = 0
            self._measurement = verdict.measurement
        elif verdict.outcome is Outcome.CONTRADICTS:
            history.contradictions += 1
            history.candidate = Candidate(observation.camera_T_head, Origin.CONTRADICTION)

    def innovation_after(self, verdict: Verdict) -> float:
        """The running mean of the innovations, with this verdict's taken in."""
        mean = self.history.mean_innovation
        return mean + self._settings.gate.innovation_rate * (verdict.innovation - mean)

    def pop_measurement(self) -> PoseMeasurement | None:
        """The measurement from the last confirmation. It serves only one frame."""
        measurement, self._measurement = self._measurement, None
        return measurement

    def _begin_check(self, time_s: float) -> None:
        history, self._measurement = self.history, None
        history.checked_s, history.drift_variance, history.confirmed = time_s, 0.0, False

    def _check(self, scene: Scene, head: HeadModel, camera_T_head: Array) -> FaceObservation | None:
        self._begin_check(scene.time_s)
        self.history.misses += 1
        if face := self._finder.observe(scene, head, camera_T_head):
            self.history.detected_s = scene.time_s
        return face

    def _detect(self, scene: Scene, camera_T_head: Array) -> None:
        position = camera_T_head[:, 3]
        detections = self._finder.around(scene, position, upright_of(camera_T_head))
        near = [each for each in detections if heads_apart(each[:, 3], position) < 1]
        self.history.detected_s = scene.time_s
        self.history.candidate = Candidate(near[0], Origin.DETECTOR) if near else None

    def _observe_candidate(self, scene: Scene, head: HeadModel) -> FaceObservation | None:
        candidate, self.history.candidate = self.history.candidate, None
        return self._finder.observe(scene, head, candidate.camera_T_head) if candidate else None
