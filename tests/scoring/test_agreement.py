"""The scorer agrees with the scripts beside the shared clips, on a peer's stored results."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from headwise.scoring.files import mean_figures, score_files, score_folders

SHARED = Path(__file__).resolve().parents[3] / "shared"
DATA, PEER = SHARED / "data", SHARED / "data/peers/mediapipe"
pytestmark = pytest.mark.skipif(not (SHARED / "tools").is_dir(), reason="needs ../shared")


def reference(script, *arguments):
    command = [sys.executable, "-B", SHARED / "tools" / script, *arguments]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def assert_agree(theirs, folders, results):
    ours = {
        f"{clip}.{name}": value
        for folder in folders
        for clip, figures in score_folders(results, DATA / folder).items()
        for name, value in figures.items()
    }
    clips = {key.split(".")[0] for key in ours}
    keys = [key for key in theirs if key.split(".")[0] in clips]
    assert len(keys) >= len(clips)
    assert {key: ours.get(key) for key in keys} == {
        key: pytest.approx(theirs[key], abs=1 if key.endswith("lag_ms") else 1e-3) for key in keys
    }


def test_pose_and_box_figures_agree():
    theirs = reference("score.py", PEER, "--json")[PEER.name]
    assert_agree(theirs, ["rendered", "measured", "boxes"], PEER)


@pytest.mark.parametrize("folder", ["desk", "biwi"])
def test_figures_on_people_agree(folder):
    (theirs,) = reference("score_people.py", folder, PEER / folder, "--json").values()
    assert_agree(theirs, [folder], PEER / folder)


def test_each_part_of_the_face_agrees():
    (theirs,) = reference("score_people.py", "desk", PEER / "desk", "--json").values()
    ours = mean_figures(score_folders(PEER / "desk", DATA / "desk"))
    parts = {f"mean.{name}": value for name, value in ours.items() if name.endswith("_r")}
    assert len(parts) == 10
    assert parts == pytest.approx({key: theirs[key] for key in parts})


@pytest.mark.parametrize(("name", "flags"), [("joint_mm", []), ("arm_deg", ["--angles"])])
def test_body_figures_agree(name, flags):
    pair = PEER / "signals-side.csv", DATA / "body/signals-side.csv"
    theirs = reference("score_body.py", *pair, *flags)
    assert score_files(*pair)[name] == pytest.approx(theirs, abs=0.051)
