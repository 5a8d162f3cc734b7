"""Figures for a face's expression and gaze.

Trackers scale their weights differently, so each part is scored by its correlation with the truth.
A lost frame counts with the last weights held, as an avatar would show it.
"""

from collections.abc import Mapping

import numpy as np

from headwise.formats.tables.face_parts import PART_COLUMNS, parts_of
from headwise.geometry.arrays import Array, Indices, Mask
from headwise.head.face.names import GAZE
from headwise.scoring.series import Figures, hold_last, known_rows, percentage

_CLOSED = 0.5  # in a blink, both eyes' weights are above this
_BLINK_SLACK_S = 0.07  # by which a found blink may miss the true one: two frames at 30 a second
_FRONTAL_DEG = 45.0  # beyond this the nose hides an eye
_LAGS_MS = np.arange(-100.0, 201.0)  # a longer delay could match the next syllable
_RELATED = 0.3  # a signal that correlates less with the truth at every delay has no lag
# For each angle of the gaze, the blend shapes that raise it and those that lower it.
_LOOKS = {
    "gaze_yaw": (("eyeLookInLeft", "eyeLookOutRight"), ("eyeLookOutLeft", "eyeLookInRight")),
    "gaze_pitch": (("eyeLookDownLeft", "eyeLookDownRight"), ("eyeLookUpLeft", "eyeLookUpRight")),
}
COLUMNS = (*PART_COLUMNS, *GAZE, *(name for up, down in _LOOKS.values() for name in up + down))

Signals = Mapping[str, Array]  # by the part's name, each (n,)


def found_signals(columns: Mapping[str, Array]) -> Signals:
    """The gaze is that of the blend shapes if there are any, since avatars are driven by those."""
    return parts_of(columns) | _gaze_angles(columns) | _gaze_weights(columns)


def true_signals(columns: Mapping[str, Array]) -> Signals:
    """Those that vary, since no others have a correlation."""
    signals = parts_of(columns) | _gaze_weights(columns) | _gaze_angles(columns)
    return {name: each for name, each in signals.items() if _varies(each[known_rows(each)])}


def score_face(time_s: Array, found: Signals, true: Signals, frontal: Mask) -> Figures:
    """The figures of the parts that both have. Frames with no true value are left out."""
    held = {name: np.nan_to_num(hold_last(found[name])) for name in true if name in found}
    known = {name: known_rows(true[name]) for name in held}
    figures = {
        f"{name}_r": correlation(held[name][rows], true[name][rows]) for name, rows in known.items()
    }
    if figures:
        figures["face_r"] = float(np.mean(list(figures.values())))
    if "blink_left" in held and "blink_right" in held:
        judged = frontal & known["blink_left"] & known["blink_right"]
        figures |= _blink_figures(time_s, _both_closed(held), _both_closed(true), judged)
    if "jaw" in held:
        rows = known["jaw"]
        if (lag := lag_ms(time_s[rows], held["jaw"][rows], true["jaw"][rows])) is not None:
            figures["jaw_lag_ms"] = lag
    return figures


def is_frontal(rotations: Array, positions_mm: Array) -> Mask:
    """Whether each head is near enough to facing the camera. True if its rotation is unknown."""
    rays = np.where(known_rows(positions_mm)[:, None], positions_mm, (0.0, 0.0, 1.0))
    along = (rotations[:, :, 2] * rays).sum(axis=1)
    return np.asarray(~(along < np.cos(np.radians(_FRONTAL_DEG)) * np.linalg.norm(rays, axis=1)))


def correlation(found: Array, true: Array) -> float:
    """Pearson's, and 0 for a signal that never moves."""
    return float(np.corrcoef(found, true)[0, 1]) if _varies(found) and _varies(true) else 0.0


def lag_ms(time_s: Array, found: Array, true: Array) -> float | None:
    """The delay of the true signal that correlates best with the found one, to a millisecond."""
    delayed = (np.interp(time_s - delay_ms / 1000, time_s, true) for delay_ms in _LAGS_MS)
    fits = [correlation(found, each) for each in delayed]
    return float(_LAGS_MS[np.argmax(fits)]) if max(fits) > _RELATED else None


def _blink_figures(time_s: Array, found: Mask, true: Mask, judged: Mask) -> Figures:
    """Blinks are paired over all frames, so that one at the edge of those judged is not false."""
    found_runs, true_runs = _runs(found), _runs(true)
    paired_found, paired_true = _paired(time_s[found_runs], time_s[true_runs])
    hits, false = paired_true[judged[true_runs[:, 0]]], ~paired_found[judged[found_runs[:, 0]]]
    if not len(hits):
        return {}
    return {
        "blinks_found_pct": percentage(hits),
        "false_blinks_pct": percentage(false) if len(false) else 0.0,
    }


def _paired(found_s: Array, true_s: Array) -> tuple[Mask, Mask]:
    """Which intervals (n, 2) of each list meet one of the other. None is used twice."""
    found, true = np.zeros(len(found_s), bool), np.zeros(len(true_s), bool)
    for k, (start_s, end_s) in enumerate(true_s):
        near = (found_s[:, 0] <= end_s + _BLINK_SLACK_S) & (
            found_s[:, 1] >= start_s - _BLINK_SLACK_S
        )
        if (free := near & ~found).any():
            found[free.argmax()] = true[k] = True
    return found, true


def _runs(mask: Mask) -> Indices:
    """The first and the last row (n, 2) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2) - (0, 1)


def _both_closed(signals: Signals) -> Mask:
    return (signals["blink_left"] > _CLOSED) & (signals["blink_right"] > _CLOSED)


def _gaze_angles(columns: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removesuffix("_deg"): columns[name] for name in GAZE if name in columns}


def _gaze_weights(columns: Mapping[str, Array]) -> dict[str, Array]:
    def mean(names: tuple[str, ...]) -> Array:
        return np.asarray(np.mean([columns[name] for name in names], axis=0))

    return {
        angle: mean(up) - mean(down)
        for angle, (up, down) in _LOOKS.items()
        if all(name in columns for name in up + down)
    }


def _varies(values: Array) -> bool:
    return bool(len(values) and np.ptp(values) > 0)
