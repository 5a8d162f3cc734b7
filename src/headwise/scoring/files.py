"""Score CSV files. Rows are matched by `frame`, and the truth's columns choose the figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from headwise._errors import SourceError
from headwise.formats.tables.names import ANGLES, BOX, POSITION, QUATERNION, STATES
from headwise.formats.tables.reading import read_columns
from headwise.formats.tables.skeletons import LIMB_COLUMNS
from headwise.geometry.arrays import Array, Indices
from headwise.scoring import faces, rotations
from headwise.scoring.bodies import score_body
from headwise.scoring.boxes import score_boxes
from headwise.scoring.pose import Track, score_pose
from headwise.scoring.series import Figures, known_rows

_DEFAULT_FPS = 30.0  # for a result that has no `time_s`
_TRUTH_ENDING = ".truth.csv"  # as `headwise synth` names it
_MEASURED = (*QUATERNION, *ANGLES, *POSITION, *BOX, *LIMB_COLUMNS, *faces.COLUMNS)


def score_files(result: Path, truth: Path, head: int = 0) -> Figures:
    """The figures of one head of a result. Only the frames that the truth lists are scored."""
    found = _Table(result, ("time_s", "state", "confidence", *_MEASURED), head)
    true = _Table(truth, _MEASURED)
    found.keep_frames_of(true)
    figures: Figures = {}
    if known_rows(true_rotations := true.rotations()).any():
        figures |= score_pose(found.track(), true_rotations, true.group(POSITION))
    if known_rows(true_boxes := true.group(BOX)).any() and (found.has(BOX[:2]) or not figures):
        figures |= score_boxes(found.group(BOX[:2], required=True), true_boxes)
    if not figures and known_rows(true_joints := true.group(LIMB_COLUMNS)).any():
        joints = found.group(LIMB_COLUMNS, required=True)
        figures = score_body(joints.reshape(-1, 8, 3), true_joints.reshape(-1, 8, 3))
    if true_face := faces.true_signals(true.columns):
        figures |= _face_figures(found, true, true_face)
        if not figures:
            raise SourceError(f"{result} has none of the face's columns. Track it with --face.")
    if not figures:
        empty = ", ".join(true.empty_columns()[:6])
        cause = f": no row has a value for {empty}" if empty else ""
        raise SourceError(
            f"{truth} holds no truth{cause}. It needs values for {', '.join(QUATERNION)}; or for "
            f"{', '.join(ANGLES)}; or for {', '.join(BOX)}; or for {LIMB_COLUMNS[0]} and the rest "
            "of each shoulder, elbow, wrist and hip; or for a weight that varies, such as jawOpen."
        )
    return figures


def score_folders(results: Path, truths: Path, head: int = 0) -> dict[str, Figures]:
    """The figures of each NAME.truth.csv or NAME.csv under `truths`, against NAME.csv."""
    scores = {}
    for name, truth in _truth_files(results, truths).items():
        if not (result := results / f"{name}.csv").exists():
            raise SourceError(f"{truth} has no result. Track its video to {result}.")
        scores[name] = score_files(result, truth, head)
    return scores


def mean_figures(scores: Mapping[str, Figures]) -> Figures:
    """The mean of each figure, over the clips that have it."""
    names = dict.fromkeys(name for figures in scores.values() for name in figures)
    return {
        name: float(np.mean([figures[name] for figures in scores.values() if name in figures]))
        for name in names
    }


def _face_figures(found: "_Table", true: "_Table", true_face: faces.Signals) -> Figures:
    if not (found_face := faces.found_signals(found.columns)):
        return {}
    frontal = faces.is_frontal(true.rotations(), true.group(POSITION))
    return faces.score_face(found.times(), found_face, true_face, frontal)


def _truth_files(results: Path, truths: Path) -> dict[str, Path]:
    """By the clip's name. If any file is a NAME.truth.csv, only such files are truth."""
    tables = {
        path.relative_to(truths).as_posix(): path
        for path in sorted(truths.rglob("*"))
        if path.suffix.lower() == ".csv"
        and not any(part.startswith(".") for part in path.relative_to(truths).parts)
    }
    marked = {
        name[: -len(_TRUTH_ENDING)]: path
        for name, path in tables.items()
        if name.lower().endswith(_TRUTH_ENDING)
    }
    plain = {
        name[: -len(".csv")]: path
        for name, path in tables.items()
        if not path.resolve().is_relative_to(results.resolve())
        or not results.resolve().is_relative_to(truths.resolve())
    }
    if not (marked or plain):
        raise SourceError(
            f"{truths} holds no truth. For a result NAME.csv, name its truth NAME{_TRUTH_ENDING}, "
            "or NAME.csv in another folder."
        )
    return marked or plain


