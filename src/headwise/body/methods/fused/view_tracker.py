"""Track the joints in one view: the pose network now and then, and optical flow between."""

import math
from typing import NamedTuple

import numpy as np

from headwise.body.methods.fused import flow
from headwise.body.methods.fused.detector import (
    HEAD,
    SHOULDERS,
    WRISTS,
    JointDetection,
    JointDetector,
    at_rest,
)
from headwise.body.methods.fused.settings import STEPS_PER_S, Settings
from headwise.body.model import skeleton
from headwise.geometry.arrays import Array
from headwise.geometry.virtual_camera import VirtualCamera
from headwise.head.estimate import Scene


class JointObservation(NamedTuple):
    """Where one view has the observed joints now, in its camera's axes."""

    rays: Array  # (9, 3), at z = 1
    sigmas_mm: Array  # (9,), across the rays
    points: Array  # (9, 3): where the network last put them
    point_sigmas_mm: Array  # (9,): of those points, growing with time and motion

    @classmethod
    def under(cls, head: Array, left: Array, settings: Settings) -> "JointObservation":
        """A guess at a body of which only the head shows: upright, with its arms hanging."""
        neck = head + np.array((0, skeleton.ADULT_MM[skeleton.HEAD], 0))
        level = skeleton.unit(left * (1, 0, 1))
        points = at_rest(neck, skeleton.ADULT_MM[skeleton.SHOULDERS[0]] * level)
        sigmas = np.r_[np.full(HEAD, settings.rest_sigma_mm), settings.joint_sigma_mm]
        return cls(points / points[:, 2:].clip(100.0), sigmas, points, sigmas)


class View(NamedTuple):
    """One view's observation, and where its camera stands."""

    camera_T_first: Array
    observation: JointObservation


class _FlowTrack:
    """The joints of one detection, followed by optical flow from the frame of that detection."""

    def __init__(
        self, scene: Scene, detection: JointDetection, velocity: Array, settings: Settings
    ) -> None:
        self.detection, self._depth = detection, detection.depth
        self.rays = detection.rays
        self.velocity = velocity
        self._settings = settings
        self.flow_variances: Array = np.zeros(len(detection.rays))  # mm², since the detection
        centre, pixel = detection.rays[SHOULDERS].mean(0), min(flow.PIXEL_MM / self._depth, 1 / 32)
        self._virtual = virtual = VirtualCamera.looking_along(centre, 0.0, span=pixel, size=1)
        self._flow = flow.LimbFlow(scene, virtual, virtual.project(detection.rays), settings)

    @property
    def observation(self) -> JointObservation:
        variances = self.detection.variances + self.flow_variances
        point_variances = variances + self._squared_mm(self.detection.rays)
        return JointObservation(
            self.rays, np.sqrt(variances), self.detection.points, np.sqrt(point_variances)
        )

    @property
    def framing(self) -> Array:
        return self.detection.framing + (self.rays - self.detection.rays)[SHOULDERS].mean(0)

    def has_head_at(self, head: Array, within_mm: float) -> bool:
        return math.dist(self.rays[HEAD] * head[2], head) < within_mm

    def follow(self, scene: Scene, elapsed_s: float) -> None:
        settings, virtual, steps = self._settings, self._virtual, STEPS_PER_S * elapsed_s
        guess = self.rays + self.velocity * elapsed_s * settings.flow_momentum**steps
        sigma_px = settings.flow_reach_mm * steps / flow.PIXEL_MM
        pixels, mismatch = self._flow.follow(scene, virtual.project(guess), sigma_px)
        rays = virtual.rays(pixels)
        growth = np.square(settings.mismatch_sigma_mm * mismatch) + settings.drift_sigma_mm**2
        slip = settings.slip_share**2 * self._squared_mm(rays)
        self.flow_variances = self.flow_variances + growth * steps + slip
        self.velocity, self.rays = (rays - self.rays) / elapsed_s, rays

    def renewed(self, scene: Scene, detection: JointDetection) -> "_FlowTrack":
        """Restart from a new detection, blended with the flow to keep the network's noise out."""
        hidden = self.detection.variances - self._settings.joint_sigma_mm**2
        variances = self.flow_variances + hidden + self._squared_mm(detection.rays) / 2
        gains = variances / (variances + detection.variances)
        rays = self.rays + gains[:, None] * (detection.rays - self.rays)
        return _FlowTrack(scene, detection._replace(rays=rays), self.velocity, self._settings)

    def _squared_mm(self, rays: Array) -> Array:
        return np.square((rays - self.rays) * self._depth).sum(1)


class ViewTracker:
    """Tracks the joints in one view, and decides when the networks run."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._detector = settings, JointDetector(settings)
        self._track: _FlowTrack | None = None
        self.detected_s = self._searched_s = self._time_s = -math.inf
        self._budget = settings.first_burst  # runs of the network that may be made now

    def update(self, scene: Scene, head: Array | None) -> JointObservation | None:
        """`head` is the head's centre, if its own tracker holds it."""
        settings, track, time_s = self._settings, self._track, scene.time_s
        elapsed_s, self._time_s = min(time_s - self._time_s, 1.0), time_s
        if head is not None and self._is_close_up(scene, head):
            self._track = None
            return None
        # A face is more reliable than a detected body, so a face elsewhere starts a search too.
        limit_mm = settings.other_head_mm
        elsewhere = track and head is not None and not track.has_head_at(head, limit_mm)
        eager = head is not None and not elsewhere
        interval_s = settings.mean_interval_s if eager else settings.search_interval_s
        if (elsewhere or track is None) and time_s >= self._searched_s + interval_s:
            self.detected_s = self._searched_s = time_s
            if detection := self._detector.search(scene, head):
                track = _FlowTrack(scene, detection, np.zeros_like(detection.rays), settings)
        elif track and elapsed_s > 0:
            track.follow(scene, elapsed_s)
            self._budget = min(self._budget + elapsed_s / settings.mean_interval_s, settings.burst)
            if self._budget >= 1 and time_s > self.detected_s + self._interval_s(track):
                self._budget, self.detected_s = self._budget - 1, time_s
                detection = self._detector.detect(scene, track.framing)
                track = track.renewed(scene, detection) if detection else None
        self._track = track
        if track and head is not None and track.has_head_at(head, settings.same_head_mm):
            return track.observation._replace(rays=np.vstack([track.rays[:HEAD], head / head[2]]))
        return track.observation if track else None

    def _is_close_up(self, scene: Scene, head: Array) -> bool:
        """Whether the shoulders are below the picture. The network would invent a tiny body."""
        margin_mm = self._settings.close_up_mm if self._track else 0.0
        neck = head + np.array((0, skeleton.ADULT_MM[skeleton.HEAD] - margin_mm, 0))
        return bool(scene.camera.project(neck)[1] > scene.camera.height)

    def _interval_s(self, track: _FlowTrack) -> float:
        settings, sigma_mm = self._settings, math.sqrt(track.flow_variances.max())
        if sigma_mm > settings.due_sigma_mm:
            urgent = sigma_mm > settings.urgent_sigma_mm
            return settings.min_interval_s if urgent else settings.mean_interval_s
        hand_hidden = track.detection.variances[WRISTS].max() >= settings.rest_sigma_mm**2
        return settings.hidden_interval_s if hand_hidden else settings.max_interval_s
