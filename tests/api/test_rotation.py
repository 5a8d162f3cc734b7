"""A picture that is turned first gives the results of the upright one."""

from dataclasses import replace

import cv2
import numpy as np
import puppet
import pytest
from helpers import (
    CAMERA,
    SHARED,
    angles_deg,
    assert_refused,
    cli,
    needs_shared,
    read_rows,
    read_video,
    track_images,
    write_video,
)

import headwise
from headwise.formats.calibration.reading import read_calibrations
from headwise.geometry.camera import turned
from headwise.imaging.picture import Picture, contiguous
from headwise.pipeline.camera_setup import CameraSetup

LENS = replace(CAMERA, fy=430.0, cx=250.0, cy=170.0, distortion=(-0.1, 0.02, 0.01, -0.02, 0.0))


def to_be_turned(images, rotate_deg):
    return [np.rot90(image, rotate_deg // 90).copy() for image in images]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("rotate_deg", [0, 90, 180, 270])
def test_poses_are_exactly_those_of_the_upright_frames(frames, rotate_deg, mirrored):
    options, upright = {"fov_deg": 60, "mirrored": mirrored}, frames[:8]
    poses = track_images(to_be_turned(upright, rotate_deg), rotate_deg=rotate_deg, **options)
    assert poses == track_images(upright, **options)
    assert poses[-1].state == "tracking"


@pytest.mark.parametrize("lens", [LENS, replace(LENS, distortion=(0.1, 0, 0.03, 0), fisheye=True)])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("rotate_deg", [90, 180, 270])
def test_a_calibration_and_its_place_turn_with_the_picture(tmp_path, lens, rotate_deg, mirrored):
    """A point of the world is drawn as filmed, and must be where the scene's camera expects it."""
    puppet.write_calibration(tmp_path / "rig.toml")
    calibration = replace(read_calibrations(tmp_path / "rig.toml")[1], camera=lens)
    seen, placed = np.array([400.0, -250.0, 1000.0]), calibration.camera_T_world
    world = np.r_[placed[:, :3].T @ (seen - placed[:, 3]), 1]
    image, (u, v) = np.zeros((360, 480), np.uint8), lens.project(seen).round().astype(int)
    image[v, u] = 255
    setup = CameraSetup(calibration=calibration, mirrored=mirrored, rotate_deg=rotate_deg)
    scene = setup.scene(Picture(image[:, ::-1] if mirrored else image), 0.0)
    expected = scene.picture.to_original(scene.camera.project(setup.camera_T_world @ world))
    assert np.argwhere(scene.picture.original.pixels)[0, ::-1] == pytest.approx(expected, abs=0.51)


def test_a_camera_describes_the_unturned_frames(frames):
    sideways = to_be_turned(frames[:5], 90)
    poses = track_images(sideways, rotate_deg=90, camera=turned(LENS, -1))
    assert poses == track_images(frames[:5], camera=LENS)
    with pytest.raises(headwise.InputError, match="before it is rotated"):
        track_images(sideways, rotate_deg=90, camera=LENS)


@pytest.mark.parametrize("shape", [(5, 7), (5, 7, 3), (1, 4, 3), (4, 1)])
def test_any_view_is_made_contiguous(shape):
    pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    for turns in range(4):
        for view in (whole := np.rot90(pixels, turns), whole[:, ::-1], whole[::2]):
            assert contiguous(view).flags.c_contiguous
            np.testing.assert_array_equal(contiguous(view), view, strict=True)


def test_the_commands_turn_rows_and_videos(frames, clip, tmp_path):
    (tmp_path / "in").mkdir()
    video = write_video(tmp_path / "in/a.mp4", to_be_turned(frames, 270))
    outputs = "-o", tmp_path / "a.csv", "-o", tmp_path / "overlay.mp4"
    assert cli("track", video, "--rotate=270", *outputs).returncode == 0
    assert cli("follow", video, "--rotate=270", "-o", tmp_path / "framed.mp4").returncode == 0
    assert cli("batch", video.parent, "--rotate=270", "-o", tmp_path / "out").returncode == 0
    rows = read_rows(tmp_path / "a.csv")
    found = [[float(row[f"{axis}_deg"]) for axis in ("yaw", "pitch", "roll")] for row in rows]
    assert np.abs(found - angles_deg(headwise.track(clip))).mean() < 1
    assert read_rows(tmp_path / "out/a.csv") == rows
    assert np.abs(read_video(tmp_path / "overlay.mp4")[0][1] - frames[0].astype(int)).mean() < 8
    assert read_video(tmp_path / "framed.mp4")[0][1].shape == frames[0].shape


def test_a_body_and_its_background_are_turned(body_frames, tmp_path):
    def rows(rotate_deg):
        (folder := tmp_path / str(rotate_deg)).mkdir()
        images = to_be_turned([0 * body_frames[0], *body_frames[:4]], rotate_deg)
        empty, *names = [tmp_path / "empty.png", *(folder / f"{k}.png" for k in range(4))]
        for name, image in zip([empty, *names], images, strict=True):
            cv2.imwrite(str(name), image[..., ::-1])
        flags = "--method=shape", "--samples=20", "--background", empty, "--rotate", rotate_deg
        return cli("body", folder, *flags).stdout

    assert "tracking" in (upright := rows(0))
    assert rows(90) == upright


@pytest.mark.parametrize("command", ["track", "body", "live"])
def test_another_angle_is_refused(command, clip, tmp_path):
    flags = ["--settings", tmp_path / "settings.toml"] * (command == "live")
    assert_refused(cli(command, clip, "--rotate=45", *flags), "90, 180 or 270", "45")


@needs_shared
@pytest.mark.parametrize(
    ("name", "rotate_deg", "original"),
    [("upside-down", 180, "actor"), ("sideways", 270, "webcam-expressions")],
)
def test_real_footage(name, rotate_deg, original):
    found = angles_deg(
        headwise.track(SHARED / f"data/awkward/{name}.mp4", rotate_deg=rotate_deg, end_s=3)
    )
    upright = angles_deg(headwise.track(SHARED / f"data/unlabelled/{original}.mp4", end_s=3))
    assert np.abs(found - upright[: len(found)]).mean() < 2.5  # the copies are encoded again
