"""Photographs that have nothing to do with each other."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from headwise._errors import HeadwiseError, HeadwiseWarning, InputError, SourceError
from headwise.geometry.arrays import Array
from headwise.imaging.picture import Picture
from headwise.sources import exif
from headwise.sources.image_files import images_in, is_image_name
from headwise.sources.images import ImageFolder, check_rate, is_still, read_image
from headwise.sources.source import DEFAULT_FPS, Frame, Source

_PAIRS = 5  # of neighbouring images, by which a folder is judged
_CELLS = 16  # along a side of the thumbnails that are compared
_MIN_CORRELATION = 0.5  # frames of one shot have more, even a second apart
_BLANK_LEVELS = 2.0  # standard deviation of a thumbnail that shows nothing to compare


class Photograph(NamedTuple):
    """One image, and what its file says of it."""

    frame: Frame
    name: str
    readable: bool  # if not, the frame is blank
    focal_px: float | None = None


class Photos(Source):
    """One image, or those in a folder. Their times only number them, at a steady rate."""

    def __init__(self, path: Path, fps: float = DEFAULT_FPS) -> None:
        check_rate(fps)
        if path.is_dir():
            self._files = images_in(path)
        elif path.is_file() and (is_image_name(path.name) or is_still(path)):
            self._files = [path]
        else:
            raise InputError(f"{path} is not an image or a folder of them. Leave out --photos.")
        if not self._files:
            raise SourceError(f"{path} holds no images. Name a folder of photographs.")
        if not any(isinstance(_try_image(file), Picture) for file in self._files):
            folder = f"No image in {path} can be read. " * path.is_dir()
            raise SourceError(f"{folder}{_try_image(self._files[0])}")
        self.path, self.fps, self.length = path, float(fps), len(self._files)
        self._faults: list[str] = []

    @property
    def fault(self) -> str | None:
        faults = self._faults
        return f"has unreadable images: {len(faults)}. {faults[0].rstrip('.')}" if faults else None

    def photographs(self) -> Iterator[Photograph]:
        for index, path in enumerate(self._files):
            if isinstance(picture := _try_image(path), Picture):
                focal_px = exif.focal_px(path, picture.width, picture.height)
                yield Photograph(Frame(picture, index / self.fps, index), path.name, True, focal_px)
            else:
                self._faults.append(str(picture))
                blank = Picture(np.zeros((480, 640), np.uint8))
                yield Photograph(Frame(blank, index / self.fps, index), path.name, False)
        if self.fault:
            warnings.warn(f"{self.path} {self.fault}.", HeadwiseWarning, stacklevel=2)

    def __iter__(self) -> Iterator[Frame]:
        return (photograph.frame for photograph in self.photographs())

    def close(self) -> None:
        """No file stays open between images."""


def warn_if_unrelated(source: Source) -> None:
    """Suggest --photos for a folder in which most images differ wholly from the next."""
    if not isinstance(source, ImageFolder) or len(files := source.files) < 2:
        return
    firsts = np.unique(np.linspace(0, len(files) - 2, _PAIRS).astype(int))
    if sum(_unrelated(files[k], files[k + 1]) for k in firsts) > len(firsts) / 2:
        message = (
            f"The images in {source.path} do not look like the frames of one video. If they are "
            "separate photographs, give --photos (photos=True in Python)."
        )
        warnings.warn(message, HeadwiseWarning, stacklevel=2)


def _unrelated(first: Path, second: Path) -> bool:
    a, b = _try_image(first), _try_image(second)
    if not (isinstance(a, Picture) and isinstance(b, Picture)):
        return False
    if (a.width, a.height) != (b.width, b.height):
        return True
    thumbnails = np.array([_thumbnail(a), _thumbnail(b)])
    if thumbnails.std(1).min() < _BLANK_LEVELS:
        return False
    return bool(np.corrcoef(thumbnails)[0, 1] < _MIN_CORRELATION)


def _thumbnail(picture: Picture) -> Array:
    small = cv2.resize(picture.pixels, (_CELLS, _CELLS), interpolation=cv2.INTER_AREA)
    return np.asarray(small.reshape(_CELLS**2, -1).mean(1))


def _try_image(path: Path) -> Picture | HeadwiseError:
    try:
        return read_image(path)
    except HeadwiseError as error:  # one that is too large, too
        return error
