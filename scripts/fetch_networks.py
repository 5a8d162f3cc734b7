"""Build hook: take the networks from Google's MediaPipe wheel and put them in ours.

`HEADWISE_MODELS` names a folder that already holds the files, for builds with no package index.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

WEIGHTS = "src/headwise/networks/weights"
SHA256 = {
    "face_detection_full_range_sparse.tflite": (
        "2c3728e6da56f21e21a320433396fb06d40d9088f2247c05e5635a688d45dfe1"
    ),
    "face_detection_short_range.tflite": (
        "bbff11cebd1eb27a1e004cae0b0e63ec8c551cbf34a4451148b4908b8db3eca8"
    ),
    "face_landmark.tflite": "1055cb9d4a9ca8b8c688902a3a5194311138ba256bcc94e336d8373a5f30c814",
    "pose_detection.tflite": "9ba9dd3d42efaaba86b4ff0122b06f29c4122e756b329d89dca1e297fd8f866c",
    "pose_landmark_full.tflite": "e9a5c5cb17f736fafd4c2ec1da3b3d331d6edbe8a0d32395855aeb2cdfd64b9f",
    "selfie_segmentation_landscape.tflite": (
        "a77d03f4659b9f6b6c1f5106947bf40e99d7655094b6527f214ea7d451106edd"
    ),
}
# The networks are the same in every platform's wheel, so always ask for the same one.
DOWNLOAD = [
    *("download", "mediapipe==0.10.21", "--quiet", "--no-deps", "--only-binary", ":all:"),
    *("--python-version", "3.11", "--platform", "manylinux_2_28_x86_64"),
]


def download() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "pip", *DOWNLOAD, "--dest", folder], check=True)
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            members = {PurePosixPath(member).name: member for member in wheel.namelist()}
            return {name: wheel.read(members[name]) for name in (*SHA256, "LICENSE")}


def read_folder(folder: Path) -> dict[str, bytes]:
    paths = (folder / name for name in (*SHA256, "LICENSE"))
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


def faulty(files: dict[str, bytes]) -> list[str]:
    return [
        name
        for name, digest in SHA256.items()
        if hashlib.sha256(files.get(name, b"")).hexdigest() != digest
    ]


class FetchNetworks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        target = Path(self.root, WEIGHTS)
        if faulty(read_folder(target)):
            folder = os.environ.get("HEADWISE_MODELS")
            files = read_folder(Path(folder)) if folder else download()
            if names := faulty(files):
                raise RuntimeError(
                    f"Missing or altered in {folder or 'the MediaPipe wheel'}: {', '.join(names)}"
                )
            # Google's terms are Apache-2.0, the same text as ours.
            files.setdefault("LICENSE", Path(self.root, "LICENSE").read_bytes())
            target.mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                (target / name).write_bytes(content)
        build_data["artifacts"].append(f"/{WEIGHTS}/*")
