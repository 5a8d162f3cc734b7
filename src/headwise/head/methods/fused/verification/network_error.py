"""A model of the errors in the pose that the landmark network gives."""

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.methods.fused.settings import NetworkErrorSettings


def rotation_variance(view_angle: float, settings: NetworkErrorSettings) -> float:
    """The variance about one axis, for a face that is turned this far from the camera."""
    return (settings.rotation_sigma * (1 + (view_angle / settings.doubling_angle) ** 2)) ** 2


def pose_covariance(
    face: FaceObservation, view_angle: float, settings: NetworkErrorSettings
) -> Array:
    """The 6×6 covariance of a face's pose, if it is really turned this far from the camera."""
    camera_T_head, presence = face.camera_T_head, face.presence
    depth_error = settings.depth_sigma * camera_T_head[:, 3] @ camera_T_head[:, :3]
    translation = np.outer(depth_error, depth_error) + settings.translation_sigma_mm**2 * np.eye(3)
    relative = np.eye(6)
    relative[3:, 3:] = translation / settings.rotation_sigma**2
    # Glasses, masks and darkness lower the log-odds as they raise the error.
    unclear = max(settings.clear_presence / max(presence, settings.min_presence), 1.0)
    # The network invents what the picture's edge cuts off, and is as sure as ever.
    clipped = 1 + ((1 - face.visible) / settings.doubling_clipped) ** 2
    return relative * rotation_variance(view_angle, settings) * (unclear * clipped) ** 2


def initial_covariance(face: FaceObservation, settings: NetworkErrorSettings) -> Array:
    """That of a head which was built from this observation, and so has no error of shape."""
    share = min(settings.initial_share + (face.view_angle / settings.initial_angle) ** 4, 1.0)
    return share**2 * pose_covariance(face, face.view_angle, settings)
