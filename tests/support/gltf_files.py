"""Read a .glb back, by pygltflib and by Khronos's validator."""

import json
import shutil
import subprocess

import cv2
import numpy as np
import pytest
from helpers import CAMERA, ROOT
from pygltflib import GLTF2
from scipy.spatial.transform import Rotation

from headwise import Camera
from headwise.imaging.raster import rasterise

D = np.diag([1.0, -1.0, -1.0])
VALIDATOR = ROOT / "node_modules/gltf-validator"
VALIDATE = """
const [, validator, path] = process.argv;
require(validator).validateBytes(new Uint8Array(require("fs").readFileSync(path)))
    .then(report => console.log(JSON.stringify(report.issues)));
"""
CLOSE_UP = Camera.from_fov(300, 360, 28)  # the camera of `TalkingModel.portrait`


class Model:
    """A file as a viewer would read it."""

    def __init__(self, path):
        self.gltf = gltf = GLTF2.load(path)
        animation, primitive = gltf.animations[0], gltf.meshes[0].primitives[0]
        samplers = {c.target.path: animation.samplers[c.sampler] for c in animation.channels}
        assert {gltf.nodes[c.target.node].mesh for c in animation.channels} == {0}
        self.samplers = samplers
        self.times = self.read(samplers["rotation"].input)[:, 0]
        self.positions = self.read(samplers["translation"].output)
        self.quaternions = self.read(samplers["rotation"].output)
        self.vertices = self.read(primitive.attributes.POSITION)
        self.uv = self.read(primitive.attributes.TEXCOORD_0)
        self.triangles = self.read(primitive.indices).reshape(-1, 3).astype(np.int64)
        jpeg = np.frombuffer(self.bytes_of(gltf.images[0].bufferView), np.uint8)
        self.texture = cv2.imdecode(jpeg, cv2.IMREAD_COLOR_RGB)
        self.lens = gltf.cameras[0].perspective

    def bytes_of(self, index):
        view = self.gltf.bufferViews[index]
        return self.gltf.binary_blob()[view.byteOffset :][: view.byteLength]

    def read(self, index):
        accessor = self.gltf.accessors[index]
        kind = {5121: "u1", 5123: "<u2", 5126: "<f4"}[accessor.componentType]
        if accessor.bufferView is None:
            values = np.zeros((accessor.count, 3))
            if sparse := accessor.sparse:
                rows = np.frombuffer(self.bytes_of(sparse.indices.bufferView), "<u2")
                values[rows] = np.frombuffer(self.bytes_of(sparse.values.bufferView), ("<f4", 3))
            return values
        values = np.frombuffer(self.bytes_of(accessor.bufferView), kind)
        return values.reshape(accessor.count, -1) / (255 if accessor.normalized else 1.0)

    def render(self, key):
        """The view from the file's camera at a key, and which of its pixels show the head."""
        fov_deg = np.degrees(2 * np.arctan(self.lens.aspectRatio * np.tan(self.lens.yfov / 2)))
        camera = Camera.from_fov(CAMERA.width, CAMERA.height, fov_deg)
        turned = Rotation.from_quat(self.quaternions[key]).apply(self.vertices)
        points = (turned + self.positions[key]) @ D
        depth, texels = rasterise(camera, points, self.triangles, self.uv * len(self.texture) - 0.5)
        return cv2.remap(self.texture, texels, None, cv2.INTER_LINEAR), np.isfinite(depth)


class TalkingModel(Model):
    """A file with morph targets."""

    def __init__(self, path):
        super().__init__(path)
        self.names = self.gltf.meshes[0].extras["targetNames"]
        self.weight_times = self.read(self.samplers["weights"].input)[:, 0]
        self.weights = self.read(self.samplers["weights"].output).reshape(-1, len(self.names))

    def played(self, time_s):
        curves = zip(self.names, self.weights.T, strict=True)
        return {name: np.interp(time_s, self.weight_times, curve) for name, curve in curves}

    def portrait(self, **weights):
        """The head from the front: its colours, and which pixels show what is behind the skin."""
        layers = []
        for part in self.gltf.meshes[0].primitives:
            vertices = self.read(part.attributes.POSITION)
            for name, weight in weights.items():
                vertices += weight * self.read(part.targets[self.names.index(name)]["POSITION"])
            points = 1000 * vertices @ D + (0, 0, 560)
            triangles = self.read(part.indices).reshape(-1, 3).astype(np.int64)
            values = self.read(part.attributes.TEXCOORD_0 or part.attributes.COLOR_0)
            layers.append(rasterise(CLOSE_UP, points, triangles, values))
        (skin_depth, uv), (depth, linear) = layers
        skin = cv2.remap(self.texture, uv * len(self.texture) - 0.5, None, cv2.INTER_LINEAR)
        inside = depth < skin_depth
        return np.where(inside[..., None], 255 * linear ** (1 / 2.2), skin), inside


def assert_valid(*paths):
    if not (shutil.which("node") and VALIDATOR.is_dir()):
        pytest.skip("needs Node.js and gltf-validator: see the npm command in .ci/run")
    for path in paths:
        report = subprocess.check_output(["node", "-e", VALIDATE, VALIDATOR, path], timeout=60)
        assert json.loads(report)["messages"] == []
