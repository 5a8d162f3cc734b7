"""Model-based coding: the textured head once, and the pose track as its animation.

glTF has metres, y up and a camera that looks along −z. Its axes are ours turned by
D = diag(1, −1, −1), for the camera and the head alike: a pose [R | t] becomes [D R D | D t].
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from headwise._errors import OutputError
from headwise.formats.gltf.animation import AnimationKeys
from headwise.formats.gltf.container import Glb
from headwise.formats.gltf.meshes import TO_METRES, rigid_head, talking_head
from headwise.formats.gltf.size import GltfSize
from headwise.formats.gltf.weights import WeightKeys
from headwise.geometry.camera import Camera
from headwise.head.detection.landmark_pose import LandmarkPoseEstimator, view_angle
from headwise.head.estimate import Estimate, Scene
from headwise.head.model.mesh import HeadModel
from headwise.head.pose import Report
from headwise.head.texture.baking import bake_texture
from headwise.head.texture.registration import registered
from headwise.head.texture.views import TextureView, TextureViews
from headwise.imaging.picture import Picture

_TO_QUATERNION = np.array([1.0, -1.0, -1.0, 1.0])
_MAX_LANDMARK_ANGLE = math.radians(45)  # beyond it, the far eye's landmarks are guesses


class GltfWriter:
    """A sink that writes the textured head and its animation as a .glb file.

    It writes on closing, when the head's shape and the camera are known best. With `face`, the
    head shows the estimates' expressions.
    """

    def __init__(self, path: Path, *, face: bool = False) -> None:
        self._path, self._face, self._texture_views = path, face, TextureViews()
        self._keys, self._weight_keys = AnimationKeys(), WeightKeys()
        self._latest: tuple[HeadModel, Camera] | None = None

    def write(self, report: Report) -> None:
        scene, estimate, pose = report.scene, report.found[0], report.poses[0]
        camera, weights = scene.camera, None
        if isinstance(estimate, Estimate):
            if self._face and estimate.expression:
                weights = estimate.expression.weights
            self._texture_views.offer(scene, estimate, weights)
            self._latest = estimate.head, (camera := estimate.camera or camera)
        self._keys.add(pose, camera.fx / camera.width)
        self._weight_keys.add(pose.time_s, weights)

    def close(self) -> GltfSize:
        if self._latest is None:
            raise OutputError("no face was found. Use footage that shows one.")
        (head, camera), glb = self._latest, Glb()
        times, positions, quaternions = keys = self._keys.arrays(camera.fx / camera.width)
        motion = {"translation": positions * TO_METRES, "rotation": quaternions * _TO_QUATERNION}
        start = {path: values[0].tolist() for path, values in motion.items()}
        clock = glb.accessor(times)
        samplers = {path: (clock, glb.accessor(values)) for path, values in motion.items()}
        views, expression_bytes = self._texture_views.views(), 0
        if self._face:
            times, shapes, levels = self._weight_keys.arrays()
            model = talking_head(glb, head.vertices, bake_texture(_registered(views)), shapes)
            if len(shapes):
                samplers["weights"] = glb.accessor(times), glb.normalised_accessor(levels.ravel())
                expression_bytes = times.nbytes + levels.nbytes
        else:
            model = rigid_head(glb, head.vertices, bake_texture(views))
        document = {
            "asset": {"version": "2.0", "generator": "headwise"},
            "scene": 0,
            "scenes": [{"nodes": [0, 1]}],
            "nodes": [{"name": "head", "mesh": 0, **start}, {"name": "camera", "camera": 0}],
            "cameras": [_camera(camera)],
            "animations": [_animation(samplers)],
            **model,
        }
        with self._path.open("wb") as file:
            size = glb.write(file, document)
        pose_bytes = sum(values.nbytes for values in keys)
        return GltfSize(size - pose_bytes - expression_bytes, pose_bytes, expression_bytes)


def _registered(views: list[TextureView]) -> list[TextureView]:
    """The views, each fitted to its landmarks if the network is sure of them."""
    observe = LandmarkPoseEstimator().observe

    def fitted(view: TextureView) -> TextureView:
        if view_angle(view.camera_T_head) > _MAX_LANDMARK_ANGLE:
            return view
        face = observe(Scene(Picture(view.image), view.camera, 0.0), view.head, view.camera_T_head)
        return registered(view, face.points) if face and face.sure else view

    return [fitted(view) for view in views]


def _animation(samplers: dict[str, tuple[int, int]]) -> dict[str, Any]:
    """From the accessors of the times and of the values, for each property of the head's node."""
    return {
        "name": "track",
        "samplers": [{"input": times, "output": values} for times, values in samplers.values()],
        "channels": [
            {"sampler": k, "target": {"node": 0, "path": path}} for k, path in enumerate(samplers)
        ],
    }


def _camera(camera: Camera) -> dict[str, Any]:
    across, down = camera.width / camera.fx, camera.height / camera.fy
    lens = {"yfov": 2 * math.atan(down / 2), "aspectRatio": across / down}
    return {"type": "perspective", "perspective": {**lens, "znear": 0.01, "zfar": 1000.0}}
