"""Run a method that uses no network after its start: initialise, follow, fail and recover."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.detection.recovery import Recovery
from headwise.head.detection.start import Initialiser, ManualStart
from headwise.head.estimate import Estimate, Scene, blank_scene
from headwise.head.model.mesh import HeadModel, mean_head
from headwise.imaging.picture import Picture


@dataclass(frozen=True)
class Settings:
    """When a failing follower is given up, and when recovery learns and searches."""

    retry_s: float = 0.1  # for which a failed follower is tried again; Ström waits ten frames
    remember_confidence: float = 0.65  # above it, recovery may take a template from the frame
    search_confidence: float = 0.55  # below it, recovery looks for a better pose


class Follower(Protocol):
    """Follows one head from frame to frame, given its first pose."""

    def follow(self, scene: Scene, elapsed_s: float) -> Estimate | None:
        """The head near its last pose, or None."""

    def resume(self, scene: Scene, camera_T_guess: Array) -> Estimate | None:
        """The head near this pose, or None. A failure leaves the follower unchanged."""


FollowerFactory = Callable[[Scene, HeadModel, Array], Follower]


class ReinitialisingTracker:
    """Starts a follower, and proposes poses to it whenever it loses the head."""

    def __init__(
        self,
        make_follower: FollowerFactory,
        manual_start: ManualStart | None,
        settings: Settings | None = None,
    ) -> None:
        self._settings = settings or Settings()
        self._make_follower, self._initialiser = make_follower, Initialiser(manual_start)
        self._parts: tuple[Follower, Recovery] | None = None
        self._tracked_s = 0.0
        self._failing = False

    def update(self, scene: Scene) -> Estimate | None:
        if self._parts is None:
            placed = self._initialiser.place(scene)
            if placed is None:
                return None
            self._parts = self._make_follower(scene, *placed), Recovery(scene, placed[1])
            self._tracked_s = scene.time_s
        follower, recovery = self._parts
        elapsed_s, estimate = scene.time_s - self._tracked_s, None
        if not self._failing or elapsed_s < self._settings.retry_s:
            estimate = follower.follow(scene, elapsed_s)
        doubtful = estimate and estimate.confidence < self._settings.search_confidence
        if doubtful or (estimate is None and self._failing):
            attempts = (follower.resume(scene, each) for each in recovery.guesses(scene))
            estimate = next(filter(None, attempts), estimate)
        self._failing = estimate is None
        if estimate:
            self._tracked_s = scene.time_s
            if estimate.confidence > self._settings.remember_confidence:
                recovery.remember(
                    scene._replace(camera=estimate.camera or scene.camera), estimate.camera_T_head
                )
        return estimate


@cache
def warm_up(make_follower: Callable[..., Follower], *settings: Hashable) -> None:
    """Follow a head in noise, so that compiling never stalls a real frame."""
    noise = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)
    scene = blank_scene()._replace(picture=Picture(noise))
    camera_T_head = rigid.pose_from(np.eye(3), np.array([0.0, 0.0, 250.0]))
    head = mean_head().with_face(mean_head().face)
    make_follower(scene, head, camera_T_head, *settings).follow(scene, 0.03)
