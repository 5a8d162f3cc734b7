"""The heads on which the papers' methods are tested and measured."""

from dataclasses import replace

import numpy as np

from headwise.head.model.mesh import CENTRE_MM, RADII_MM, mean_head


def with_mean_skull(bust):
    """The bust's face on the head that the papers' methods start from, which has no relief."""
    return replace(bust, head=mean_head().with_face(bust.head.face))


def as_oval(bust):
    """The bust drawn onto its ellipsoid: with no neck or ears, its outline has a true centre."""
    offsets = bust.head.vertices - CENTRE_MM
    radii = np.linalg.norm(offsets / RADII_MM, axis=1, keepdims=True)
    off_face = np.arange(len(radii))[:, None] >= len(bust.head.face)
    return bust.displaced(offsets * (1 / radii - 1) * off_face)
