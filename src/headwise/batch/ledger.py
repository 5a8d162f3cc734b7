"""What is finished. Each result has a small record, in a hidden tree beside the results."""

import hashlib
import json
import os
import secrets
import shutil
import stat
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from headwise._errors import OutputError
from headwise.batch.videos import BatchVideo
from headwise.batch.work import Job, Outcome
from headwise.sinks.files import writing
from headwise.sources.image_files import is_image_name

VERSION = 1
_SAMPLE = 1 << 16  # bytes from each end of a file that are hashed
_ABANDONED_S = 24 * 3600  # drafts untouched for so long are those of a run that was killed


class Provenance(NamedTuple):
    """The video and the settings that a result was made from."""

    source: str = ""
    digest: str = ""
    modified_ns: int = 0
    settings: str = ""


class Ledger:
    """The records of one output folder, and one run's drafts. End with `close`."""

    def __init__(self, out: Path, job: Job) -> None:
        self._out, self._records, drafts = out, out / ".headwise/done", out / ".headwise/drafts"
        calibration = job.options.get("calibration")
        text = calibration and _calibration_summary(Path(calibration))
        described = job._replace(options={**job.options, "calibration": text})
        self._settings = hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()
        with writing(out):
            out.mkdir(parents=True, exist_ok=True)
            for folder in (drafts.parent, drafts):
                with suppress(FileExistsError):
                    _make_like(folder, out)
            for old in drafts.iterdir():
                with suppress(OSError):
                    touched_s = max(path.stat().st_mtime for path in (old, *old.iterdir()))
                    if touched_s < time.time() - _ABANDONED_S:
                        shutil.rmtree(old)
            self.drafts = (drafts / secrets.token_hex(8)).absolute()
            _make_like(self.drafts, out)

    def close(self) -> None:
        shutil.rmtree(self.drafts, ignore_errors=True)

    def provenance(self, video: BatchVideo) -> Provenance:
        path = os.path.realpath(video.path)
        if video.path.is_dir():
            return Provenance(path, *_of_images(video.path), self._settings)
        return Provenance(path, _digest(video.path), video.path.stat().st_mtime_ns, self._settings)

    def finished(self, result: Path, provenance: Provenance) -> Outcome | None:
        """The recorded outcome if the result is up to date, and None if it must be made.

        Raises if a file that must not be replaced is in the result's place.
        """
        target = self._out / result
        if not os.path.lexists(target):
            return None
        record = self._read(result)
        with suppress(KeyError, TypeError):
            if record["version"] != VERSION:
                raise OutputError(f"{target} is from a later headwise. Upgrade, or move it.")
            old = Provenance(*record["stamp"])
            if old.source != provenance.source and old.digest != provenance.digest:
                raise OutputError(
                    f"{target} is the result of another video, {old.source}. Name both folders in "
                    "one run, or choose another output folder."
                )
            if old[1:] == provenance[1:] and record["digest"] == _digest(target):
                return Outcome(**record["outcome"])
        if not os.access(target, os.W_OK):
            raise OutputError(f"Cannot write {target}: it is read-only.")
        return None

    def publish(self, result: Path, draft: Path, provenance: Provenance, outcome: Outcome) -> None:
        """Move a draft into place, and record it.

        The record is written first, with the digests of the old and the new result. After a crash
        between the two steps, the next run just tracks the video again.
        """
        target, record = self._out / result, self._records / result
        with writing(target):
            if draft.stat().st_uid != self.drafts.stat().st_uid:  # a worker under another user
                draft = _own_copy(draft)
            digest = _digest(draft)
            before = _digest(target) if target.exists() else None
            if before and before not in map(self._read(result).get, ("digest", "replaced")):
                _set_aside(target)
            content = {"version": VERSION, "stamp": provenance, "outcome": outcome._asdict()}
            note = self.drafts / "record"
            note.write_text(json.dumps(content | {"digest": digest, "replaced": before}))
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            for source, place in ((note, record), (draft, target)):
                place.parent.mkdir(parents=True, exist_ok=True)
                source.replace(place)

    def _read(self, result: Path) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self._records / result).read_bytes()))
        raise OutputError(
            f"{self._out / result} is in the way, and no batch wrote it. Move it, or choose "
            "another output folder."
        )


def _make_like(folder: Path, model: Path) -> None:
    """A new folder, open to those who may use the model. On Windows it inherits their rights."""
    folder.mkdir()
    if sys.platform == "win32":
        return
    wanted = model.stat()
    mode = stat.S_IMODE(wanted.st_mode) | stat.S_IRWXU
    try:
        os.chown(folder, -1, wanted.st_gid)
    except OSError:  # the folder keeps our own group, which gets only what anyone has
        mode = mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):  # some file systems have no modes
        folder.chmod(mode)


def _own_copy(draft: Path) -> Path:
    copy = shutil.copyfile(draft, draft.with_suffix(".copy"))
    draft.unlink()
    return copy


def _calibration_summary(calibration: Path) -> str:
    """The cameras in a calibration, so that renaming or reformatting it changes nothing."""
    from headwise.formats.calibration.reading import read_calibrations

    return repr([(each.name, each.camera, each.sized) for each in read_calibrations(calibration)])


def _digest(path: Path) -> str:
    """A hash of the file's size and its two ends. A pipe is not read."""
    size = path.stat().st_size
    ends = hashlib.sha256(str(size).encode())
    if path.is_file():
        with path.open("rb") as file:
            ends.update(file.read(_SAMPLE))
            file.seek(max(size - _SAMPLE, 0))
            ends.update(file.read(_SAMPLE))
    return ends.hexdigest()


def _of_images(folder: Path) -> tuple[str, int]:
    """One hash of the names and digests of a folder's images, and the sum of their dates."""
    digest, modified_ns = hashlib.sha256(), 0
    for path in sorted(path for path in folder.iterdir() if is_image_name(path.name)):
        digest.update(os.fsencode(path.name))
        with suppress(OSError):  # an unreadable image costs only its own row
            digest.update(_digest(path).encode())
            modified_ns += path.stat().st_mtime_ns
    return digest.hexdigest(), modified_ns


def _set_aside(edited: Path) -> None:
    names = (edited.with_name(f"{edited.name}.edited-{k}") for k in count(1))
    edited.rename(next(name for name in names if not name.exists()))
