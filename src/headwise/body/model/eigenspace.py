"""What is learned of bodies: a global eigenspace, clusters in it, and moves between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headwise.body.model import hybrid, skeleton
from headwise.geometry.arrays import Array, Floats


@dataclass(frozen=True)
class BodyModel:
    """The learned model of hybrid vectors: a hierarchical PCA and its Markov chain."""

    mean: Array  # (240,)
    basis: Array  # (E, 240): the examples to combine linearly
    centres: Array  # (C, E), each cluster's μ
    axes: Array  # (C, E, E), its P, an axis a row
    sigmas: Array  # (C, E), its Λ, as standard deviations
    transitions: Array  # (C, C), U, from row to column in 1/30 s
    examples: Array  # (K, E)
    ambiguities: Array  # (K,)

    def vectors(self, coefficients: Array) -> Array:
        """Eq. 7."""
        return self.mean + np.einsum("...e,ev->...v", coefficients, self.basis)

    def ambiguity(self, coefficients: Array) -> Array:
        """Eq. 14: the nearest example's, for each row."""
        products = np.einsum("ne,ke->nk", coefficients, self.examples)
        return self.ambiguities[(self._norms - 2 * products).argmin(1)]

    def ambiguity_of_joints(self, joints: Array) -> float:
        """That of the example with the nearest skeleton, for joints (12, 3) from the head."""
        examples, norms = self._skeletons
        products = np.einsum("v,vk->k", joints.ravel().astype(np.float32), examples)
        return float(self.ambiguities[(norms - 2 * products).argmin()])

    @cached_property
    def example_joints(self) -> Array:
        return self.vectors(self.examples)[:, hybrid.JOINTS].reshape(-1, skeleton.COUNT, 3)

    @cached_property
    def _skeletons(self) -> tuple[Floats, Floats]:
        """The examples' joints (36, K), and their squared norms."""
        examples = self.example_joints.reshape(len(self.examples), -1).T.astype(np.float32, "C")
        return examples, np.square(examples).sum(0)

    @cached_property
    def _norms(self) -> Array:
        return np.square(self.examples).sum(1)
