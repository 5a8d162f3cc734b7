"""Read calibrations from OpenCV, ROS, Anipose, Pose2Sim, Caliscope and Kalibr."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from headwise._errors import HeadwiseWarning, InputError, SourceError
from headwise.formats.calibration.tables import Table, camera_tables
from headwise.formats.calibration.values import camera_of, pose_of
from headwise.formats.structured import parsed
from headwise.formats.text import read_decoded
from headwise.geometry.arrays import Array
from headwise.geometry.camera import Camera

MAX_MB = 4
_OFF_CENTRE = 0.04  # of the image; a principal point further off is of another resolution


@dataclass(frozen=True)
class Calibration:
    """One camera of a calibration file."""

    path: Path
    name: str
    camera: Camera
    sized: bool  # the file states the image's size
    camera_T_world: Array | None  # in the file's own unit
    ignored: bool = False  # the file's author switched it off, so it is used only if asked for
    quarter_turns: int = 0  # clockwise, that would set its picture upright

    def for_image(self, width: int, height: int) -> Camera:
        camera = self.camera
        if self.sized:
            try:
                return camera.resized(width, height)
            except InputError:
                raise InputError(
                    f"The calibration {self.path} does not match the video: it is for "
                    f"{camera.width}×{camera.height}, another aspect ratio than {width}×{height}. "
                    "Calibrate in the video's own mode."
                ) from None
        if max(abs(camera.cx / width - 0.5), abs(camera.cy / height - 0.5)) > _OFF_CENTRE:
            raise InputError(
                f"The calibration {self.path} states no image size, and its centre does not fit "
                f"{width}×{height}. Add image_width and image_height."
            )
        return replace(camera, width=width, height=height)


def read_calibrations(path: Path) -> list[Calibration]:
    """Every calibrated camera in the file. The format is told by the content, not by the name."""
    text, guessed = read_decoded(path, MAX_MB)
    if not text.strip():
        raise SourceError(f"The calibration {path} is empty. Save or copy it again.")
    remedy = " The file is not UTF-8; save it as UTF-8." * guessed
    try:
        cameras = [_calibration(path, *each) for each in camera_tables(parsed(text))]
    except (ValueError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise SourceError(f"Cannot use the calibration {path}: {cause}.{remedy}") from None
    if not cameras:
        raise SourceError(
            f"{path} holds no camera matrix. Give a calibration from OpenCV, ROS, Anipose, "
            "Pose2Sim, Caliscope, Kalibr or `headwise calibrate`."
        )
    if guessed and (names := [camera.name for camera in cameras if not camera.name.isascii()]):
        message = (
            f"A camera's name in {path} is read as Western European text and may be garbled: "
            f"{', '.join(names)[:200]}.{remedy}"
        )
        warnings.warn(message, HeadwiseWarning, stacklevel=2)
    return cameras


def one_of(cameras: Sequence[Calibration], name: str | None, turns: int = 0) -> Calibration:
    """The camera of this name. `turns` are the right angles by which the user turns its picture."""
    matches = [camera for camera in cameras if name in (None, camera.name)]
    matches = [camera for camera in matches if not camera.ignored] or matches
    if len(matches) != 1:
        trouble = "describes several cameras" if matches else f"has no camera {name}"
        names = ", ".join(camera.name or "one unnamed" for camera in cameras)[:200]
        raise InputError(
            f"{cameras[0].path} {trouble}. Give the camera's name (--camera-name): {names}."
        )
    _warn_if_turned(matches, turns)
    return matches[0]


def for_views(
    cameras: Sequence[Calibration], videos: Sequence[str], turns: int = 0
) -> list[Calibration]:
    """A camera for each video: by name if each video's name holds one camera's, else in order."""
    patterns = [_name_pattern(camera.name) for camera in cameras]
    named = [
        [k for k, pattern in enumerate(patterns) if re.search(pattern, Path(video).stem, re.I)]
        for video in videos
    ]
    distinct = all(len(each) == 1 for each in named) and len(set(map(tuple, named))) == len(videos)
    chosen = [cameras[k] for (k,) in named] if distinct else list(cameras)
    if len(chosen) != len(videos):
        chosen = [camera for camera in cameras if not camera.ignored]
    if len(chosen) != len(videos):
        raise InputError(
            f"The calibration {cameras[0].path} does not match the views: it has {len(cameras)} "
            f"camera{'s' * (len(cameras) > 1)}, for {len(videos)} view{'s' * (len(videos) > 1)}. "
            "Give one video a camera, or put each camera's name in its video's."
        )
    _warn_if_turned(chosen, turns)
    return chosen


def _name_pattern(name: str) -> str:
    """Older Caliscope records camera cam_1 as port_1.mp4."""
    spellings = re.sub(r"^cam(?=_\d+$)", "(?:cam|port)", re.escape(name))
    return rf"(?<![a-z\d]){spellings}(?![a-z\d])"


def _warn_if_turned(cameras: Sequence[Calibration], turns: int) -> None:
    for camera in cameras:
        if camera.quarter_turns and not turns:
            message = (
                f"{camera.path} says that {camera.name} is mounted "
                f"{'upside down' if camera.quarter_turns == 2 else 'on its side'}. It describes "
                "the frames as filmed, in which a person may not be found. If none is, turn the "
                f"video upright with --rotate {90 * camera.quarter_turns}."
            )
            warnings.warn(message, HeadwiseWarning, stacklevel=3)


def _calibration(path: Path, key: str, table: Table) -> Calibration:
    name, turns = table.get("name", table.get("cameraname", key)), table.get("rotationcount")
    return Calibration(
        path,
        str(name) if isinstance(name, str | int) else key,
        *camera_of(path, table),
        pose_of(table),
        ignored=table.get("ignore") is True,
        quarter_turns=turns % 4 if isinstance(turns, int) else 0,
    )
