"""Which files of a folder are images, and their order. No decoder is loaded for this."""

import re
import warnings
from importlib.util import find_spec
from pathlib import Path

from headwise._errors import HeadwiseWarning, SourceError

SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
HEIF_SUFFIXES = {".heic", ".heif", ".hif"}
HEIF_REMEDY = 'Install headwise[heic], or run "pip install pillow-heif".'


def is_image_name(name: str) -> bool:
    return not name.startswith(".") and Path(name).suffix.lower() in SUFFIXES | HEIF_SUFFIXES


def images_in(folder: Path) -> list[Path]:
    try:
        files = [path for path in folder.iterdir() if is_image_name(path.name)]
    except OSError as error:
        raise SourceError(f"Cannot read {folder}: {error.strerror}.") from error
    images = [path for path in files if path.suffix.lower() in SUFFIXES]
    heif = [path for path in files if path.suffix.lower() in HEIF_SUFFIXES]
    if images and heif and not find_spec("pillow_heif"):
        message = f"The HEIC images in {folder} are left out: {len(heif)}. {HEIF_REMEDY}"
        warnings.warn(message, HeadwiseWarning, stacklevel=2)
        heif = []
    return sorted(images + heif, key=_natural)


def _natural(path: Path) -> tuple[list[str | float], str]:
    """Sorts frame2 before frame10, and the times 0.25 before 0.5."""
    if re.fullmatch(r"\d+\.\d+", path.stem):
        return ["", float(path.stem), ""], path.name
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
