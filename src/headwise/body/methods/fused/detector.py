"""Detect a person and their joints with the networks."""

import math
from typing import NamedTuple

import numpy as np

from headwise.body.methods.fused.settings import Settings
from headwise.body.model import skeleton
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Mask
from headwise.geometry.virtual_camera import VirtualCamera
from headwise.head.estimate import Scene
from headwise.networks import people

OBSERVED = [*skeleton.LIMBS, skeleton.HEAD]
SHOULDERS, WRISTS, HIPS, HEAD = [0, 4], [2, 6], [3, 7], 8  # indices into OBSERVED
# Each joint at rest: x as a share of the left shoulder's, and millimetres below the neck.
_REST = np.array(
    [(s * out, y) for s in (1, -1) for out, y in ((1, 0), (1.2, 270), (1.2, 510), (0.5, 490))]
    + [(0, -215)]
)


class JointDetection(NamedTuple):
    """The pose network's result for the observed joints, in one camera's axes."""

    rays: Array  # (9, 3), at z = 1
    variances: Array  # (9,), across the rays, in mm²
    points: Array  # (9, 3)
    framing: Array  # rays (2, 3) to the centre and the top of the next crop

    @property
    def depth(self) -> float:
        return max(float(self.points[SHOULDERS, 2].mean()), 100.0)


class JointDetector:
    """Runs the person detector and the pose network."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._detector, self._network = people.PersonDetector(), people.PoseNetwork()

    def search(self, scene: Scene, head: Array | None) -> JointDetection | None:
        """Find a person: round the head's centre if that is known, or else anywhere."""
        camera, size = scene.camera, self._detector.size
        u, v, side = camera.width / 2, camera.height / 2, max(camera.width, camera.height)
        if head is not None:
            side = min(side, self._settings.search_side_mm * camera.fx / head[2])
            u, v = camera.project(head) + np.array((0, side / 5))
        odds = self._settings.faceless_odds if head is None else 0.0
        framing = self._detector(scene.picture.square(u, v, side, size), odds)
        if framing is None:
            return None
        # The first run only frames the crop for the second.
        first = self.detect(scene, camera.rays((framing - (size - 1) / 2) * side / size + (u, v)))
        return first and self.detect(scene, first.framing)

    def detect(self, scene: Scene, framing: Array) -> JointDetection | None:
        """Run the pose network on a framing, as a `JointDetection` gives it."""
        settings, (virtual, landmarks) = self._settings, self._landmarks(scene, framing)
        if landmarks is None:
            return None
        rays = self._observed(virtual.rays(landmarks.pixels))
        points = self._observed(landmarks.points_mm @ virtual.camera_R_virtual.T)
        visible = np.r_[landmarks.visible[people.LIMBS], landmarks.visible[people.EARS].mean()]
        pixels = scene.camera.project(rays)
        inside = ((pixels > 0) & (pixels < (scene.camera.width, scene.camera.height))).all(1)
        doubt = 1 - visible * np.where(inside, 1.0, settings.outside_trust)
        visible *= inside
        if visible[[*SHOULDERS, HEAD]].max() < settings.min_visibility:
            return None
        variances = settings.joint_sigma_mm**2 + np.square(doubt * settings.hidden_sigma_mm)
        unseen = _unseen(visible >= settings.unseen_visibility, landmarks.peaked)
        points += _origin(points[~unseen], rays[~unseen])
        # The network invents unseen joints anew each time, so an avatar's arms would wave.
        neck = points[SHOULDERS].mean(0)
        resting = at_rest(neck, points[SHOULDERS[0]] - neck)
        points[unseen], variances[unseen] = resting[unseen], settings.rest_sigma_mm**2
        rays[unseen] = points[unseen] / points[unseen, 2:].clip(100.0)
        return JointDetection(rays, variances, points, virtual.rays(landmarks.framing))

    def _landmarks(
        self, scene: Scene, framing: Array
    ) -> tuple[VirtualCamera, people.BodyLandmarks | None]:
        centre, top = skeleton.unit(framing)
        x, y, _ = top @ rigid.look_along(centre)
        span = 2 * people.CROP_MARGIN * min(math.hypot(x, y) / max(top @ centre, 0.3), 1.2)
        roll, size = math.atan2(x, -y), self._network.size
        virtual = VirtualCamera.looking_along(centre, roll, max(span, 0.01), size)
        # Against a black border, the network pulls a raised hand down to the picture's edge. But
        # removing a lens's distortion bends a repeated edge into shapes that mislead it more.
        pinhole = scene.picture.original is scene.picture
        return virtual, self._network(scene.crop(virtual, extend=pinhole))

    def _observed(self, points: Array) -> Array:
        points = np.vstack([points[people.LIMBS], points[people.EARS].mean(0)])
        pelvis = points[HIPS].mean(0)
        points[SHOULDERS] += self._settings.shoulder_drop * (pelvis - points[SHOULDERS].mean(0))
        points[HIPS] = pelvis + self._settings.hip_share * (points[HIPS] - pelvis)
        return points


def _unseen(visible: Mask, peaked: Mask) -> Mask:
    """The elbow and wrist of an arm of which neither shows, and the hips if neither does.

    The network takes a fold or a lamp for one joint of an arm, but its heat map seldom does.
    """
    unseen = np.zeros(len(visible), bool)
    for arm in ([1, 2], [5, 6]):
        unseen[arm] = not (visible[arm].all() or (visible[arm] & peaked[arm]).any())
    unseen[HIPS] = not visible[HIPS].any()
    return unseen


def at_rest(neck: Array, to_left_shoulder: Array) -> Array:
    """Where the joints would be with the trunk upright and the arms hanging."""
    down = skeleton.axes_from(to_left_shoulder, np.array([0, 1.0, 0]))[:, 1]
    across, below = _REST.T[..., None]
    return neck + across * to_left_shoulder + below * down


def _origin(points: Array, rays: Array) -> Array:
    """The translation that puts the points nearest to their rays."""
    across = np.eye(2, 3) - rays[:, :2, None] * (0, 0, 1)
    return np.linalg.lstsq(across.reshape(-1, 3), -(across @ points[..., None]).ravel(), None)[0]
