"""Files that commit b988912 wrote open whole, and today's outputs still begin with its columns."""

import csv
import dataclasses
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from headwise.body.model.storage import read_model
from headwise.formats.tables import columns, foreign
from headwise.formats.tables.names import STATES
from headwise.formats.tables.reading import read_columns
from headwise.formats.tables.skeletons import read_limbs
from headwise.scoring.files import score_files
from headwise.web.preferences import PreferenceFile

SAMPLES = Path(__file__).with_name("samples")


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("track.csv", columns.CSV),
        ("skeleton.csv", columns.BODY_CSV),
        ("openface.csv", foreign.openface()),
        ("track.tum", foreign.TUM),
    ],
)
def test_new_columns_come_only_after_the_released_ones(name, form):
    released = (SAMPLES / name).read_text().splitlines()[0].split(",")
    assert form.header[0].split(",")[: len(released)] == released


def test_json_lines_keep_their_keys():
    released = json.loads((SAMPLES / "track.jsonl").read_text().splitlines()[0])
    assert released.keys() <= columns.COLUMNS.keys()


@pytest.mark.parametrize("name", ["track.csv", "skeleton.csv"])
def test_every_cell_of_a_table_is_read(name):
    rows = rows_of(SAMPLES / name)
    for column, values in read_columns(SAMPLES / name, list(rows[0])).items():
        number = STATES.index if column == "state" else float
        np.testing.assert_array_equal(values, [number(row[column] or "nan") for row in rows])


def test_the_tables_serve_the_commands_that_read_them():
    assert list(read_limbs(SAMPLES / "skeleton.csv")) == [0, 1, 3, 4]
    assert score_files(SAMPLES / "track.csv", SAMPLES / "clip.truth.csv")["tracked_pct"] == 100


def test_every_setting_is_read_and_survives_a_save(tmp_path):
    path = Path(shutil.copy(SAMPLES / "settings.toml", tmp_path))
    released, file = tomllib.loads(path.read_text("utf-8")), PreferenceFile(path)
    assert (released.pop("version"), file.problem) == (1, "")
    assert released.items() <= json.loads(json.dumps(dataclasses.asdict(file.stored))).items()
    file.save({})
    assert released.items() <= tomllib.loads(path.read_text("utf-8")).items()


def test_every_array_of_a_body_model_is_read():
    model = read_model(SAMPLES / "body.npz")
    with np.load(SAMPLES / "body.npz") as stored:
        released = dict(stored)
    assert released.pop("version") == 1
    for name, array in released.items():
        field = "sigmas" if name == "spreads" else name
        np.testing.assert_array_equal(getattr(model, field), array)


@pytest.mark.parametrize(
    ("out", "flags"), [("results", []), ("calibrated", ["--calibration=camera.yml"])]
)
def test_a_batch_resumes_from_released_records(tmp_path, out, flags):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    os.utime(tmp_path / "videos/clip.mp4", (1e9, 1e9))
    command = [sys.executable, "-m", "headwise", "batch", "videos", "-o", out, *flags]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert "0 tracked, 1 skipped, 0 failed" in result.stderr
    for name in ("clip.csv", "summary.csv"):
        released, now = (rows_of(folder / out / name) for folder in (SAMPLES, tmp_path))
        assert [list(row.items())[: len(released[0])] for row in now] == [
            list(row.items()) for row in released
        ]
