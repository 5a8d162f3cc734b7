"""`headwise follow` as users run it, with the real tracker and a simulated camera on loopback."""

import os
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
from helpers import HEADWISE, assert_refused, cli, read_rows, read_video, track_images, write_video
from ptz_camera import PtzCamera, serving
from ptz_footage import SIZE, Stage, streaming
from ptz_stage import eventually, seen

from headwise import InputError, OutputError
from headwise.cli import tracking
from headwise.cli.following import run_follow, settings_of
from headwise.follow.settings import Settings

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
PLACE_M = (0.4, -0.05, 1.5)  # to the right


@pytest.fixture(scope="module")
def off_centre(bust):
    return Stage(bust).film(PtzCamera(), PLACE_M)


@contextmanager
def following(*arguments):
    command = [*HEADWISE, "follow", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@posix
def test_a_mirrored_live_camera_is_turned_to_the_head(bust):
    camera, stage = PtzCamera(), Stage(bust)

    def next_image():
        with server.lock:
            return stage.film(camera, PLACE_M)[:, ::-1]

    def centred():
        head = seen(camera, *PLACE_M)
        return head and abs(head.x - 0.5) < 0.12 and camera.stopped

    with (
        serving(camera, "sony") as server,
        streaming(next_image) as url,
        following(url, "--mirrored", "--visca", server.url) as process,
    ):
        eventually(centred, 120)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert not camera.illegal


@posix
@pytest.mark.parametrize(
    ("scheme", "ending"), [("tcp", "SIGTERM"), ("udp", "SIGINT"), ("sony", "SIGQUIT")]
)
def test_the_camera_is_stopped_by_a_stall_and_by_a_signal(off_centre, scheme, ending):
    camera, images = PtzCamera(), [off_centre]
    with (
        serving(camera, scheme) as server,
        streaming(lambda: images[-1]) as url,
        following(url, "--visca", server.url) as process,
    ):
        eventually(camera.moves, 120)
        process.send_signal(signal.SIGTSTP)  # a suspended process could stop nothing
        images.append(None)
        eventually(lambda: camera.stopped)
        images.pop()
        eventually(lambda: not camera.stopped)
        process.send_signal(getattr(signal, ending))
        assert process.wait(60) == 0
        eventually(lambda: camera.stopped)


def test_an_error_stops_the_camera(off_centre, tmp_path, monkeypatch):
    def fail_once_moving(*_):
        if camera.moves():
            raise OutputError("The disk is full.")

    monkeypatch.setattr(tracking.Outputs, "write", fail_once_moving)
    camera, clip = PtzCamera(), write_video(tmp_path / "in.mp4", [off_centre] * 150)
    with serving(camera, "udp") as server:
        with pytest.raises(OutputError):
            run_follow(str(clip), [], Settings(stale_s=600), server.url, None)
        eventually(lambda: camera.stopped)


def test_a_file_plays_at_its_own_speed_and_a_silent_camera_is_reported(
    off_centre, tmp_path, capsys
):
    camera, clip = PtzCamera(), write_video(tmp_path / "in.mp4", [off_centre] * 60)
    camera.dropped_replies = 1
    with serving(camera, "sony") as server:
        run_follow(str(clip), [], Settings(), server.url, None)
    assert camera.moves()
    assert camera.moves(camera.log[0][0] + 1)
    assert f"warning: The camera at {server.url} does not answer" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["fused", "ellipse"])
def test_the_framed_video_shows_the_head_larger_and_in_the_middle(off_centre, tmp_path, method):
    times_ms = [*range(0, 4500, 100)]
    clip = write_video(tmp_path / "in.mp4", [off_centre] * 45, times_ms=times_ms)
    framed, table = tmp_path / "framed.mp4", tmp_path / "poses.csv"
    result = cli("follow", clip, "-o", framed, "-o", table, "--head-size=0.5", "--method", method)
    assert (result.returncode, result.stdout) == (0, "")
    assert ("100.0% tracked" if method == "fused" else "100.0% only followed") in result.stderr
    assert float(read_rows(table)[-1]["u_px"]) > 0.7 * SIZE[0]
    times_s, images = zip(*read_video(framed), strict=True)
    assert np.allclose(times_s, np.divide(times_ms, 1000))
    (pose,) = track_images(images[-1:])
    assert pose.u_px / SIZE[0] == pytest.approx(0.5, abs=0.06)
    assert pose.height_px / SIZE[1] == pytest.approx(0.5, abs=0.1)


def test_a_bad_url_gives_one_line(clip):
    assert_refused(cli("follow", clip, "--visca", "camera"), "sony://HOST")


@pytest.mark.parametrize(
    ("targets", "url", "preset", "words"),
    [
        ([], None, None, "nothing to move"),
        (["out.mp4"], None, 1, "--visca"),
        ([], "unread", 255, "0 to 254"),
    ],
)
def test_options_that_do_not_fit_are_refused(targets, url, preset, words):
    with pytest.raises(InputError, match=words):
        run_follow("unopened.mp4", targets, Settings(), url, preset)


@pytest.mark.parametrize("values", [(False, 0.3, 5), (None, np.nan, 5), (None, None, np.nan)])
def test_bad_values_are_refused(values):
    with pytest.raises(InputError):
        settings_of(*values, motor=True)


def test_a_real_lens_is_zoomed_only_on_request():
    asked = [(None, None, True), (None, 0.3, True), (True, None, True), (None, None, False)]
    zooms = [settings_of(zoom, size, 5, motor=motor).zoom for zoom, size, motor in asked]
    assert zooms == [False, True, True, True]
