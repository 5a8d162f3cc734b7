"""The camera through which one track measures its head, and the way to and from the scene's.

It differs from the scene's camera by the focal length that the track's map has learned. In a video
call's gallery it also looks straight at the place where the face was found. A head has the same
pixel, size and rotation from the line of sight in both cameras.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from headwise.geometry import focal, rigid
from headwise.geometry.arrays import Array
from headwise.geometry.camera import Camera
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Scene
from headwise.head.methods.fused.settings import GallerySettings
from headwise.head.model.mesh import RADII_MM


class OwnCamera:
    """One track's camera."""

    _shared: Camera
    _own: Camera

    def __init__(
        self,
        focal_scale: float = 0.0,
        *,
        learns_focal: bool = False,
        gallery: GallerySettings | None = None,
    ) -> None:
        self.focal_scale, self.learns_focal, self._gallery = focal_scale, learns_focal, gallery
        self._tile: Camera | None = None

    def view(self, scene: Scene, focal_scale: float) -> Scene:
        """The scene through this camera, which now has this focal scale."""
        self.focal_scale, self._shared = focal_scale, scene.camera
        self._own = focal.rescaled_camera(self._tile or scene.camera, focal_scale)
        return scene if self._own is scene.camera else scene._replace(camera=self._own)

    def try_at(
        self, scene: Scene, face: FaceObservation, focal_scale: float
    ) -> tuple[Scene, FaceObservation]:
        """The scene and the face, as they would be after `move_to`."""
        camera = focal.rescaled_camera(self._tile_for(scene, face) or scene.camera, focal_scale)
        if camera is scene.camera:
            return scene, face
        position = face.camera_T_head[:, 3]
        moved = _transferred(position, scene.camera, camera)
        rotation = rigid.look_along(moved) @ rigid.look_along(position).T
        camera_T_head = rigid.pose_from(rotation @ face.camera_T_head[:, :3], moved)
        return scene._replace(camera=camera), face.moved_to(camera_T_head)

    def move_to(
        self, scene: Scene, face: FaceObservation, focal_scale: float | None = None
    ) -> tuple[Scene, FaceObservation]:
        """The track goes on from this face. Returns the scene and the face through its camera."""
        self._tile = self._tile_for(scene, face)
        self.view(scene, self.focal_scale if focal_scale is None else focal_scale)
        return self.try_at(scene, face, self.focal_scale)

    def to_own(self, position: Array) -> Array:
        return _transferred(position, self._shared, self._own)

    def to_shared(self, position: Array) -> Array:
        return _transferred(position, self._own, self._shared)

    def _tile_for(self, scene: Scene, face: FaceObservation) -> Camera | None:
        """In a gallery, the present camera if the face is in its tile, and else one for its new."""
        if not self._gallery:
            return None
        camera, position, tile = scene.camera, face.camera_T_head[:, 3], self._tile
        (u, v), px_per_mm = camera.project(position).tolist(), camera.fx / float(position[2])
        reach_px = self._gallery.tile_reach * 2 * RADII_MM[0] * px_per_mm
        if tile and math.hypot(u - tile.cx, v - tile.cy) < reach_px:
            return tile
        focal_px = self._gallery.distance_mm * px_per_mm
        return replace(camera, fx=focal_px, fy=focal_px, cx=u, cy=v)


@lru_cache(4)
def flat_camera(width: int, height: int) -> Camera:
    """A gallery's shared camera, with next to no perspective: a tile is seen squarely anywhere."""
    return Camera.from_fov(width, height, 2.0)


def _transferred(position: Array, source: Camera, target: Camera) -> Array:
    """The position that has the same pixel and scale in the target camera."""
    if source is target:
        return position
    x, y, z = position.tolist()
    x, y = (
        x + (source.cx - target.cx) * z / source.fx,
        y + (source.cy - target.cy) * z / source.fy,
    )
    return np.array([x, y, z * target.fx / source.fx])
