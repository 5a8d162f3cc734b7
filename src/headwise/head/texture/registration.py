"""Lay a view's head exactly on its eyes and lips.

A tracker's head may miss them by a few millimetres. A rigid head hides that, but a mouth that opens
below the painted lips does not.
"""

from dataclasses import replace

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.face.model import LANDMARK_VERTICES
from headwise.head.texture.openings import EYES, MOUTH
from headwise.head.texture.views import TextureView

# The brows, eyes and lips. Landmarks on the outline and the nose slide as the head turns.
_FEATURES = np.unique(
    [*LANDMARK_VERTICES[np.r_[17:27, 48:60]], *MOUTH.rim, *EYES["Left"].rim, *EYES["Right"].rim]
)
_REACH_MM = 15.0  # from a feature, at which the skin follows half of its shift


def registered(view: TextureView, seen: Array) -> TextureView:
    """The view with its features on the rays to the landmarks `seen` (468, 3), in camera axes.

    The skin between them follows by Shepard's inverse-distance weighting.
    """
    vertices, camera_T_head = view.head.vertices, view.camera_T_head
    features, seen = rigid.transform(camera_T_head, vertices[_FEATURES]), seen[_FEATURES]
    shifts = (seen * features[:, 2:] / seen[:, 2:] - features) @ camera_T_head[:, :3]
    squared = np.square(vertices[:, None] - vertices[_FEATURES]).sum(2) / _REACH_MM**2
    weights = 1 / np.maximum(squared**2, 1e-12)
    moved = vertices + weights @ shifts / (1 + weights.sum(1, keepdims=True))
    return view._replace(head=replace(view.head, vertices=moved))
