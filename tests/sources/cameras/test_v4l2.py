"""Whole commands on a stand-in Linux camera, through OpenCV's own V4L2 code."""

import csv
import signal
import subprocess
import sys
from contextlib import contextmanager

import httpx
import numpy as np
import pytest
from helpers import HEADWISE, assert_refused, cli, wait_for
from v4l2_camera import AS_FOUND, EXPOSURE, EXPOSURE_AUTO, GAIN, MANUAL


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


@contextmanager
def running(v4l2, folder, *arguments, end=signal.SIGINT):
    """A command, whose `rows` and `said` give what it has written so far."""
    out, err = folder / "out.txt", folder / "err.txt"
    with out.open("w") as stdout, err.open("w") as stderr:
        command = [*HEADWISE, *map(str, arguments)]
        run = subprocess.Popen(command, stdout=stdout, stderr=stderr, env=v4l2.env, cwd=folder)
    run.rows, run.said, run.printed = lambda: rows_of(out.read_text()), err.read_text, out.read_text
    try:
        yield run
    finally:
        run.send_signal(end)
        run.wait(60)


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("0", ("YUYV", 640, 480, 30)),
        ("/dev/video0", ("YUYV", 640, 480, 30)),
        ("desk@1280x720", ("MJPG", 1280, 720, 30)),
        ("0@1280x720p60", ("MJPG", 1280, 720, 60)),
    ],
)
def test_a_mode_with_the_full_rate_is_chosen_and_reported(v4l2, name, mode):
    camera = v4l2.add()
    result = cli("track", name, "--end=0.3", env=v4l2.env)
    assert camera.starts == [mode]
    assert f"gives {mode[1]}×{mode[2]} at {mode[3]} frames a second ({mode[0]})" in result.stderr
    assert "warning" not in result.stderr
    assert {row["state"] for row in rows_of(result.stdout)} == {"tracking"}
    assert float(rows_of(result.stdout)[0]["u_px"]) == pytest.approx(mode[1] / 2, abs=15)


def test_a_mode_that_is_lacking_gives_the_nearest_and_a_warning(v4l2):
    v4l2.add()
    result = cli("track", "0@640x480p90", "--end=0.1", env=v4l2.env)
    assert "has no mode 640×480 at 90 frames a second; it gives 640×480 at 30" in result.stderr


@pytest.mark.parametrize("fourcc", ["GREY", "NV12"])
def test_a_camera_that_offers_only_another_format_is_tracked(v4l2, fourcc):
    v4l2.add(modes={fourcc: {(640, 480): [30]}})
    assert ",tracking," in cli("track", 0, "--end=0.2", env=v4l2.env).stdout


