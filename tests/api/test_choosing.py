"""The user says whom to follow, or that each face has a camera of its own."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    CAMERA,
    angles_deg,
    assert_refused,
    cli,
    posed,
    read_rows,
    track_images,
    write_video,
)

import headwise
from headwise.imaging.picture import Picture
from headwise.pipeline.camera_setup import CameraSetup
from headwise.synth.renderer import Renderer

NEAR, FAR = posed(at=(-150, 0, 600)), posed(at=(190, 0, 750))
RIGHT_HALF = (240, 0, 240, 360)


@pytest.fixture(scope="module")
def pair(bust):
    """Left to itself, a tracker takes the nearer head, on the left."""
    return Renderer(bust, CAMERA, seed=1).film(NEAR, (bust, FAR))


@pytest.fixture(scope="module")
def far_box(bust):
    face = CAMERA.project(bust.head.face + FAR[:, 3])
    return [*face.min(0), *np.ptp(face, axis=0)]


@pytest.mark.parametrize("method", ["fused", "klt", "ellipse"])
def test_only_a_head_in_the_region_is_taken(pair, method):
    def last(**options):
        return track_images([pair] * 3, method=method, **options)[-1]

    assert last().u_px < 240 < last(region=RIGHT_HALF).u_px
    assert last(region=(0, 0, 480, 40)).state == "lost"


def test_a_region_or_a_box_is_in_the_turned_picture_before_it_is_flipped_back(pair, far_box):
    images, options = [np.rot90(pair[:, ::-1])] * 3, {"rotate_deg": 90, "mirrored": True}
    x, y, width, height = far_box
    for choice in (
        {"region": (0, 0, 240, 360)},
        {"start_box": (479 - x - width, y, width, height)},
    ):
        pose = track_images(images, **options, **choice)[-1]
        assert (pose.state, pose.u_px > 240) == ("tracking", True)


def test_a_region_is_undistorted_with_the_picture():
    setup = CameraSetup(replace(CAMERA, distortion=(-0.25, 0.05, 0, 0)), region=(400, 150, 900, 60))
    scene = setup.scene(Picture(np.zeros((360, 480), np.uint8)), 0.0)
    pixels = scene.picture.from_original(
        np.array([(403, 180), (477, 180), (395, 180), (440, 140.0)])
    )
    assert [scene.region.contains(*pixel) for pixel in pixels] == [True, True, False, False]


def test_a_head_is_followed_out_of_the_region(renderer):
    images = [renderer.film(posed(at=(x, 0, 650))) for x in range(60, -100, -8)]
    poses = track_images(images, region=RIGHT_HALF)
    assert {pose.state for pose in poses} == {"tracking"}
    assert poses[-1].u_px < 200


def test_the_commands_pass_the_choice_on(pair, far_box, tmp_path):
    (tmp_path / "in").mkdir()
    video, table = write_video(tmp_path / "in/a.mp4", [pair] * 5), tmp_path / "a.csv"
    region, box = "--region=240,0,240,360", f"--start-box={','.join(map(str, far_box))}"
    for command, flag in ((c, flag) for c in ("track", "follow") for flag in (region, box)):
        assert cli(command, video, flag, "-o", table).returncode == 0
        assert float(read_rows(table)[-1]["u_px"]) > 240
    assert cli("batch", video.parent, region, "-o", tmp_path / "out").returncode == 0
    assert float(read_rows(tmp_path / "out/a.csv")[-1]["u_px"]) > 240


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--region=1,2,3"], "x, y, width and height"),
        (["--region=0,0,0,50"], "above 0"),
        (["--region=0,0,nan,50"], "x, y, width and height"),
        (["--region=left"], "numbers"),
        (["--region=480,0,50,50"], "outside the 480×360"),
        (["--gallery", "--method=klt"], "fused"),
        (["--gallery", "--fov=60"], "camera of its own"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(clip, flags, cause):
    assert_refused(cli("track", clip, *flags), cause)


def test_the_tiles_of_a_gallery_give_the_same_angles(frames, tmp_path):
    (tmp_path / "in").mkdir()
    tiles = [np.tile(image[:, 80:400], (1, 3, 1)) for image in frames[:10]]
    video = write_video(tmp_path / "in/call.mp4", tiles)

    def spread_deg(**options):
        return np.ptp(angles_deg(headwise.track(video, heads=3, **options))[-3:], axis=0).max()

    assert spread_deg(gallery=True) < 3 < 20 < spread_deg()
    flags = "--gallery", "--heads=3"
    assert cli("batch", video.parent, *flags, "-o", tmp_path / "out").returncode == 0
    assert (tmp_path / "out/call.csv").read_text() == cli("track", video, *flags).stdout
    assert "Give --heads" in cli("track", video, "--gallery").stderr
