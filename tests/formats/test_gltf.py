"""The animated head, read back by Khronos's validator and by pygltflib."""

import json
import re
import shutil
import signal
import subprocess
import sys
import tracemalloc

import cv2
import numpy as np
import pytest
from helpers import (
    BLANK,
    CAMERA,
    HEADWISE,
    ROOT,
    assert_refused,
    cli,
    posed,
    read_rows,
    write_video,
)
from numpy.testing import assert_allclose
from pygltflib import GLTF2
from scipy.spatial.transform import Rotation

from headwise import Camera, OutputError, Pose
from headwise.formats.gltf.animation import AnimationKeys
from headwise.formats.gltf.weights import WeightKeys
from headwise.head.estimate import Estimate, Scene, refocused
from headwise.head.face.expression import Expression
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.pose import Report, describe
from headwise.head.texture.views import TextureViews
from headwise.imaging.picture import Picture
from headwise.imaging.raster import rasterise
from headwise.sinks.outputs import Outputs
from headwise.sinks.writers import head_formats
from headwise.synth.performance import Performance
from headwise.synth.renderer import Renderer

D = np.diag([1.0, -1.0, -1.0])
VALIDATOR = ROOT / "node_modules/gltf-validator"
VALIDATE = """
const [, validator, path] = process.argv;
require(validator).validateBytes(new Uint8Array(require("fs").readFileSync(path)))
    .then(report => console.log(JSON.stringify(report.issues)));
"""
GREEN = (0, 255, 0)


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


def export(path, bust, shots, camera=None):
    """Write (time, image, true pose or None) as a perfect tracker would."""
    outputs = Outputs([path], head_formats())
    for frame, (time_s, image, pose) in enumerate(shots):
        estimate = None if pose is None else Estimate(pose, 0.9, bust.head, camera)
        scene = Scene(Picture(image), CAMERA, time_s)
        outputs.write(Report.of(frame, scene, [estimate]))
    outputs.finish(whole=True, empty=False)
    return Model(path)


def green_share(texture):
    return np.mean(texture[..., 1] > texture[..., 0].astype(int) + 40)


@pytest.fixture(scope="module")
def run(frames, tmp_path_factory):
    """The command, on a clip whose face is gone for frames 30 to 39."""
    folder = tmp_path_factory.mktemp("run")
    write_video(folder / "in.mp4", frames + [np.full_like(frames[0], 128)] * 10 + frames[:20])
    result = cli("track", "in.mp4", "--fov=60", "-o", "head.glb", "-o", "head.csv", cwd=folder)
    assert result.returncode == 0, result.stderr
    return folder, result.stderr


def assert_valid(*paths):
    if not (shutil.which("node") and VALIDATOR.is_dir()):
        pytest.skip("needs Node.js and gltf-validator: see the npm command in .ci/run")
    for path in paths:
        report = subprocess.check_output(["node", "-e", VALIDATE, VALIDATOR, path], timeout=60)
        assert json.loads(report)["messages"] == []


def test_the_khronos_validator_finds_nothing(run, bust, renderer, tmp_path):
    export(tmp_path / "one.glb", bust, [(0.0, renderer.film(posed()), posed())])
    assert_valid(run[0] / "head.glb", tmp_path / "one.glb")


def test_the_animation_is_the_csv_and_holds_over_the_gap(run):
    model, rows = Model(run[0] / "head.glb"), read_rows(run[0] / "head.csv")
    assert [rows[k]["state"] for k in (0, 35, 59)] == ["tracking", "lost", "tracking"]
    for row in rows:
        if row["state"] == "tracking":
            position = [float(row[f"{axis}_mm"]) for axis in "xyz"]
            angles = [float(row[f"{angle}_deg"]) for angle in ("yaw", "pitch", "roll")]
        keys = np.hstack([model.positions, model.quaternions]).T
        played = [np.interp(float(row["time_s"]), model.times, values) for values in keys]
        rotation = Rotation.from_matrix(D @ Rotation.from_quat(played[3:]).as_matrix() @ D)
        assert_allclose(1000 * D @ played[:3], position, atol=0.02)
        assert_allclose(rotation.as_euler("YXZ", degrees=True), angles, atol=0.01)


@pytest.mark.parametrize("frame", [0, 15, 29])
def test_the_rendered_head_looks_like_the_frame(run, frames, frame):
    image, head = Model(run[0] / "head.glb").render(frame)
    inner = cv2.erode(head.astype(np.uint8), np.ones((15, 15))) > 0
    assert inner.sum() > 8000
    # A shift of three pixels would make it over 21 levels.
    assert np.abs(image.astype(int) - frames[frame])[inner].mean() < 18


