"""Find the videos under some folders, and name their results."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from headwise._errors import SourceError
from headwise.sources.image_files import is_image_name

SUMMARY = "summary.csv"
ENDINGS = {
    *(".3gp", ".asf", ".avi", ".dv", ".flv", ".gif", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4"),
    *(".mpeg", ".mpg", ".mts", ".mxf", ".ogv", ".ts", ".vob", ".webm", ".wmv", ".y4m"),
}


class BatchVideo(NamedTuple):
    """A video that a batch has found, and the name of its result."""

    path: Path
    name: Path  # within the tree
    result: Path  # within the output folder
    error: str = ""  # set for a folder that cannot be listed


def videos_in(
    folders: Sequence[Path], out: Path, ending: str, *, photos: bool = False
) -> Iterator[BatchVideo]:
    """Each video that is not hidden, once, in a fixed order.

    Names are relative to the folders' common parent. With `photos`, each folder that holds images
    takes the place of a video.
    """
    for folder in folders:
        if not os.path.isdir(folder):  # noqa: PTH112, never raises
            raise SourceError(f"{folder} is not a folder. For one video, use `headwise track`.")
    roots = sorted({Path(os.path.abspath(folder)) for folder in folders})  # noqa: PTH100, keeps links
    try:
        top = Path(os.path.commonpath(roots))
    except ValueError:
        raise SourceError("The folders are on different drives. Run each by itself.") from None
    waiting, seen = roots[::-1], set[str]()
    skipped = {os.path.realpath(out)} - set(map(os.path.realpath, roots))
    while waiting:
        folder = waiting.pop()
        if (real := os.path.realpath(folder)) in seen or real in skipped:  # links may form a loop
            continue
        seen.add(real)
        try:
            names, inner = _listed(folder, is_image_name if photos else _is_video_name)
        except OSError as error:
            yield BatchVideo(
                folder, folder.relative_to(top), Path(), f"Cannot read {folder}: {error.strerror}."
            )
            continue
        waiting += (folder / name for name in reversed(inner))
        if photos:
            if names:
                within = folder.relative_to(top)
                yield BatchVideo(folder, within, within / f"photos{ending}")
            continue
        # Some file systems ignore case.
        wanted = Counter(Path(name).stem.casefold() for name in names)
        wanted.update([Path(SUMMARY).stem, *(name.casefold() for name in names)])
        for name in names:
            stem, within = Path(name).stem, folder.relative_to(top)
            own = stem if wanted[stem.casefold()] == 1 else name
            yield BatchVideo(folder / name, within / name, within / f"{own}{ending}")


def _is_video_name(name: str) -> bool:
    return Path(name).suffix.lower() in ENDINGS


def _listed(folder: Path, wanted: Callable[[str], bool]) -> tuple[list[str], list[str]]:
    """Its wanted files' names, and its folders'."""
    names, inner = [], []
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith("."):
                continue
            if os.path.isdir(entry):  # noqa: PTH112, a broken link is one bad video
                inner.append(entry.name)
            elif wanted(entry.name):
                names.append(entry.name)
    return sorted(names), sorted(inner)
