"""What is kept of each keyframe, and how its patches compare with the images of the others."""

import copy
import math

import numpy as np

from headwise.geometry.arrays import Indices, Records
from headwise.head.methods.fused.keyframes import relief
from headwise.head.methods.fused.keyframes.normal_equations import MEASUREMENT
from headwise.head.methods.fused.patches import patch_set, surfels
from headwise.head.methods.fused.patches.residuals import RESIDUALS, measure_in_keyframes
from headwise.head.methods.fused.settings import Settings
from headwise.head.model.mesh import HeadModel
from headwise.head.model.shapes import EXPRESSIONS
from headwise.imaging.pyramid import SIZE
from headwise.imaging.viewport import VIEWPORT, scale_focal


class KeyframeStore:
    """Arrays with one entry for each keyframe, and the surface that their patches lie on."""

    def __init__(self, head: HeadModel, settings: Settings) -> None:
        self._settings, most = settings, settings.map.max_keyframes
        self.surfels = surfels.surfels_of(head, settings.relief.hair_gain)
        self.relief_sigmas = settings.relief.scale * head.roughness[head.sites]  # of the prior
        self.poses = np.zeros((0, 3, 4))  # keyframe_T_head; the other arrays have room to spare
        self.expressions = np.zeros((most, EXPRESSIONS))  # relative to the first keyframe's
        self.measurements = np.zeros(most, MEASUREMENT)
        self.images = np.zeros((most, SIZE, SIZE), np.float32)
        self.viewports = np.zeros(most, VIEWPORT)
        self.patch_sets = patch_set.allocate(most)
        self.reliefs = np.zeros((most, 2, len(self.surfels)))
        targets = max(settings.adjustment.targets, settings.map.neighbours)
        self._residuals = np.zeros(targets, RESIDUALS)

    def __deepcopy__(self, memo: dict[int, object]) -> "KeyframeStore":
        """Most of the memory is spare room, which stays untouched, or scratch, which is shared."""
        twin, used = copy.copy(self), len(self.poses)
        twin.images = np.zeros(self.images.shape, np.float32)
        twin.patch_sets = patch_set.allocate(len(self.patch_sets))
        twin.images[:used], twin.patch_sets[:used] = self.images[:used], self.patch_sets[:used]
        memo |= {id(self.images): twin.images, id(self.patch_sets): twin.patch_sets}
        memo[id(self._residuals)] = self._residuals
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def append(self) -> int:
        """Make room for one more keyframe, and return its index."""
        self.poses = np.concatenate([self.poses, np.eye(3, 4)[None]])
        return len(self.poses) - 1

    def change_focal(self, change: float) -> None:
        """Give every stored image a focal length whose logarithm is this much larger."""
        scale_focal(self.patch_sets["viewport"][: len(self.poses)], math.exp(change))
        scale_focal(self.viewports, math.exp(change))

    def measure(self, patches: np.void, host: int, targets: Indices, doubt: float) -> Records:
        """The residuals of patches from the keyframe `host`, in the image of each target.

        They are valid until the next call. `residuals.measure` explains `doubt`.
        """
        measure_in_keyframes(
            self.images, self.viewports, self.poses, self.expressions, targets,
            host, patches, self.surfels, self.reliefs[host], doubt,
            self._settings.patches, self._settings.residuals, self._residuals,
        )  # fmt: skip
        return self._residuals[: len(targets)]

    def fit_heights(
        self, patches: np.void, host: int, targets: Indices
    ) -> tuple[Records, relief.HeightFit]:
        """Those residuals, and the heights that explain them best at the present poses."""
        residuals = self.measure(patches, host, targets, 0.0)
        return residuals, relief.fit_heights(
            residuals, patches, self.reliefs[host], self.relief_sigmas, self._settings.relief
        )
