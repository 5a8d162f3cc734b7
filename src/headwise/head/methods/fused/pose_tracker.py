"""One head's frame loop: predict, align, verify, update, and work on the map."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from uuid import uuid4

import numpy as np

from headwise.geometry import focal, rigid
from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder, covered, heads_apart, taken
from headwise.head.detection.landmark_pose import FaceObservation, view_angle
from headwise.head.estimate import Estimate, Scene
from headwise.head.filtering.pose_filter import head_motion
from headwise.head.methods.fused.alignment.aligner import Aligner, Alignment
from headwise.head.methods.fused.easing import Easing
from headwise.head.methods.fused.flicker import FlickerDetector
from headwise.head.methods.fused.keyframes.map import Correction, KeyframeMap
from headwise.head.methods.fused.keyframes.normal_equations import PoseMeasurement
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.verification.confidence import confidence_of, verified_variance
from headwise.head.methods.fused.verification.gate import Outcome, Verdict, judge
from headwise.head.methods.fused.verification.insertion import wants_keyframe
from headwise.head.methods.fused.verification.network_error import (
    initial_covariance,
    pose_covariance,
)
from headwise.head.methods.fused.verification.schedule import Action
from headwise.head.methods.fused.verification.verifier import LandmarkVerifier
from headwise.head.model.shapes import EXPRESSIONS

_NO_INFORMATION = np.zeros((6, 6))


class StepResult(NamedTuple):
    """What one frame gave."""

    estimate: Estimate | None  # None if the alignment failed
    ran_network: bool = False  # then the frame has no time left for optional work
    degraded: bool = False  # the alignment is poor, and the frame has time to look for the cause


class Relocalisation(NamedTuple):
    """The keyframes, aligned to a newly found face."""

    alignment: Alignment
    verdict: Verdict


class Verified(NamedTuple):
    """An alignment, and what verification did with it."""

    alignment: Alignment
    action: Action
    observation: FaceObservation | None


class PoseTracker:
    """Estimates one head's pose, and builds its map. It must be initialised from a face first.

    The scenes that it is given must have the learned focal length.
    """

    keyframes: KeyframeMap
    aligned_s: float  # when the alignment last succeeded
    reliable_T_head: Array  # the pose at the last good alignment
    reliable_s: float

    def __init__(self, finder: FaceFinder, settings: Settings, *, learn_focal: bool) -> None:
        self._finder, self._settings, self._learn_focal = finder, settings, learn_focal
        self._aligner, self._flicker = Aligner(settings), FlickerDetector(settings.flicker)
        self._person = uuid4()  # equal to its copies, so a track that is rolled back keeps it

    @property
    def camera_T_head(self) -> Array:
        """The motion filter's pose, from which the next frame is predicted."""
        return self._motion.pose

    @property
    def confirmed(self) -> bool:
        """Whether the network agreed with the pose when it last looked."""
        return self._verifier.history.confirmed

    def step(self, scene: Scene, others: Sequence[Array], previous: Estimate | None) -> StepResult:
        """`others` are other faces' positions. `previous` is None if the last frame failed."""
        settings, elapsed_s = self._settings.pose, scene.time_s - self.aligned_s

        # Predict
        predicted = self._motion.predicted(elapsed_s)
        self._aligner.sample(scene, predicted)
        if self._flicker.update(self._aligner.pyramid.brightness, scene.time_s) and previous:
            return StepResult(
                self._eased(scene, predicted, _NO_INFORMATION, previous.confidence, 0.0)
            )

        if scene.sparse and (estimate := self._from_network(scene, predicted, others)):
            return StepResult(estimate, ran_network=True)

        # Align
        alignment = self._aligner.align(self.keyframes, predicted, self._motion.pose)
        occluded = covered(predicted[:, 3], others)
        if (
            occluded or scene.sparse or not previous
        ) and alignment.quality < settings.resume_quality:
            return StepResult(None)
        self._remember(alignment, scene.time_s)

        # Verify
        alignment, action, observation = self._verify(scene, alignment, predicted, others)
        if not self._is_plausible(scene, alignment):
            return StepResult(None)
        if observation and self._verifier.rejects_alignment:
            restarted = self.restart(scene, observation, int(alignment.keyframes[0]))
            return StepResult(restarted, ran_network=True)

        # Update
        estimate = self._update(scene, alignment, elapsed_s)

        # Work on the map, but not on a frame that has already paid for a network
        if action.runs_network:
            return StepResult(estimate, ran_network=True)
        mapped = self._work_on_map(scene, alignment, action, occluded=occluded)
        degraded = not mapped and alignment.quality < settings.degraded_quality
        return StepResult(estimate, degraded=degraded)

    def initialise(self, scene: Scene, face: FaceObservation, focal_scale: float) -> Estimate:
        """Start a new map, with this face's shape and this frame as its first keyframe."""
        # The relief learns the finer shape better than the network guesses it.
        settings, (head, camera_T_head) = self._settings, face.own_head(bend=False)
        self.keyframes = KeyframeMap(head, settings, focal_scale, self._learn_focal)
        # The axes of a face that the picture's edge cuts are not worth keeping.
        self._easing = Easing(settings.easing, holds_axes=face.visible == 1)
        covariance = initial_covariance(face.moved_to(camera_T_head), settings.network_error)
        return self._start_from(scene, camera_T_head, covariance, None)

    def restart(
        self, scene: Scene, face: FaceObservation, misleading: int | None = None
    ) -> Estimate:
        """Start again from the network's pose of a face that the keyframes do not match.

        Blur or an unseen side explains that, so the map is kept, and only the keyframe that was
        misleading gives way, unless it is the first. Otherwise this may be another person. A map
        that has hardly begun also gives way to a face that is more frontal than its first.
        """
        settings, angle = self._settings.pose, face.view_angle
        unexplained = angle < settings.frontal_angle and self._speed < settings.blur_speed
        unexplained &= not scene.sparse
        young = len(self.keyframes) < settings.established_keyframes
        errors, doubts = self._settings.network_error, self._settings.confidence
        covariance = pose_covariance(face, angle, errors)
        if unexplained or (young and angle < view_angle(self.keyframes.store.poses[0])):
            estimate = self.initialise(scene, face, self.keyframes.focal_scale)
        else:
            replacing = None if misleading == 0 else misleading
            estimate = self._start_from(scene, face.camera_T_head, covariance, replacing)
        if scene.sparse:
            return estimate
        # Whatever defeated the patches may mislead the network too.
        variance = float(covariance[0, 0]) * (1 + doubts.contradiction_weight)
        return estimate._replace(confidence=confidence_of(variance, doubts))

    def adopt_map_axes(self) -> None:
        """From now on, report poses in the axes that the map has learned."""
        self._easing.adopt_axes()

    def relocalise(self, scene: Scene, face: FaceObservation) -> Relocalisation:
        """Align the keyframes to a face that may be this person's. The map does not change."""
        self._aligner.sample(scene, face.camera_T_head)
        alignment = self._aligner.align(self.keyframes, face.camera_T_head)
        settings = self._settings.pose
        if face.view_angle > settings.oblique_angle:
            # The network's rotation may be too far off to start from, but its position is not.
            for start in self.keyframes.views_near(face.camera_T_head, settings.keyframe_starts):
                if alignment.quality > settings.resume_quality:
                    break
                other = self._aligner.align(self.keyframes, start)
                alignment = max(alignment, other, key=lambda each: each.quality)
        return Relocalisation(alignment, judge(face, alignment, self.keyframes, self._settings))

    def resume(self, scene: Scene, found: Relocalisation) -> Estimate:
        """Go on with the same map, from a relocalisation in this frame."""
        alignment, innovation = found.alignment, self._verifier.innovation_after(found.verdict)
        if scene.sparse:  # no next frame will mend it
            alignment = self._aligner.explore(self.keyframes, alignment)
        self._reset(scene, alignment.camera_T_head, innovation)
        return self._after_jump(scene, self._confidence(alignment))

    def is_occluder(self, scene: Scene, face: FaceObservation, last_position: Array) -> bool:
        """Whether the face covers this head's place, from nearer than the head could have come."""
        settings, elapsed_s = self._settings.occluder, scene.time_s - self.reliable_s
        position, own = face.camera_T_head[:, 3], self.reliable_T_head[:, 3]
        apart = min(heads_apart(own, position), heads_apart(last_position, position))
        nearest_mm = own[2] * (1 - settings.nearer_share - settings.approach_rate * elapsed_s)
        recent = elapsed_s <= settings.max_s and scene.interval_s <= settings.max_interval_s
        return bool(recent and apart <= 1 and position[2] < nearest_mm)

    @property
    def _speed(self) -> float:
        """Of the head's rotation, in radians a second."""
        return math.hypot(*self._motion.velocity[:3].tolist())

    def _start_from(
        self, scene: Scene, camera_T_head: Array, covariance: Array, replacing: int | None
    ) -> Estimate:
        """Make a keyframe of this frame, at a pose that only the network vouches for."""
        self._aligner.sample(scene, camera_T_head)
        self._reset(scene, camera_T_head, mean_innovation=1.0)
        correction = self.keyframes.insert(
            self._aligner.pyramid, camera_T_head, np.zeros(EXPRESSIONS),
            PoseMeasurement(np.zeros(6), covariance), scene.time_s, replacing,
        )  # fmt: skip
        confidence = confidence_of(float(covariance[0, 0]), self._settings.confidence)
        estimate = self._after_jump(scene, confidence)
        self._apply(correction)
        return estimate

    def _after_jump(self, scene: Scene, confidence: float) -> Estimate:
        self._easing.skip()
        estimate = self._eased(scene, self._motion.pose, _NO_INFORMATION, confidence, 0.0)
        return estimate._replace(information=None, continues=False)

    def _reset(self, scene: Scene, camera_T_head: Array, mean_innovation: float) -> None:
        settings, time_s = self._settings, scene.time_s
        self._flicker.update(self._aligner.pyramid.brightness, time_s)
        self._motion, self._aligner.expression = head_motion(camera_T_head), np.zeros(EXPRESSIONS)
        self._verifier = LandmarkVerifier(self._finder, settings, time_s, mean_innovation)
        self.reliable_T_head, self.reliable_s, self.aligned_s = camera_T_head, time_s, time_s

    def _from_network(
        self, scene: Scene, predicted: Array, others: Sequence[Array]
    ) -> Estimate | None:
        """A sparse frame: find the face as if the frame stood alone, and let the map refine it."""
        face = self._verifier.search(scene, self.keyframes.head, predicted, others)
        if face is None or self._is_someone_else(scene, face, others):
            return None
        alignment, verdict = self.relocalise(scene, face)
        weak = alignment.quality < self._settings.pose.resume_quality
        if weak or verdict.outcome is not Outcome.CONFIRMS:
            return self.restart(scene, face)
        self._remember(alignment, scene.time_s)
        self._verifier.record(face, verdict)
        estimate = self._update(scene, alignment, scene.time_s - self.aligned_s)
        self._work_on_map(scene, alignment, Action.CHECK, occluded=False)
        return estimate._replace(camera_T_head=rigid.moved(estimate.camera_T_head, verdict.step))

    def _remember(self, alignment: Alignment, time_s: float) -> None:
        self.keyframes.record_use(alignment.keyframes, alignment.qualities, time_s)
        if alignment.quality > self._settings.pose.reliable_quality:
            self.reliable_T_head, self.reliable_s = alignment.camera_T_head, time_s

    def _verify(
        self, scene: Scene, alignment: Alignment, predicted: Array, others: Sequence[Array]
    ) -> Verified:
        """Run a network if one is due. If it disagrees, try to align again from its pose."""
        settings, keyframes = self._settings, self.keyframes
        if alignment.quality < settings.pose.min_quality:  # the last chance, due or not
            action, face = Action.CHECK, self._finder.observe(scene, keyframes.head, predicted)
        else:
            action, face = self._verifier.observe(scene, keyframes, alignment)
        if face is None or self._is_someone_else(scene, face, others):
            return Verified(alignment, action, None)
        verdict = judge(face, alignment, keyframes, settings)
        weak = alignment.quality < settings.pose.network_start_quality
        if weak or verdict.outcome is not Outcome.CONFIRMS:
            alignment = self._aligner.retry(keyframes, alignment, face.camera_T_head)
            verdict = judge(face, alignment, keyframes, settings)
        self._verifier.record(face, verdict)
        keyframes.confirmed[alignment.keyframes[0]] = verdict.outcome is Outcome.CONFIRMS
        return Verified(alignment, action, face)

    def _is_someone_else(
        self, scene: Scene, face: FaceObservation, others: Sequence[Array]
    ) -> bool:
        tracked_by_another = taken(face.camera_T_head[:, 3], others)
        return tracked_by_another or self.is_occluder(scene, face, self._motion.pose[:, 3])

    def _is_plausible(self, scene: Scene, alignment: Alignment) -> bool:
        settings = self._settings.pose
        return (
            alignment.quality >= settings.min_quality
            and alignment.view_angle < settings.max_angle
            and scene.in_range(alignment.camera_T_head)
        )

    def _update(self, scene: Scene, alignment: Alignment, elapsed_s: float) -> Estimate:
        camera_T_head, self._aligner.expression, information = alignment[:3]
        self._motion.update(elapsed_s, camera_T_head, information)
        self.aligned_s, confidence = scene.time_s, self._confidence(alignment)
        return self._eased(scene, camera_T_head, information, confidence, elapsed_s)

    def _confidence(self, alignment: Alignment) -> float:
        settings, keyframe = self._settings.confidence, int(alignment.keyframes[0])
        variance = self.keyframes.rotation_variance(keyframe) + alignment.variance
        reliability, history = self.keyframes.mean_reliability(keyframe), self._verifier.history
        return confidence_of(verified_variance(variance, reliability, history, settings), settings)

    def _eased(
        self,
        scene: Scene,
        camera_T_head: Array,
        information: Array,
        confidence: float,
        elapsed_s: float,
    ) -> Estimate:
        eased, focal_scale = self._easing.advance(camera_T_head, self._motion.velocity, elapsed_s)
        camera = focal.rescaled_camera(scene.camera, round(1000 * focal_scale) / 1000)  # to cache
        head = self._easing.reported(self.keyframes.head)
        return Estimate(eased, confidence, head, camera, information, person=self._person)

    def _work_on_map(
        self, scene: Scene, alignment: Alignment, action: Action, *, occluded: bool
    ) -> bool:
        """Add a keyframe, or refine the last one. Returns whether either was due."""
        keyframes, measurement = self.keyframes, self._verifier.pop_measurement()
        wanted = wants_keyframe(
            alignment, self._verifier.history, action, self._settings.insertion,
            measured=measurement is not None, speed=self._speed, keyframes=len(keyframes),
        )  # fmt: skip
        if wanted and not occluded:
            pyramid, (camera_T_head, expression, *_) = self._aligner.pyramid, alignment
            self._apply(
                keyframes.insert(pyramid, camera_T_head, expression, measurement, scene.time_s)
            )
        elif keyframes.refinements_due:
            self._apply(keyframes.refine(int(alignment.keyframes[0])))
            return True
        return wanted

    def _apply(self, correction: Correction) -> None:
        """The prediction follows a correction of the map at once, and the output slowly."""
        rescaled = focal.rescaled_pose(self._motion.pose, correction.focal_change)
        self._motion.pose = rigid.moved(rescaled, correction.step)
        self.reliable_T_head = focal.rescaled_pose(self.reliable_T_head, correction.focal_change)
        self._easing.defer(correction)
        if view_angle(rescaled) < self._settings.pose.square_angle:
            self._easing.release_wrong_axes()