@pytest.mark.parametrize("name", ["0@640x480", "0@1280x720"], ids=["YUYV", "MJPEG"])
def test_empty_and_cut_buffers_cost_no_pose_and_print_nothing(v4l2, name):
    def damage(count, content):
        cut = content[: len(content) // 3]
        kinds = [content, b"", content + bytes(50), cut, content, b"\xff\xd8 junk \xff\xd9"]
        return kinds[count % 6] if count > 8 or content.startswith(b"\xff\xd8") else content

    v4l2.add().damage = damage
    result = cli("track", name, "--end=1.5", env=v4l2.env)
    assert result.returncode == 0
    assert {row["state"] for row in rows_of(result.stdout)} == {"tracking"}
    # The camera's thread reports its rate after two seconds, which may be after the summary.
    expected = "Cam", "Comp", "warning: Cam"
    others = [line for line in result.stderr.splitlines() if not line.startswith(expected)]
    assert len(others) == 1, result.stderr
    assert "100.0% tracked" in others[0]


@pytest.mark.slow
def test_cameras_that_share_a_bus_fall_back_to_mjpeg(v4l2):
    camera = v4l2.add()
    camera.crowded_bus = True
    assert ",tracking," in cli("track", 0, "--end=0.2", env=v4l2.env).stdout
    assert camera.starts == [("MJPG", 640, 480, 30)]


@pytest.mark.slow
def test_a_camera_that_is_slow_to_start_is_waited_for(v4l2):
    camera = v4l2.add()
    camera.startup_s = 4.0
    assert ",tracking," in cli("track", 0, "--end=0.2", env=v4l2.env).stdout
    assert len(camera.starts) == 1


@pytest.mark.slow
def test_dim_light_is_reported_and_a_fixed_exposure_ends_it(v4l2, tmp_path):
    v4l2.add().dim = True
    with running(v4l2, tmp_path, "track", 0) as run:
        wait_for(lambda: "not 30. The usual cause is dim light" in run.said())
    with running(v4l2, tmp_path, "track", 0, "--exposure=33") as run:
        wait_for(lambda: " delivers " in run.said())
    assert "dim light" not in run.said()


@pytest.mark.parametrize("end", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_the_controls_are_put_back_even_while_the_camera_stalls(v4l2, tmp_path, end):
    camera = v4l2.add()
    with running(v4l2, tmp_path, "track", 0, "--exposure=8", "--gain=200", end=end) as run:
        wait_for(run.rows)
        assert camera.controls == {EXPOSURE_AUTO: MANUAL, EXPOSURE: 80, GAIN: 200}
        camera.stalled = True
    assert (run.returncode, camera.controls, camera.streaming) == (0, AS_FOUND, False)


def test_a_script_that_never_closes_its_poses_puts_the_controls_back(v4l2):
    camera = v4l2.add()
    script = "import headwise; poses = headwise.track(0, gain=9); print(next(poses).state)"
    run = subprocess.run([sys.executable, "-c", script], env=v4l2.env, capture_output=True)
    assert (run.stdout, run.stderr, camera.controls) == (b"tracking\n", b"", AS_FOUND)


def test_controls_out_of_range_or_absent_give_a_warning(v4l2):
    camera = v4l2.add()
    del camera.controls[EXPOSURE]
    result = cli("track", 0, "--end=0.1", "--exposure=5", "--gain=999", env=v4l2.env)
    assert "does not let its exposure be set" in result.stderr
    assert "set its gain to 255, not 999" in result.stderr
    assert camera.controls.items() <= AS_FOUND.items()


@pytest.mark.parametrize("trouble", ["stall", "unplug"])
@pytest.mark.slow
def test_a_camera_that_returns_goes_on_with_its_controls_and_the_gap(v4l2, tmp_path, trouble):
    camera = v4l2.add()
    with running(v4l2, tmp_path, "track", 0, "--gain=7") as run:
        wait_for(run.rows)
        camera.unplug() if trouble == "unplug" else setattr(camera, "stalled", True)
        wait_for(lambda: "Waiting a little" in run.said())
        before = len(run.rows())
        camera.plug_in() if trouble == "unplug" else setattr(camera, "stalled", False)
        wait_for(lambda: len(run.rows()) > before + 5)
        assert camera.controls[GAIN] == 7
    assert ("it was unplugged" in run.said()) == (trouble == "unplug")
    steps_s = np.diff([float(row["time_s"]) for row in run.rows()])
    assert steps_s.min() > 0
    assert steps_s.max() > 3


@pytest.mark.parametrize("cause", ["Another program", "group video", "offers only H264"])
def test_a_camera_that_will_not_open_says_why(v4l2, cause):
    camera = v4l2.add(**{"modes": {"H264": {(640, 480): [30]}}} if "H264" in cause else {})
    camera.busy = "program" in cause
    if "group" in cause:
        camera.node.chmod(0)
    assert_refused(cli("track", 0, env=v4l2.env), "Desk Camera", cause)


@pytest.mark.slow
def test_the_page_changes_the_mode_and_the_controls_and_saves_them(v4l2, tmp_path):
    first, second = v4l2.add(), v4l2.add(2, name="Other")
    options = "--port=0", "--no-browser", "--settings=s.toml"
    with (
        running(v4l2, tmp_path, "live", *options, "--gain=5") as run,
        httpx.Client(base_url=wait_for(run.printed).strip(), trust_env=False, timeout=120) as page,
    ):
        wait_for(lambda: first.controls[GAIN] == 5)
        offered = wait_for(lambda: page.get("state").json()["camera"])["modes"]
        page.post("settings", json={"exposure_ms": 4})
        wait_for(lambda: first.controls[EXPOSURE] == 40)
        assert len(first.starts) == 1
        page.post("settings", json={"mode": "1280x720p60"})
        wait_for(lambda: "1280×720 (MJPG)" in page.get("state").json()["camera"]["delivers"])
    assert offered[:3] == ["320x240p30", "640x480p15", "640x480p30"]
    assert first.controls == AS_FOUND

    with running(v4l2, tmp_path, "live", *options) as run:
        wait_for(lambda: first.controls[EXPOSURE] == 40)
        assert (first.starts[2:], first.controls[GAIN]) == ([("MJPG", 1280, 720, 60)], 64)
        url = wait_for(run.printed).strip()
        httpx.post(f"{url}source", json={"key": "camera 2"}, trust_env=False, timeout=120)
        wait_for(lambda: second.sent > 5)
        assert second.starts == [("YUYV", 640, 480, 30)]
        assert first.controls == second.controls == AS_FOUND


@pytest.mark.slow
def test_the_doctor_reports_each_camera(v4l2):
    v4l2.add().dim = True
    v4l2.add(2, name="Taken").busy = True
    result = cli("doctor", env=v4l2.env)
    desk, taken = result.stdout.split("Camera 0 (Desk Camera)\n")[1].split("Camera 2 (Taken)\n")
    for words in ("MJPG: 640x480p30, 640x480p15", "Measured rate: 1", "dim light", "well lit"):
        assert words in desk
    assert "FAULT: Camera 2 (Taken) will not open. Another program" in taken
    assert result.returncode == 1
