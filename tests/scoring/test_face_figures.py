"""The face's figures, on tables whose faults are known."""

import numpy as np
import pandas
import pytest
from helpers import assert_refused, cli
from scipy.stats import pearsonr

from headwise.scoring.files import score_files

FRAMES = np.arange(300)
BLINKS = (30, 90, 150, 210)


def pulses(*starts, length=3):
    return np.isin(FRAMES, np.add.outer(starts, np.arange(length))).astype(float)


def speech(delay_s=0.0):
    time_s = FRAMES / 30 - delay_s
    return 0.4 + 0.2 * np.sin(17 * time_s) + 0.2 * np.sin(5 * time_s)


def eyes(closed):
    return {"eyeBlinkLeft": closed, "eyeBlinkRight": closed}


@pytest.fixture
def saved(tmp_path):
    def save(result, truth):
        paths = tmp_path / "result.csv", tmp_path / "truth.csv"
        for path, columns in zip(paths, (result, truth), strict=True):
            pandas.DataFrame({"frame": FRAMES, **columns}).to_csv(path, index=False)
        return paths

    return save


def test_each_part_is_correlated_whatever_its_scale(saved):
    noisy = 0.3 * speech() + np.random.default_rng(0).normal(0, 0.05, len(FRAMES))
    result = {"browDownLeft": 0.0, "browDownRight": noisy, "mouthPucker": 0.0, "jawOpen": noisy}
    truth = {"browDown": speech(), "mouthPucker": speech(), "jawOpen": 0.0}
    r = pearsonr(noisy, speech()).statistic
    expected = {"brow_down_r": r, "pucker_r": 0, "face_r": r / 2}
    assert score_files(*saved(result, truth)) == pytest.approx(expected)


def test_the_gaze_may_be_angles_or_blend_shapes(saved):
    truth = {"gaze_yaw_deg": 20 * speech() - 8}
    towards_the_right = {"eyeLookInLeft": speech(), "eyeLookOutRight": speech()}
    weights = towards_the_right | {"eyeLookOutLeft": 0.0, "eyeLookInRight": 0.0}
    for result in (truth, weights):
        assert score_files(*saved(result, truth))["gaze_yaw_r"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("found", "found_pct", "false_pct"),
    [
        (eyes(pulses(*BLINKS)), 100, 0),
        (eyes(pulses(34, 90, 156, 260)), 50, 50),  # late, exact, too late and invented
        (eyes(pulses(30, 32, length=1)), 25, 50),  # one blink, seen twice
        (eyes(1.0), 25, 0),
        (eyes(0.4 * pulses(*BLINKS)), 0, 0),
        (eyes(pulses(*BLINKS)) | {"eyeBlinkLeft": pulses(*BLINKS, 260)}, 100, 0),  # and a wink
    ],
)
def test_blinks_are_paired_one_to_one(saved, found, found_pct, false_pct):
    figures = score_files(*saved(found, eyes(pulses(*BLINKS))))
    assert (figures["blinks_found_pct"], figures["false_blinks_pct"]) == (found_pct, false_pct)


@pytest.mark.parametrize(("x_mm", "expected"), [(0, (100, 0)), (400, (50, 100 / 3))])
def test_blinks_count_only_where_the_face_is_towards_the_camera(saved, x_mm, expected):
    pose = {"yaw_deg": 50.0 * (FRAMES > 120), "pitch_deg": 0, "roll_deg": 0}
    pose |= {"x_mm": x_mm, "y_mm": 0, "z_mm": 600}
    figures = score_files(*saved(pose | eyes(pulses(30, 90, 260)), pose | eyes(pulses(*BLINKS))))
    assert (figures["blinks_found_pct"], figures["false_blinks_pct"]) == pytest.approx(expected)


@pytest.mark.parametrize("delay_ms", [0, 20, 67])
def test_the_lag_of_the_jaw_is_its_delay(saved, delay_ms):
    paths = saved({"jawOpen": 0.5 * speech(delay_ms / 1000)}, {"jawOpen": speech()})
    assert score_files(*paths)["jaw_lag_ms"] == pytest.approx(delay_ms, abs=2)


def test_lost_frames_hold_and_unknown_truth_is_left_out(saved):
    steps = (FRAMES // 100) / 2
    result, truth = np.where(FRAMES % 100, np.nan, steps), np.where(FRAMES % 7, steps, np.nan)
    assert score_files(*saved({"jawOpen": result}, {"jawOpen": truth}))["jaw_r"] == pytest.approx(1)
    never = score_files(*saved({"jawOpen": np.nan}, {"jawOpen": truth}))
    assert never == {"jaw_r": 0, "face_r": 0}


@pytest.mark.parametrize("heading", ["jawOpen", "JAWOPEN", "Jaw Open", "jaw_open"])
def test_a_weight_may_be_spelled_as_a_person_would(saved, heading):
    figures = score_files(*saved({"jawOpen": speech()}, {heading: speech()}))
    assert figures["jaw_r"] == pytest.approx(1)


def test_a_result_without_the_face_gets_its_other_figures_or_a_remedy(saved):
    pose, jaw = {"yaw_deg": 0, "pitch_deg": 0, "roll_deg": 0}, {"jawOpen": speech()}
    assert score_files(*saved(pose, pose | jaw)) == score_files(*saved(pose, pose))
    assert_refused(cli("score", *saved(pose, jaw)), "result.csv", "--face")
