"""Still images, and folders of them in natural order."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from importlib import import_module
from numbers import Real
from pathlib import Path

import cv2
import numpy as np

from headwise._errors import HeadwiseError, HeadwiseWarning, InputError, SourceError
from headwise.imaging.picture import Picture, check_size
from headwise.sources.image_files import HEIF_REMEDY, SUFFIXES, images_in
from headwise.sources.opencv_log import quiet_opencv
from headwise.sources.source import Frame, Source

_HEIF_BRANDS = {b"heic", b"heim", b"heis", b"heix", b"mif1"}
PILLOW_ERRORS = OSError, ValueError, SyntaxError
_MAX_BYTES = 1 << 30
_MAX_PIXELS = 178_956_970  # past this, Pillow will not even tell the size


def read_image(path: Path) -> Picture:
    """An image, turned upright by its EXIF tag."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise SourceError(f"{path} is over the limit of 1 GB for an image. Scale it down.")
        if is_heif(path):
            return _read_heif(path)
        check_stated_size(path)
        content = np.frombuffer(path.read_bytes(), np.uint8)  # OpenCV cannot open every path
        with quiet_opencv():
            image = cv2.imdecode(content, cv2.IMREAD_ANYCOLOR)
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except cv2.error:
        image = None
    if image is None:
        raise SourceError(f"{path} is damaged or is not an image. Use a JPEG or PNG file.")
    check_size(image.shape[1], image.shape[0])
    return Picture(np.asarray(image), bgr=True)


def is_heif(path: Path) -> bool:
    """By its content, since phones and chat programs leave HEIC under other names."""
    try:
        with path.open("rb") as file:
            head = file.read(12) if path.is_file() else b""
    except OSError:
        return False
    return head[4:8] == b"ftyp" and head[8:] in _HEIF_BRANDS


def is_still(path: Path) -> bool:
    """Whether a file is one image, of a kind that a folder of images may hold."""
    from PIL import Image

    if path.suffix.lower() in SUFFIXES:
        with (
            suppress(*PILLOW_ERRORS),
            warnings.catch_warnings(action="ignore"),
            Image.open(path) as image,
        ):
            return not (image.format == "PNG" and getattr(image, "is_animated", False))
    return is_heif(path)


def _read_heif(path: Path) -> Picture:
    """Phones store a photograph as a grid of tiles, which FFmpeg's decoder leaves apart."""
    try:
        pillow_heif = import_module("pillow_heif")
    except ImportError:
        raise SourceError(f"{path} is HEIC, which needs an extra. {HEIF_REMEDY}") from None
    try:
        image = pillow_heif.open_heif(path.read_bytes())
        if math.prod(image.size) > _MAX_PIXELS:
            raise _too_large(path)
        check_size(*image.size)
        pixels = np.array(image)
    except HeadwiseError:
        raise
    except (EOFError, RuntimeError, SyntaxError, ValueError) as error:
        if "limit" in str(error).lower():  # the library's own, which is higher than ours
            raise _too_large(path) from error
        raise SourceError(f"{path} is damaged, or is a kind of HEIF that is not read.") from error
    return Picture(pixels if pixels.ndim == 2 else np.ascontiguousarray(pixels[..., :3]))


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} is over the limit of 178 million pixels. Scale it down.")


def check_stated_size(path: Path) -> None:
    """A small file can unpack to gigabytes, and OpenCV cannot read a header alone."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            size = image.size
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except PILLOW_ERRORS:  # OpenCV may know better
        return
    check_size(*size)


def check_rate(fps: float) -> None:
    if not (isinstance(fps, Real) and 1e-3 <= float(fps) <= 1e4):
        raise InputError(f"The frame rate must be 0.001 to 10000 a second, not {fps!r}.")


def _try_image(path: Path) -> Picture | SourceError:
    try:
        return read_image(path)
    except SourceError as error:
        return error


class Photo(Source):
    """One image, as a video of one frame."""

    length = 1

    def __init__(self, path: Path) -> None:
        self.path, self._picture = path, read_image(path)

    def __iter__(self) -> Iterator[Frame]:
        yield Frame(self._picture, 0.0)

    def close(self) -> None:
        """The file is closed already."""


class ImageFolder(Source):
    """The images in a folder, as frames at a steady rate."""

    def __init__(self, folder: Path, fps: float) -> None:
        check_rate(fps)
        self.files: list[Path] = images_in(folder)
        self._first: int = 0
        if not self.files:
            raise SourceError(f"{folder} holds no images. Name a video, or a folder of frames.")
        if not any(isinstance(_try_image(path), Picture) for path in self.files):
            raise SourceError(f"No image in {folder} can be read. {_try_image(self.files[0])}")
        self.fps = float(fps)
        self.path, self.length = folder, len(self.files)

    def skip_to(self, start_s: float) -> None:
        self._first = int(min(start_s * self.fps, len(self.files) - 1))

    def quiet_copy(self) -> "ImageFolder":
        folder = copy(self)
        folder.quiet = True
        return folder

    def __iter__(self) -> Iterator[Frame]:
        size, faults = (480, 640), []
        for index, path in enumerate(self.files[self._first :], self._first):
            if isinstance(picture := _try_image(path), Picture):
                size = (picture.height, picture.width)
            else:
                faults.append(str(picture))
                # A blank frame in its place keeps rows and files in step.
                picture = Picture(np.zeros(size, np.uint8))
            yield Frame(picture, index / self.fps, index if self._first else None)
        if faults and not self.quiet:
            message = f"Unreadable images count as lost frames: {len(faults)}. {faults[0]}"
            warnings.warn(message, HeadwiseWarning, stacklevel=2)

    def close(self) -> None:
        """No file stays open between frames."""
