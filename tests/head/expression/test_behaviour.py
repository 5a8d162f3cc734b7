"""How the weights behave on a rendered face, through the public tracker."""

import re
from pathlib import Path

import numpy as np
import pytest

import headwise
from headwise.head.expression.reader import MEASURED
from headwise.head.face.names import BLEND_SHAPES
from headwise.networks.landmarks import LandmarkNetwork
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import head_pose

CAMERA = headwise.Camera.from_fov(400, 400, 36)
LEFT, RIGHT = "eyeBlinkLeft", "eyeBlinkRight"
BLINK = {LEFT: 1, RIGHT: 1}
SMILE = {"mouthSmileLeft": 0.8, "mouthSmileRight": 0.8}
RAISED = {"browInnerUp": 0.7, "browOuterUpLeft": 0.7, "browOuterUpRight": 0.7}
FROWN = {"browDownLeft": 0.9, "browDownRight": 0.9}
NOT_GAZE = [name for name in BLEND_SHAPES if "Look" not in name]


class Sitting:
    """A person before a tracker, who has sat at rest for a second and a half."""

    def __init__(self, bust, fps=30, rest_s=1.5, **options):
        self._bust, self._renderer, self._fps = bust, Renderer(bust, CAMERA, 0), fps
        self.tracker, self._frame = headwise.Tracker(camera=CAMERA, face=True, **options), 0
        self.show({}, round(rest_s * fps))

    def show(self, weights, frames=1, *, gaze_deg=(0, 0), turn_deg=(0, 0), cover=None, light=1):
        """The poses of so many frames of one picture, each with its own noise."""
        self._renderer.bust = self._bust.expressing(weights, *np.radians(gaze_deg))
        image = self._renderer.film(head_pose(*np.radians(turn_deg), 0))
        if cover:
            image[cover] = (205, 150, 125)
        poses = []
        for _ in range(frames):
            noise = np.random.default_rng(self._frame).integers(-3, 4, (*image.shape[:2], 1))
            noisy = (light * (image + noise)).clip(0, 255).astype(np.uint8)
            poses.append(self.tracker.update(noisy, self._frame / self._fps))
            self._frame += 1
        return poses

    def ease(self, weights, shares=(0.25, 0.5, 0.75, 1)):
        return [self.show({name: s * w for name, w in weights.items()})[0] for s in shares]


def values(poses, names):
    return np.array([[pose.face[name] for name in names] for pose in poses])


@pytest.fixture
def sitting(bust):
    return Sitting(bust)


@pytest.mark.parametrize("phase", range(3))
def test_a_blink_of_three_frames_shuts_both_eyes_whenever_the_network_runs(sitting, phase):
    sitting.show({}, phase)
    blink = values(sitting.ease(BLINK, (0.5, 1, 0.5, 0, 0)), BLINK)
    assert blink[1].min() > 0.95
    assert blink[-1].max() < 0.05


@pytest.mark.parametrize(("shut", "other"), [(LEFT, RIGHT), (RIGHT, LEFT)])
def test_a_wink_stays_on_its_side(sitting, shut, other):
    wink = values(sitting.show({shut: 1}, 15), [shut, other])
    assert wink[:, 0].min() > 0.9
    assert wink[:, 1].max() < 0.1


def test_eyes_can_stay_shut(sitting):
    assert values(sitting.show(BLINK, 150), BLINK).min() > 0.8
    assert values(sitting.show({}, 3), BLINK).max() < 0.1


def test_a_lamp_switched_off_does_not_shut_the_eyes(sitting):
    assert values(sitting.show({}, 60, light=0.12)[30:], BLINK).max() < 0.2
    assert values(sitting.show(BLINK, 2, light=0.12), BLINK).min() > 0.8


def test_a_still_face_gives_still_weights(sitting):
    poses = sitting.show({}, 90)
    assert values(poses, NOT_GAZE).max() < 0.05
    assert values(poses, ["gaze_yaw_deg", "gaze_pitch_deg"]).std(axis=0).max() < 0.5


@pytest.mark.parametrize("reach_deg", [(25, 0), (0, 15)])
def test_turning_and_nodding_move_no_weight(sitting, reach_deg, gate):
    swing = np.sin(np.linspace(0, 2 * np.pi, 60))
    poses = [sitting.show({}, turn_deg=np.multiply(reach_deg, each))[0] for each in swing]
    gate("mean_of_largest", values(poses, NOT_GAZE).max(axis=1).mean(), at_most=0.1)


