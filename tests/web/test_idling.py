"""`headwise live` wakes only for its work, and owns up to all of it. Counts stand in for time."""

import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from helpers import HEADWISE, posed, wait_for
from mjpeg import jpeg_of, write_mjpeg

import headwise
from headwise.web import meter

WATCH_S = 2.0
needs_linux = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")


@contextmanager
def running(folder, source, phase):
    """The process's id, once it has reached this phase."""
    options = "--port=0", "--no-browser", f"--settings={folder / 's.toml'}"
    with subprocess.Popen(
        [*HEADWISE, "live", source, *options], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            url = process.stdout.readline().strip()
            with httpx.Client(base_url=url, trust_env=False, timeout=120) as page:
                wait_for(lambda: page.get("state").json()["phase"] == phase)
            time.sleep(0.5)
            yield process.pid
        finally:
            process.terminate()


def wake_ups_a_second(pid):
    """Of all threads. One that was only kept waiting by other programs has not slept."""

    def sleeps():
        text = "".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/status"))
        return sum(map(int, re.findall(r"^voluntary_ctxt_switches:\s+(\d+)", text, re.M)))

    before, start_s = sleeps(), time.monotonic()
    time.sleep(WATCH_S)
    return (sleeps() - before) / (time.monotonic() - start_s)


@needs_linux
@pytest.mark.slow
def test_with_nothing_to_play_and_no_page_it_sleeps(clip, tmp_path):
    with running(tmp_path, clip, "ended") as pid:
        assert wake_ups_a_second(pid) <= 2


@needs_linux
@pytest.mark.slow
def test_with_no_page_it_wakes_once_a_frame(renderer, tmp_path):
    image = renderer.film(posed())
    clip = write_mjpeg(tmp_path / "a.avi", [jpeg_of(image)] * 900, image.shape[1::-1])
    list(headwise.track(clip, end_s=0.5))  # or other processes would be compiling meanwhile
    with running(tmp_path, clip, "running") as pid:
        assert wake_ups_a_second(pid) <= 30 + 5


def test_the_meter_shows_the_whole_process(monkeypatch):
    load, frame = meter.LoadMeter(), 0
    clocks = SimpleNamespace(monotonic=lambda: 5 + frame / 32, process_time=lambda: frame / 256)
    monkeypatch.setattr(meter, "time", clocks)
    for frame in range(70):  # noqa: B007, the clocks read it
        load.add_frame()
    assert (load.fps, load.cpu_pct) == (32, 12.5)
