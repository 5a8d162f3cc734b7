"""A network that computes only some of its outputs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import headwise
from headwise.networks.people import PoseNetwork
from headwise.networks.runtime import Network


def test_a_pruned_network_gives_the_same_outputs():
    image = np.random.default_rng(0).integers(256, size=(256, 256, 3), dtype=np.uint8)
    whole = Network("pose_landmark_full", 0.0)(image)
    for found, k in zip(Network("pose_landmark_full", 0.0, (4, 0))(image), (4, 0), strict=True):
        assert_allclose(found, whole[k], atol=1e-4)


@pytest.mark.parametrize("content", [b"", bytes(64), b"not a network at all"])
def test_a_damaged_file_is_named(monkeypatch, tmp_path, content):
    (tmp_path / "pose_landmark_full.tflite").write_bytes(content)
    monkeypatch.setenv("HEADWISE_MODELS", str(tmp_path))
    with pytest.raises(headwise.ModelError, match="missing or damaged"):
        PoseNetwork()