class _Table:
    """Those of the wanted columns that a CSV file has, in the order of the frames."""

    def __init__(self, path: Path, wanted: Sequence[str], head: int = 0) -> None:
        self._path, self.columns = path, read_columns(path, ["frame"], head, optional=wanted)
        frames = self.columns["frame"]
        if not (frames % 1 == 0).all():
            raise SourceError(f"{path} has a row whose frame is not a whole number. Fill it in.")
        self._keep(np.argsort(frames))
        if len(repeated := self.frames[1:][np.diff(self.frames) == 0]):
            raise SourceError(f"{path} has frame {repeated[0]:.0f} twice. Keep one row a frame.")

    @property
    def frames(self) -> Array:
        return self.columns["frame"]

    def has(self, names: Sequence[str]) -> bool:
        return all(name in self.columns for name in names)

    def empty_columns(self) -> list[str]:
        return [name for name, values in self.columns.items() if np.isnan(values).all()]

    def keep_frames_of(self, truth: "_Table") -> None:
        if len(missing := np.setdiff1d(truth.frames, self.frames)):
            raise SourceError(
                f"{self._path} lacks {len(missing)} of the frames in {truth._path}, from frame "
                f"{missing[0]:.0f}. Both must be of one video, and count its frames from 0."
            )
        self._keep(np.searchsorted(self.frames, truth.frames))

    def group(self, names: Sequence[str], *, required: bool = False) -> Array:
        """Columns that belong together, (n, len(names)). They are NaN if the file has none."""
        missing = [name for name in names if name not in self.columns]
        if missing and (required or (len(missing) < len(names) and names is not BOX)):
            raise SourceError(f"{self._path} has no column {', '.join(missing[:6])}. Add it.")
        if missing:
            return np.full((len(self.frames), len(names)), np.nan)
        return np.column_stack([self.columns[name] for name in names])

    def rotations(self) -> Array:
        """From the quaternions, or else from the angles."""
        if not known_rows(quaternions := self.group(QUATERNION)).any():
            return rotations.from_angles_deg(self.group(ANGLES))
        lengths = np.linalg.norm(quaternions, axis=1)
        if len(bad := np.flatnonzero(np.abs(lengths - 1) > 0.05)):
            raise SourceError(
                f"{self._path}, frame {self.frames[bad[0]]:.0f}: the quaternion's length is "
                f"{lengths[bad[0]]:.3g}, not 1. Leave the cells empty where it is unknown."
            )
        return rotations.from_quaternions(quaternions)

    def times(self) -> Array:
        time_s = self.columns.get("time_s", self.frames / _DEFAULT_FPS)
        if len(backwards := self.frames[1:][np.diff(time_s) < 0]):
            raise SourceError(f"{self._path}: time_s runs backwards at frame {backwards[0]:.0f}.")
        return time_s

    def track(self) -> Track:
        if not self.has(ANGLES):
            self.group(QUATERNION, required=True)
        time_s, found = self.times(), self.rotations()
        tracking = known_rows(found)
        if "state" in self.columns:
            tracking &= self.columns["state"] == STATES.index("tracking")
        return Track(
            time_s, found, self.group(POSITION), tracking, self.group(["confidence"])[:, 0]
        )

    def _keep(self, rows: Indices) -> None:
        self.columns = {name: values[rows] for name, values in self.columns.items()}
