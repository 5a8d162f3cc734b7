"""Tell what kind of source the user named."""

import os
import re
from numbers import Integral
from pathlib import Path
from urllib.request import url2pathname

from headwise._errors import InputError, SourceError
from headwise.sources.controls import UNTOUCHED, Controls
from headwise.sources.excerpt import check_span, excerpt_of
from headwise.sources.images import ImageFolder, Photo, check_stated_size, is_still
from headwise.sources.photos import Photos
from headwise.sources.source import DEFAULT_FPS, STANDARD_INPUT, Source
from headwise.sources.video.live_stream import LiveStream
from headwise.sources.video.reader import Video, without_secrets

_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)


def open_source(
    name: str | int | os.PathLike[str],
    fps: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    controls: Controls = UNTOUCHED,
    *,
    photos: bool = False,
) -> Source:
    check_span(start_s, end_s)
    return excerpt_of(_open(name, fps, controls, photos), start_s, end_s)


def _open(
    name: str | int | os.PathLike[str], fps: float | None, controls: Controls, photos: bool
) -> Source:
    """A file or folder that exists wins over a camera of the same name."""
    if isinstance(name, bool) or not isinstance(name, str | Integral | os.PathLike):
        raise InputError(
            f"The source must be a path, a URL or a camera, not {type(name).__name__}. "
            "For frames in memory, use a Tracker."
        )
    text = str(name) if isinstance(name, Integral) else os.fspath(name)
    if text.lower().startswith("file://"):
        text = url2pathname(text[len("file://") :].removeprefix("localhost"))
        name = Path(text)
    if not text.strip():
        raise InputError("The source's name is empty. Name a video, a folder or a camera.")
    exists = not isinstance(name, Integral) and os.path.exists(text)  # noqa: PTH110, never raises
    if controls != UNTOUCHED and not names_a_camera(name):
        raise InputError("Exposure and gain are for a camera attached here; leave them out.")
    if photos:
        if not exists:
            raise SourceError(
                f"There is no image or folder {without_secrets(text)}. Check the path, or leave "
                "out --photos."
            )
        return Photos(Path(text), DEFAULT_FPS if fps is None else fps)
    if exists and name != STANDARD_INPUT and Path(text).is_dir():
        return ImageFolder(Path(text), DEFAULT_FPS if fps is None else fps)
    if fps is not None:
        raise InputError("A frame rate is only for a folder of images; leave it out.")

    if name == STANDARD_INPUT:
        return Video(STANDARD_INPUT)
    if _URL.match(text):
        return _video(text)
    if names_a_camera(name):
        from headwise.sources.cameras import open_camera  # a file needs none of its libraries

        return open_camera(text, controls)
    if not exists:
        raise SourceError(f"There is no file or folder {text}. Check the path.")
    return _file(Path(text))


def _file(path: Path) -> Source:
    if path.is_file():  # a pipe can be read only once
        check_stated_size(path)  # FFmpeg refuses a huge image without saying why
        if is_still(path):
            return Photo(path)
    return _video(path)


def _video(where: Path | str) -> Source:
    video = Video(where)
    return LiveStream(video, where) if video.live else video


def names_a_camera(name: str | int | os.PathLike[str]) -> bool:
    if isinstance(name, int | Integral):
        return True
    text = os.fspath(name)
    if text == STANDARD_INPUT:
        return False
    if os.path.exists(text):  # noqa: PTH110, never raises
        return Path(text).is_char_device()
    if text.startswith(("/dev/video", "/dev/v4l/")):
        return True
    return not (isinstance(name, os.PathLike) or _URL.match(text) or _looks_like_a_file(text))


def _looks_like_a_file(text: str) -> bool:
    """Camera names hold dots and slashes too, as in "USB2.0 A/V", but do not end like a file."""
    return bool(re.search(r"\.\w*[a-z]\w*$|^[^ ]*[/\\]", text, re.IGNORECASE))
