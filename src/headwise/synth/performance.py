"""A seeded performance under ARKit's names: speech, blinks, smiles, brows and gaze."""

from typing import NamedTuple

import numpy as np

from headwise.head.face.gaze import look_weights
from headwise.head.face.names import BLEND_SHAPES


def _both(**weights: float) -> dict[str, float]:
    return {name + side: w for name, w in weights.items() for side in ("Left", "Right")}


_VISEMES = (
    {"jawOpen": 0.45, **_both(mouthLowerDown=0.3, mouthUpperUp=0.15)},  # "ah"
    {"jawOpen": 0.18, **_both(mouthStretch=0.35, mouthLowerDown=0.4, mouthUpperUp=0.2)},  # "ee"
    {"jawOpen": 0.3, "mouthFunnel": 0.45},  # "oh"
    {"jawOpen": 0.1, "mouthPucker": 0.7},  # "oo"
    _both(mouthPress=0.4),  # "m"
)
_SMILE = _both(mouthSmile=0.75, cheekSquint=0.35, eyeSquint=0.25, mouthUpperUp=0.2)
_RAISED_BROWS = {"browInnerUp": 0.8, **_both(browOuterUp=0.7, eyeWide=0.4)}
_FROWN = _both(browDown=0.8)
_REST_S = 0.6  # a tracker first sees the face at rest
_SCENE_S = 6.0  # each scene holds one of every gesture, and ends at rest
_SYLLABLE_S = 0.22
_GAZE_RANGE = np.radians([22.0, 12.0])  # yaw and pitch
_SACCADE_S = 0.06


class FaceState(NamedTuple):
    """The truth of a face at one time. Its fields are the arguments of `Bust.expressing`."""

    weights: dict[str, float]  # all 52
    gaze_yaw: float
    gaze_pitch: float


class _Gesture(NamedTuple):
    """Weights that ease in, hold, and ease out."""

    weights: dict[str, float]
    start_s: float
    rise_s: float
    hold_s: float
    fall_s: float

    def strength(self, time_s: float) -> float:
        times_s = np.cumsum([self.start_s, self.rise_s, self.hold_s, self.fall_s])
        ramp = float(np.interp(time_s, times_s, (0, 1, 1, 0)))
        return ramp * ramp * (3 - 2 * ramp)


class Performance:
    """A face that speaks in phrases, smiles between them, blinks and looks about."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def __call__(self, time_s: float) -> FaceState:
        scene, time_s = divmod(time_s, _SCENE_S)
        random = np.random.default_rng([self._seed, int(scene)])
        yaw, pitch = _gaze(random, time_s)
        weights = dict.fromkeys(BLEND_SHAPES, 0.0) | look_weights(yaw, pitch)
        for gesture in _gestures(random):
            strength = gesture.strength(time_s)
            for name, weight in gesture.weights.items():
                weights[name] += strength * weight
        for side in ("Left", "Right"):  # a wide eye must still shut
            weights[f"eyeWide{side}"] *= 1 - weights[f"eyeBlink{side}"]
        return FaceState(weights, yaw, pitch)


def _gestures(random: np.random.Generator) -> list[_Gesture]:
    def near(time_s: float) -> float:
        return time_s + random.uniform(0, 0.3)

    gestures = [
        _Gesture(_RAISED_BROWS, near(1.0), 0.2, 0.5, 0.3),
        _Gesture(_SMILE, near(2.4), 0.3, 0.6, 0.4),
        _Gesture(_FROWN, near(4.3), 0.25, 0.5, 0.3),
        *(_Gesture(_both(eyeBlink=1.0), near(t), 0.07, 0.05, 0.13) for t in (0.7, 2.2, 4.0, 5.3)),
    ]
    for start_s in (near(_REST_S), near(3.7)):
        visemes = random.permutation([*range(len(_VISEMES)), 0, 2])
        gestures += [
            _Gesture(_VISEMES[viseme], start_s + k * _SYLLABLE_S, 0.12, 0.06, 0.16)
            for k, viseme in enumerate(visemes)
        ]
    return gestures


def _gaze(random: np.random.Generator, time_s: float) -> tuple[float, float]:
    """Fixations to either side, with a saccade between each and the next."""
    starts_s = np.linspace(1.0, _SCENE_S - 0.6, 6) + random.uniform(0, 0.3, 6)
    sides = random.permuted([[-1, -1], [-1, 1], [0, 0], [1, -1], [1, 1]], axis=0)
    targets = np.pad(sides * random.uniform(0.5, 1, (5, 2)) * _GAZE_RANGE, ((1, 1), (0, 0)))
    times_s = np.c_[starts_s, starts_s + _SACCADE_S].ravel()
    yaw, pitch = (np.interp(time_s, times_s, np.repeat(each, 2)[1:-1]) for each in targets.T)
    return float(yaw), float(pitch)
