"""Run MediaPipe in a virtual environment of its own, on frames that are already decoded."""

import json
import os
import subprocess
import tempfile
import venv
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks import ROOT
from benchmarks.clips import DATA

LANDMARKER = Path(os.environ.get("FACE_LANDMARKER", DATA / "peers/face_landmarker.task"))
_FOLDER = ROOT / ".venv-peers"
_PYTHON = _FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_PACKAGES = "mediapipe==0.10.21", "av"  # later releases of MediaPipe send usage statistics


@contextmanager
def stored(images, times_s):
    """A file that holds these frames for `run_peer`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "frames.npy")
        np.save(path, images)
        np.save(path.with_suffix(".times.npy"), times_s)
        yield path


def run_peer(*arguments, script="run_mediapipe.py"):
    """The result of a script in this folder, which describes the arguments."""
    ready = _FOLDER / "ready"
    if not ready.exists() or ready.read_text("utf-8") != " ".join(_PACKAGES):
        venv.create(_FOLDER, with_pip=True)
        subprocess.run([_PYTHON, "-m", "pip", "install", "-q", *_PACKAGES], check=True)
        ready.write_text(" ".join(_PACKAGES), "utf-8")
    command = [_PYTHON, Path(__file__).with_name(script), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise SystemExit(f"MediaPipe failed:\n{result.stderr}")
    return json.loads(result.stdout)
