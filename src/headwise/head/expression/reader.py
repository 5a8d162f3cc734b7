"""Read one person's expression: follow each part on every frame, and correct it now and then."""

import math

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.detection.landmark_pose import FaceObservation, LandmarkPoseEstimator
from headwise.head.estimate import Estimate, Scene
from headwise.head.expression import brows, eyes, mouth, mouth_shapes, occlusion
from headwise.head.expression.settings import Settings
from headwise.head.expression.signals import gain
from headwise.head.expression.view import FaceView
from headwise.head.face.expression import Expression
from headwise.head.face.gaze import look_weights
from headwise.head.face.model import LANDMARK_VERTICES, blend_shapes
from headwise.head.face.names import BLEND_SHAPES, INDEX

MEASURED = *mouth_shapes.NAMES, *brows.NAMES, *eyes.NAMES, *look_weights(0.0, 0.0)
_MEASURED = np.array([INDEX[name] for name in MEASURED])
_SMILES = [mouth_shapes.NAMES.index(f"mouthSmile{side}") for side in ("Left", "Right")]
_LONGEST_S = 2.0  # nothing more is forgotten over a longer absence


class FaceReader:
    """Measures one face against its own resting state and range, which it learns."""

    def __init__(self, network: LandmarkPoseEstimator, settings: Settings) -> None:
        self._network, self._settings = network, settings
        self._mouth, self._brows = mouth.Mouth(settings.mouth), brows.Brows(settings.brows)
        self._eyes = eyes.Eyes(settings.eyes)
        parts = occlusion.LEFT_EYE, occlusion.RIGHT_EYE, occlusion.MOUTH
        self._appearances = [occlusion.Appearance(part) for part in parts]
        self._eyes_visible, self._mouth_visible = [False, False], False
        self._view, self._previous = FaceView(), FaceView()
        self._time_s = self._observed_s = -math.inf
        self._resting = False
        self._ranges = np.full(len(mouth_shapes.NAMES) + len(brows.NAMES), settings.min_range)
        # The network's landmarks in the head's axes, and the weights that they show, both smoothed.
        self._eye_centres = np.zeros((2, 3))
        self._points: Array = np.zeros((0, 3))
        self._points_weights = np.zeros(len(MEASURED))
        self._shapes = blend_shapes()[:, LANDMARK_VERTICES][_MEASURED].reshape(len(MEASURED), -1)

    def rest(self) -> None:
        """Take the next frame's face for the resting one."""
        self._resting = True

    def read(self, scene: Scene, estimate: Estimate) -> Expression:
        settings = self._settings
        scene = scene._replace(camera=estimate.camera or scene.camera)
        self._view, self._previous = self._previous, self._view
        self._view.fill(scene, estimate.camera_T_head)
        relit = self._view.light_ratio(self._previous) > settings.max_light_ratio
        if relit or scene.time_s < self._time_s or not estimate.continues:
            self._restart()
        elapsed_s, self._time_s = min(scene.time_s - self._time_s, _LONGEST_S), scene.time_s
        if elapsed_s < settings.max_flow_s:
            self._predict()
        else:
            self._points, self._points_weights[:] = estimate.head.face.copy(), 0.0
            self._eye_centres[:] = eyes.centres_of(self._points)

        since_s, observation = min(scene.time_s - self._observed_s, _LONGEST_S), None
        if since_s > settings.network_interval_s or self._resting:
            observation = self._network.observe(scene, estimate.head, estimate.camera_T_head)
            self._observed_s = scene.time_s
            self._eyes_visible, self._mouth_visible = [False, False], False
        share = gain(since_s, settings.landmarks_s) if observation else 0.0
        if observation:
            self._correct(observation, estimate.head.face, share, since_s)
        else:
            self._eyes.measure(self._view, self._eye_centres)
        self._relax_hidden(gain(elapsed_s, settings.relax_s))
        return self._expression(share, elapsed_s)

    def _restart(self) -> None:
        """After a cut, a loss or a change of light, the face is the same but its image is not."""
        self._time_s = self._observed_s = -math.inf
        self._eyes.forget_light()
        for part in (self._mouth, self._brows, self._eyes):
            part.relax(1.0)
        for appearance in self._appearances:
            appearance.forget()

    def _predict(self) -> None:
        if self._mouth_visible:
            self._mouth.predict(self._previous, self._view, self._points)
        if any(self._eyes_visible):
            self._brows.predict(self._previous, self._view, self._eye_centres)

    def _correct(
        self, observation: FaceObservation, neutral: Array, share: float, since_s: float
    ) -> None:
        # In the network's own axes the face keeps its shape. In the tracker's it meets the image.
        view, own, pose = self._view, observation.camera_T_head, self._view.camera_T_head
        seen = (observation.points - own[:, 3]) @ own[:, :3]
        scale = math.hypot(*pose[:, 3]) / math.hypot(*own[:, 3])
        placed = (scale * observation.points - pose[:, 3]) @ pose[:, :3]
        self._points += share * (placed - self._points)
        self._eye_centres[:] = eyes.centres_of(self._points)
        self._eyes.measure(view, self._eye_centres)
        if self._resting:
            self._resting = False
            for part in (self._mouth, self._brows, self._eyes):
                part.rest(view, seen)
            for appearance in self._appearances:
                appearance.forget()
        visible = [each.check(view, placed, since_s) for each in self._appearances]
        self._eyes_visible, self._mouth_visible = visible[:2], visible[2]
        if self._mouth_visible:
            self._mouth.correct(view, seen, neutral, since_s)
        if any(self._eyes_visible):
            self._eyes.correct(view, seen, self._eyes_visible, since_s)
            self._brows.correct(view, seen, since_s)

    def _relax_hidden(self, share: float) -> None:
        if not self._mouth_visible:
            self._mouth.relax(share)
        if not any(self._eyes_visible):
            self._eyes.relax(share)
            self._brows.relax(share)

    def _expression(self, points_share: float, elapsed_s: float) -> Expression:
        fitted = np.concatenate([self._mouth.weights(), self._brows.weights()])
        scaled = self._in_own_range(fitted, elapsed_s)
        if any(self._eyes_visible):
            self._eyes.update(
                self._view, self._eyes_visible, sum(scaled[_SMILES].tolist()) / 2, elapsed_s
            )
        gaze = self._eyes.gaze()
        of_eyes = np.concatenate([self._eyes.weights(), list(look_weights(*gaze).values())])
        weights = np.zeros(len(BLEND_SHAPES))
        weights[_MEASURED] = np.concatenate([scaled, of_eyes])
        # The landmarks are the network's, moved by what has changed since it saw them.
        change = np.concatenate([fitted, of_eyes]) - self._points_weights
        self._points_weights += points_share * change
        moved = (1 - points_share) * (change @ self._shapes).reshape(-1, 3)
        return Expression(weights, *gaze, self._points[LANDMARK_VERTICES] + moved)

    def _in_own_range(self, weights: Array, elapsed_s: float) -> Array:
        """Each weight over the largest that this person has lately shown."""
        settings = self._settings
        self._ranges += gain(elapsed_s, settings.range_s) * (settings.min_range - self._ranges)
        self._ranges = np.maximum(self._ranges, weights)
        return np.asarray(weights / self._ranges)