def test_a_lens_that_is_learned_on_the_way_leaves_the_first_frames_in_place(bust, tmp_path):
    renderer = Renderer(bust, Camera.from_fov(480, 360, 80), seed=2)
    images = [renderer.film(posed(35 * np.sin(k / 9), at=(2 * k - 90, 0, 400))) for k in range(90)]
    result = cli("track", write_video(tmp_path / "a.mp4", images), "-o", tmp_path / "a.glb")
    assert result.returncode == 0, result.stderr
    for frame in (0, 89):
        image, head = Model(tmp_path / "a.glb").render(frame)
        inner = cv2.erode(head.astype(np.uint8), np.ones((15, 15))) > 0
        assert np.abs(image.astype(int) - images[frame])[inner].mean() < 21


def test_the_closing_line_gives_the_true_sizes(run):
    folder, messages = run
    numbers = re.findall(r"\d[\d,]*", messages.splitlines()[-1])
    head, poses, source = (int(number.replace(",", "")) for number in numbers)
    assert poses == 32 * len(Model(folder / "head.glb").times) / 2
    assert head + 2 * poses == (folder / "head.glb").stat().st_size
    assert source == pytest.approx((folder / "in.mp4").stat().st_size / 2, abs=1)


def test_an_excerpt_is_not_compared_with_the_whole_file(run, tmp_path):
    result = cli("track", run[0] / "in.mp4", "--end=0.5", "-o", tmp_path / "a.glb")
    assert result.stderr.endswith("its poses 960 bytes a second.\n")


def test_one_frame_gives_a_head_and_no_rate(frames, tmp_path):
    result = cli("track", write_video(tmp_path / "in.mp4", frames[:1]), "-o", tmp_path / "a.glb")
    assert result.stderr.endswith("its pose 32 bytes.\n")
    assert Model(tmp_path / "a.glb").times.tolist() == [0]


def test_no_face_is_an_error_that_costs_no_other_output(renderer, tmp_path):
    write_video(tmp_path / "in.mp4", [renderer.film(None)] * 3)
    (tmp_path / "a.glb").write_text("earlier")
    result = cli("track", "in.mp4", "-o", "a.glb", "-o", "a.csv", cwd=tmp_path)
    assert_refused(result, "a.glb", "no face")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.glb", "in.mp4"]
    assert (tmp_path / "a.glb").read_text() == "earlier"
    assert len(read_rows(tmp_path / "a.csv")) == 3


