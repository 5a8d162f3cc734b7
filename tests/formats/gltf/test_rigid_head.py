"""The animated head without a face: its poses, its texture and its file."""

import re
import signal
import subprocess
import sys
import tracemalloc

import cv2
import numpy as np
import pytest
from gltf_files import D, Model, assert_valid
from helpers import BLANK, CAMERA, HEADWISE, assert_refused, cli, posed, read_rows, write_video
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from headwise import Camera, OutputError, Pose
from headwise.formats.gltf.animation import AnimationKeys
from headwise.head.estimate import Estimate, Scene, refocused
from headwise.head.pose import Report, describe
from headwise.head.texture.views import TextureViews
from headwise.imaging.picture import Picture
from headwise.sinks.outputs import Outputs
from headwise.sinks.writers import head_formats
from headwise.synth.renderer import Renderer

GREEN = (0, 255, 0)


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
