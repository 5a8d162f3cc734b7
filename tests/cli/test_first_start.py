"""A first run, with an empty cache of compiled code."""

import csv
import io
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import cli

from headwise.head.estimate import Scene
from headwise.head.methods.network import NetworkTracker
from headwise.imaging.picture import Picture
from headwise.pipeline import first_start
from headwise.pipeline.heads import HeadPipeline
from headwise.pipeline.progress import no_progress
from headwise.synth.trajectory import head_pose

COUNTING = """
import sys
from numba.core import event
import headwise
with event.install_recorder("numba:compile") as compiled:
    list(headwise.track(sys.argv[1], face=True))
print(*{each.data["dispatcher"].py_func.__name__ for _, each in compiled.buffer})
"""


@pytest.mark.slow
def test_a_cold_start_gives_the_usual_rows_and_leaves_nothing_to_compile(clip, tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def python(*arguments):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=True)

    cold = python("-m", "headwise", "track", clip, "--face")
    assert cold.stderr.count("Compiling") == 1
    rows, usual = (
        list(csv.DictReader(io.StringIO(each.stdout)))
        for each in (cold, cli("track", clip, "--face"))
    )
    yaws = [[float(row["yaw_deg"]) for row in each] for each in (rows, usual)]
    assert yaws[0] == pytest.approx(yaws[1], abs=0.2)
    assert python("-c", COUNTING, clip).stdout.strip() == ""


def test_the_networks_stand_in_for_a_live_source_until_the_kernels_are_ready(monkeypatch, renderer):
    monkeypatch.setattr(first_start, "runs_without_compiling", lambda job: False)
    monkeypatch.setattr(first_start._Workers, "_run", lambda workers, job: None)
    monkeypatch.setattr(first_start._Workers, "done", False)
    pipeline = HeadPipeline.from_options(first_start=first_start.FirstStart(no_progress, live=True))
    yaws, reports = np.linspace(0, 0.4, 40), []
    for frame, yaw in enumerate(yaws):
        monkeypatch.setattr(first_start._Workers, "done", frame >= 20)
        reports.append(pipeline.process(Picture(renderer.film(head_pose(yaw, 0, 0))), frame / 30))
    assert [report.poses[0].yaw_deg for report in reports] == pytest.approx(np.degrees(yaws), abs=6)
    assert [report.found[0].person is None for report in reports] == [True] * 20 + [False] * 20


def test_the_stand_in_follows_a_chosen_head(renderer, stranger):
    near, far = (head_pose(0, 0, 0, np.array(at)) for at in ([-150.0, 0, 600], [170.0, 0, 800]))
    picture, tracker = Picture(renderer.film(near, (stranger, far))), NetworkTracker()
    assert tracker(Scene(picture, renderer.camera, 0.0))[0].camera_T_head[0, 3] < 0
    tracker.choose(*renderer.camera.project(far[:, 3]))
    assert tracker(Scene(picture, renderer.camera, 0.1))[0].camera_T_head[0, 3] > 0