def test_another_outputs_mistake_is_the_one_reported(tmp_path):
    with pytest.raises(OutputError, match="Cannot tell the format"):
        Outputs([tmp_path / "a.glb", tmp_path / "a.xlsx"], head_formats())
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_run_keeps_its_frames_beside_the_earlier_file(frames, tmp_path):
    write_video(tmp_path / "in.mp4", (frames + frames[::-1]) * 5)
    (tmp_path / "a.glb").write_text("earlier")
    command = [*HEADWISE, "track", "in.mp4", "-o", "-", "-o", "a.glb"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
        rows = [process.stdout.readline() for _ in range(5)][1:]
        process.send_signal(signal.SIGINT)
        rows += process.stdout.readlines()
        assert "a.partial.glb" in process.stderr.read()
    assert (tmp_path / "a.glb").read_text() == "earlier"
    assert len(Model(tmp_path / "a.partial.glb").times) == len(rows) < 300


def test_the_methods_own_camera_is_the_one_written(bust, renderer, tmp_path):
    shots = [(0.0, renderer.film(posed()), posed())]
    lens = export(tmp_path / "a.glb", bust, shots, refocused(CAMERA, 1.5)).lens
    assert_allclose([np.tan(lens.yfov / 2), lens.aspectRatio], [0.25, 4 / 3])


def test_the_unseen_back_is_plain(bust, renderer, tmp_path):
    image = renderer.film(posed())
    shots = [(0.0, image, posed()), (1.0, image, posed(180, at=(5000, 0, 560)))]
    model = export(tmp_path / "a.glb", bust, shots)
    model.positions[1] = model.positions[0]
    image, head = model.render(1)
    middle = cv2.erode(head.astype(np.uint8), np.ones((61, 61))) > 0
    middle[np.flatnonzero(middle.any(1))[-1] - 25 :] = False  # the nape fades to skin
    assert middle.sum() > 2000
    assert np.ptp(image[middle], axis=0).max() < 8


def test_the_background_stays_off_a_skull_that_is_too_large(bust, renderer, tmp_path):
    image, room = renderer.film(posed()), renderer.film(None)
    outside = (np.abs(image.astype(int) - room).max(2) < 15).astype(np.uint8)
    outside = cv2.morphologyEx(outside, cv2.MORPH_OPEN, np.ones((9, 9)))
    outside[:150] = cv2.dilate(outside, np.ones((23, 23)))[:150]
    image[outside > 0] = GREEN
    assert green_share(export(tmp_path / "a.glb", bust, [(0.0, image, posed())]).texture) < 0.005


def test_a_passing_occluder_is_not_painted(bust, renderer, tmp_path):
    clear = renderer.film(posed())
    covered = cv2.circle(clear.copy(), (220, 205), 25, GREEN, -1)
    shots = [(k / 30, covered if k < 20 else clear, posed()) for k in range(60)]
    assert green_share(export(tmp_path / "a.glb", bust, shots).texture) < 0.001


@pytest.mark.parametrize("at", [(5000, 0, 560), (400, 0, 560), (0, 0, 70), (0, 0, 6000)])
def test_a_head_off_the_picture_or_filling_it_is_still_written(bust, frames, tmp_path, at):
    model = export(tmp_path / "a.glb", bust, [(0.0, frames[0][..., 1], posed(at=at))])
    assert_allclose(1000 * model.positions @ D, [at], atol=1e-3)


def test_the_texture_views_are_bounded_on_a_long_4k_run(bust):
    image, views, asked = np.zeros((2160, 3840, 3), np.uint8), TextureViews(), []
    picture, camera = Picture(image), Camera.from_fov(3840, 2160)
    picture.rgb = lambda: asked.append(1) or image
    for k in range(3000):
        pose = posed(100 * np.sin(k / 50), 50 * np.sin(k / 71), at=(0, 0, 1500))
        views.offer(Scene(picture, camera, k / 30), Estimate(pose, 0.9, bust.head))
    assert len(asked) < 120
    assert 20 < len(views.views()) < 40
    assert max(max(snapshot.image.shape) for snapshot in views.views()) == 480


def keys_of(*frames):
    """The times, x and quaternions for frames (time, yaw or None), whose x is their yaw."""
    keys = AnimationKeys()
    for time_s, yaw in frames:
        estimate = None
        if yaw is not None:
            estimate = Estimate(np.c_[posed(yaw)[:, :3], (yaw, 0, 500)], 1.0, None)
        keys.add(describe(0, Scene(BLANK, CAMERA, time_s), estimate))
    times, positions, quaternions = keys.arrays()
    return times, positions[:, 0].tolist(), quaternions


@pytest.mark.parametrize(
    ("frames", "times", "yaws"),
    [
        ([(0, 1), (0, 2), (1, 3)], [0, 1], [2, 3]),
        ([(1e5, 1), (1e5 + 1e-3, 2)], [1e5], [2]),  # one time in 32 bits
        ([(0, None), (1, 1), (2, None), (3, None), (4, 2), (5, None)], [1, 3, 4, 5], [1, 1, 2, 2]),
        ([(0, 1), (2, None), (2, 2)], [0, 2, 2], [1, 1, 2]),
        ([(0, 1), (0, None), (0, 2)], [0], [2]),
        ([(1, 1), (1, None), (1, 2), (1, None), (1, 3)], [1, 1], [2, 3]),
    ],
)
def test_key_times_increase_strictly(frames, times, yaws):
    written, positions, _ = keys_of(*frames)
    assert (np.diff(written) > 0).all()
    assert_allclose(written, times, atol=1e-6)
    assert positions == yaws


def test_quaternions_take_the_short_way_through_whole_turns():
    quaternions = keys_of(*enumerate(range(0, 800, 25)))[2]
    assert (quaternions[1:] * quaternions[:-1]).sum(1).min() > 0.9


def test_a_frame_takes_a_few_bytes_of_memory():
    keys = AnimationKeys()
    tracemalloc.start()
    for k in range(10_000):
        keys.add(Pose(frame=k, time_s=k / 30, position_mm=(0, 0, k), quat_xyzw=(0, 0, 0, 1)))
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used < 40 * 10_000


CLOSE_UP = Camera.from_fov(300, 360, 28)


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


def export_face(path, bust, performance, *, face=True, miss_mm=0):
    """Write {time: weights} as a perfect reader would, whose head may lie too low."""
    outputs, renderer = Outputs([path], head_formats(face=face)), Renderer(bust, CLOSE_UP, 0)
    for frame, (time_s, weights) in enumerate(performance.items()):
        renderer.bust = bust.expressing(weights)
        scene = Scene(Picture(renderer.film(posed(at=(0, 0, 560)))), CLOSE_UP, time_s)
        vector = np.array([weights.get(name, 0.0) for name in BLEND_SHAPES])
        expression = Expression(vector, 0.0, 0.0, np.zeros((68, 3)))
        estimate = Estimate(posed(at=(0, miss_mm, 560)), 0.9, bust.head, expression=expression)
        outputs.write(Report.of(frame, scene, [estimate]))
    outputs.finish(whole=True, empty=False)
    return outputs.gltf_size


@pytest.fixture(scope="module")
def talk(bust, tmp_path_factory):
    path = tmp_path_factory.mktemp("talk") / "head.glb"
    performance = {k / 30: Performance(0)(k / 30).weights for k in range(120)}
    return path, performance, export_face(path, bust, performance)


def test_a_talking_head_is_valid_and_so_is_one_that_never_moves(talk, bust, tmp_path):
    export_face(tmp_path / "still.glb", bust, {0.0: {}, 1.0: {}})
    export_face(tmp_path / "one.glb", bust, {0.0: {"jawOpen": 0.3, "tongueOut": 1}})
    assert_valid(talk[0], tmp_path / "still.glb", tmp_path / "one.glb")


def test_the_played_weights_are_the_measured_ones_in_fewer_keys(talk):
    path, performance, size = talk
    model = TalkingModel(path)
    for time_s, weights in performance.items():
        played = dict.fromkeys(BLEND_SHAPES, 0) | model.played(time_s)
        assert played == pytest.approx(weights, abs=0.033)
    assert "cheekPuff" not in model.names
    assert len(model.weight_times) < 0.7 * len(performance)
    assert size.expression_bytes == model.weights.size + 4 * len(model.weight_times)
    assert sum(size) == path.stat().st_size < 250_000


def test_a_blink_hides_the_eye_and_the_jaw_shows_the_mouth(talk):
    model = TalkingModel(talk[0])
    right_eye, left_eye, mouth = np.s_[160:200, :150], np.s_[160:200, 150:], np.s_[220:]
    (_, rest), (_, wink) = model.portrait(), model.portrait(eyeBlinkLeft=1)
    assert wink[left_eye].sum() < 0.3 * rest[left_eye].sum()  # the lashes remain
    assert wink[right_eye].sum() == rest[right_eye].sum() > 120
    image, opened = model.portrait(jawOpen=0.5)
    assert rest[mouth].sum() < 10
    brightness = image[mouth][opened[mouth]].max(1)
    assert (brightness < 90).sum() > 250
    assert (brightness > 130).sum() > 50  # teeth


@pytest.mark.parametrize(("grimaces", "miss_mm"), [(20, 0), (0, 4)])
def test_neither_a_grimace_nor_a_misplaced_head_moves_the_painted_lips(
    bust, tmp_path, grimaces, miss_mm
):
    def lips(name, grimaces, miss_mm):
        grimace = {"jawOpen": 0.7, "eyeBlinkLeft": 1, "eyeBlinkRight": 1, "browInnerUp": 1}
        performance = dict(enumerate([grimace] * grimaces + [{}] * 4 + [{"jawOpen": 0.1}]))
        export_face(tmp_path / name, bust, performance, miss_mm=miss_mm)
        return TalkingModel(tmp_path / name).portrait()[0][235:260, 125:175]

    assert np.abs(lips("a.glb", grimaces, miss_mm) - lips("rest.glb", 0, 0)).mean() < 12


def test_without_face_an_expression_that_another_sink_needs_is_left_out(bust, tmp_path):
    export_face(tmp_path / "a.glb", bust, {0.0: {}, 1.0: {"jawOpen": 1}}, face=False)
    (primitive,) = Model(tmp_path / "a.glb").gltf.meshes[0].primitives
    assert not primitive.targets


def test_weights_hold_while_the_head_is_lost_and_their_times_increase():
    keys, shut = WeightKeys(), np.eye(52)[0]
    for time_s, weights in enumerate([None, shut, None, None, None, 0.5 * shut]):
        keys.add(time_s, weights)
    keys.add(5, 0 * shut)
    assert [each.ravel().tolist() for each in keys.arrays()] == [[1, 4, 5], [0], [255, 255, 0]]


def test_the_command_writes_the_csvs_weights_and_says_their_rate(bust, tmp_path):
    renderer = Renderer(bust, CAMERA, 0)
    busts = (bust.expressing(*Performance(0)(k / 30)) for k in range(60))
    write_video(tmp_path / "in.mp4", [renderer.film(None, (each, posed())) for each in busts])
    result = cli("track", "in.mp4", "--face", "-o", "a.glb", "-o", "a.csv", cwd=tmp_path)
    model = TalkingModel(tmp_path / "a.glb")
    assert "jawOpen" in model.names
    for row in read_rows(tmp_path / "a.csv"):
        written = {name: float(row[name]) for name in model.names}
        assert model.played(float(row["time_s"])) == pytest.approx(written, abs=0.034)
    rate = (model.weights.size + 4 * len(model.weight_times)) / 2
    assert f"its expressions {rate:,.0f};" in result.stderr