@pytest.mark.parametrize("weights", [{"jawOpen": 0.5}, SMILE, {"mouthPucker": 0.9}, RAISED, FROWN])
def test_each_expression_shows_in_its_own_weights_and_ends(sitting, weights):
    sitting.ease(weights)
    held = sitting.show(weights, 10)[-1:]
    own = values(held, weights).min()
    assert own > 0.2
    assert values(held, [name for name in NOT_GAZE if name not in weights]).max() < 0.6 * own
    sitting.ease(weights, (0.75, 0.5, 0.25))
    assert values(sitting.show({}, 12)[-1:], NOT_GAZE).max() < 0.12


def test_the_jaw_moves_in_the_frames_between_the_network_s(sitting):
    opening = values(sitting.ease({"jawOpen": 0.6}, np.linspace(0.1, 1, 10)), ["jawOpen"])[:, 0]
    assert (np.diff(opening[1:]) > 0.01).all()


@pytest.mark.parametrize("yaw_deg", [20, -20])
def test_a_look_to_the_side_is_measured(sitting, yaw_deg):
    face = sitting.show({}, 6, gaze_deg=(yaw_deg, 0))[-1].face
    assert (face.gaze_yaw_deg, face.gaze_pitch_deg) == pytest.approx((yaw_deg, 0), abs=7)
    assert face.eyeLookOutRight == pytest.approx(max(face.gaze_yaw_deg / 30, 0), abs=0.01)


def test_looks_up_and_down_have_the_right_sign(sitting):
    """They read too small, since the lids hide the iris's top and bottom."""
    up, down = (sitting.show({}, 6, gaze_deg=(0, pitch))[-1].face for pitch in (-15, 15))
    assert up.gaze_pitch_deg < -0.5
    assert down.gaze_pitch_deg > 2


def test_a_hidden_mouth_relaxes_and_comes_back(sitting):
    sitting.ease(SMILE)
    assert values(sitting.show(SMILE, 6), SMILE).min() > 0.3
    assert values(sitting.show(SMILE, 24, cover=np.s_[250:310, 150:250])[-1:], NOT_GAZE).max() < 0.1
    assert values(sitting.show(SMILE, 12)[-1:], SMILE).min() > 0.3


def test_a_covered_eye_is_not_a_shut_one(sitting):
    assert values(sitting.show({}, 30, cover=np.s_[165:225, 205:265])[4:], BLINK).max() < 0.1


def test_rest_takes_the_next_face_for_the_resting_one(sitting):
    assert values(sitting.show(SMILE, 12)[-1:], SMILE).min() > 0.3
    sitting.tracker.rest()
    assert values(sitting.show(SMILE, 12), SMILE).max() < 0.05


@pytest.mark.parametrize("fps", [2, 120])
def test_other_frame_rates_read_the_same(bust, sitting, fps):
    talking = {"jawOpen": 0.5, **BLINK}
    usual = values(sitting.show(talking, 15)[-1:], talking)
    other = values(Sitting(bust, fps).show(talking, fps // 2)[-1:], talking)
    assert other == pytest.approx(usual, abs=0.15)


def test_an_open_mouth_shows_in_the_very_first_frame(bust):
    assert Sitting(bust, rest_s=0).show({"jawOpen": 0.6})[0].face.jawOpen > 0.3


def test_the_guide_lists_the_shapes_that_stay_zero(sitting):
    guide = Path(__file__).parents[3] / "docs/guides/faces.md"
    section = guide.read_text("utf-8").split("### Shapes that stay 0")[1].split("###")[0]
    unmeasured = re.findall(r"`(\w+)`", section)
    assert set(unmeasured) == set(BLEND_SHAPES) - set(MEASURED)
    assert not values(sitting.show(dict.fromkeys(unmeasured, 0.3), 6), unmeasured).any()


def test_the_network_runs_on_a_third_of_the_frames(sitting, monkeypatch):
    calls, run = [], LandmarkNetwork.__call__
    monkeypatch.setattr(LandmarkNetwork, "__call__", lambda *given: calls.append(1) or run(*given))
    sitting.show({}, 90)
    assert 30 <= len(calls) <= 36  # the head's tracker asks a few times too
