"""The user's choice of a person, and the faces of a video call, inside the default tracker."""

import cv2
import numpy as np
import pytest
from crowds import film, letter
from helpers import CAMERA, posed

from headwise import Camera
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Box, Scene
from headwise.head.methods.fused.tracker import FusedTracker
from headwise.head.pose import Report
from headwise.imaging.picture import Picture

LARGE, SMALL = (-170, 0, 620), (200, 0, 900)


def both(k):
    return posed(12 * np.sin(k / 5), at=LARGE), posed(9 * np.sin(k / 4), at=SMALL)


def pixel_of(place):
    return CAMERA.project(np.array(place, float))


def run(tracker, images, script, region=None, clicks=None):
    letters = []
    for k, (image, truths) in enumerate(zip(images, script, strict=True)):
        if k in (clicks or {}):
            tracker.choose(*clicks[k])
        scene = Scene(Picture(image), CAMERA, k / 30, True, region=region)
        letters.append([letter(pose, truths) for pose in Report.of(k, scene, tracker(scene)).poses])
    return ["".join(head) for head in zip(*letters, strict=True)]


def test_only_a_head_in_the_region_is_taken_and_it_is_followed_out_of_it(renderer, stranger):
    script = [(both(k)[0], None) for k in range(10)]
    script += [(both(k)[0], posed(at=(200, -4 * max(k - 30, 0), 900))) for k in range(10, 70)]
    images = film(renderer, stranger, script)
    first, second = run(FusedTracker(2), images, script, Box(280, 150, 400, 260))
    assert first[:10] + first[25:] == "l" * 10 + "b" * 45
    assert set(second) == {"l"}


def test_the_head_in_a_start_box_is_first_and_nobody_takes_its_number(renderer, stranger):
    script = [(both(k)[0], None if 10 <= k < 70 else both(k)[1]) for k in range(90)]
    box = [*pixel_of(SMALL) - (32, 30), 64, 80]
    start = ManualStart.checked(box, None, calibrated=True, mirrored=False)
    (letters,) = run(FusedTracker(manual_start=start), film(renderer, stranger, script), script)
    assert letters[:10] + letters[-5:] == "b" * 15
    assert "a" not in letters


@pytest.mark.parametrize("heads", [1, 2])
def test_a_click_picks_the_person_and_a_click_on_nobody_changes_nothing(renderer, stranger, heads):
    script = list(map(both, range(60)))
    clicks = {20: pixel_of(SMALL) + np.array((10, 25)), 45: (240, 20), 50: pixel_of(LARGE)}
    letters = run(FusedTracker(heads), film(renderer, stranger, script), script, clicks=clicks)
    assert letters == ["a" * 20 + "b" * 30 + "a" * 10, "b" * 20 + "a" * 30 + "b" * 10][:heads]


def test_each_tile_of_a_gallery_reads_as_its_own_camera_would(renderer):
    truths = [posed(15 + k, 8, at=(0, 0, 520)) for k in range(6)]
    tiles = [cv2.resize(renderer.film(t), (320, 240), interpolation=cv2.INTER_AREA) for t in truths]
    tracker, camera = FusedTracker(12, gallery=True), Camera.from_fov(1280, 720)
    for k, tile in enumerate(tiles):
        scene = Scene(Picture(np.tile(tile, (3, 4, 1))), camera, k / 30)
        poses = Report.of(k, scene, tracker(scene)).poses
    angles = np.array([(pose.yaw_deg, pose.pitch_deg, pose.roll_deg) for pose in poses], float)
    assert np.ptp(angles, axis=0).max() < 3
    assert np.abs(angles.mean(0) - (20, 8, 0)).max() < 5
    assert len({(pose.u_px // 320, pose.v_px // 240) for pose in poses}) == 12
    assert max(abs(pose.position_mm[2] - 600) for pose in poses) < 60
