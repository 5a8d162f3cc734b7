"""The animated head with a face: its morph targets and their weights."""

import numpy as np
import pytest
from gltf_files import CLOSE_UP, Model, TalkingModel, assert_valid
from helpers import CAMERA, cli, posed, read_rows, write_video

from headwise.formats.gltf.weights import WeightKeys
from headwise.head.estimate import Estimate, Scene
from headwise.head.face.expression import Expression
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.pose import Report
from headwise.imaging.picture import Picture
from headwise.sinks.outputs import Outputs
from headwise.sinks.writers import head_formats
from headwise.synth.performance import Performance
from headwise.synth.renderer import Renderer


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
