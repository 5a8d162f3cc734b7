"""Unrelated photographs, each of which is tracked alone."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import SHARED, assert_refused, cli, needs_shared, posed, read_rows, read_video
from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

import headwise
from headwise.sources.exif import focal_px
from headwise.synth.renderer import Renderer

NAMES = ["1.png", "2.jpg", "3 é, b.png", "=1+1.jpg"]
SIZES = [(480, 360), (360, 480), (640, 360), (480, 360)]
YAWS_DEG = [20, -15, 0, -20]


def save(path, image, orientation=1, **tags):
    exif = Image.Exif()
    exif[Base.Orientation] = orientation
    exif[IFD.Exif] = {Base[name]: value for name, value in tags.items()}
    Image.fromarray(image).save(path, exif=exif.tobytes(), quality=95)
    return path


def unnumbered(pose):
    return replace(pose, frame=0, time_s=0.0, file=None)


@pytest.fixture(scope="module")
def album(bust, tmp_path_factory):
    folder = tmp_path_factory.mktemp("album")
    for name, size, yaw_deg in zip(NAMES, SIZES, YAWS_DEG, strict=True):
        renderer = Renderer(bust, headwise.Camera.from_fov(*size), seed=yaw_deg % 7)
        save(folder / name, renderer.film(posed(yaw_deg)))
    return folder


@pytest.mark.parametrize("method", ["fused", "klt"])
def test_each_image_gets_the_result_that_it_gives_alone(album, method):
    poses = list(headwise.track(album, method, photos=True))
    assert [(pose.frame, pose.file) for pose in poses] == list(enumerate(NAMES))
    assert [pose.yaw_deg for pose in poses] == pytest.approx(YAWS_DEG, abs=7)
    for pose in poses:
        assert list(headwise.track(album / pose.file, method)) == [unnumbered(pose)]
        (single,) = headwise.track(album / pose.file, method, photos=True)
        assert single == replace(pose, frame=0, time_s=0.0)


def test_names_are_the_last_column_stay_text_and_do_not_hinder_the_readers(album, tmp_path):
    outputs = [word for kind in ("csv", "jsonl", "mp4") for word in ("-o", f"a.{kind}")]
    result = cli("track", album, "--photos", *outputs, cwd=tmp_path)
    assert (result.returncode, "warning" in result.stderr) == (0, False)
    rows = read_rows(tmp_path / "a.csv")
    assert [[*row.items()][-1] for row in rows] == [("file", n) for n in [*NAMES[:3], "'=1+1.jpg"]]
    lines = (tmp_path / "a.jsonl").read_text().splitlines()
    assert [json.loads(line)["file"] for line in lines] == NAMES
    table = headwise.to_dataframe(headwise.track(album, photos=True))
    assert (list(table), list(table.file)) == (list(rows[0]), NAMES)
    assert len(read_video(tmp_path / "a.mp4")) == 4
    assert cli("plot", tmp_path / "a.csv").returncode == 0
    assert cli("score", tmp_path / "a.csv", tmp_path / "a.csv").returncode == 0


def test_an_unreadable_image_costs_only_its_own_row(album, tmp_path):
    shutil.copytree(album, tmp_path, dirs_exist_ok=True)
    (tmp_path / "1.png").write_text("Not an image.")
    Image.new("L", (17000, 1)).save(tmp_path / "2.jpg")
    with pytest.warns(headwise.HeadwiseWarning, match=r"unreadable images: 2.*1\.png"):
        poses = list(headwise.track(tmp_path, photos=True))
    assert [(pose.file, pose.state) for pose in poses[:2]] == [(name, "lost") for name in NAMES[:2]]
    assert poses[2:] == list(headwise.track(album, photos=True))[2:]
    assert_refused(cli("track", tmp_path / "1.png", "--photos"), "1.png is damaged")


def test_the_exif_lens_gives_the_distance_unless_the_user_gives_one(bust, tmp_path):
    camera = headwise.Camera.from_fov(480, 360, 30)
    image = Renderer(bust, camera, seed=1).film(posed(at=(0, 0, 1200)))
    lens = round(camera.fx / 600 * 43.27)
    save(tmp_path / "1.jpg", np.rot90(image), orientation=6, FocalLengthIn35mmFilm=lens)
    save(tmp_path / "2.jpg", image)

    def distances_mm(**options):
        return [pose.position_mm[2] for pose in headwise.track(tmp_path, photos=True, **options)]

    assert distances_mm() == pytest.approx([1200, 560], rel=0.1)
    assert distances_mm(fov_deg=60) == pytest.approx([560, 560], rel=0.1)


SENSOR = {"FocalLength": 50.0, "FocalPlaneXResolution": 4000 * 25.4 / 36}  # full frame
WHOLE = {"ExifImageWidth": 4000, "ExifImageHeight": 3000}


@pytest.mark.parametrize("ending", ["jpg", "png", "webp"])
@pytest.mark.parametrize(
    ("tags", "expected_px"),
    [
        ({"FocalLengthIn35mmFilm": 26}, 26 * 500 / 43.27),
        (SENSOR | WHOLE, 50 / 36 * 400),
        (SENSOR | WHOLE | {"FocalLengthIn35mmFilm": 0}, 50 / 36 * 400),
        (
            SENSOR | {"FocalPlaneXResolution": 400 / 3.6, "FocalPlaneResolutionUnit": 3},
            50 / 36 * 400,
        ),
        (SENSOR | WHOLE | {"FocalLength": IFDRational(0, 0)}, None),
        (SENSOR | WHOLE | {"FocalPlaneXResolution": 72.0}, None),
        (WHOLE | {"ExifImageHeight": 2250, "FocalLengthIn35mmFilm": 26}, None),
        ({"FocalLengthIn35mmFilm": 65535}, None),
        ({"FocalLength": 4.2}, None),
    ],
)
def test_focal_lengths_are_read_and_nonsense_is_ignored(tmp_path, ending, tags, expected_px):
    path = save(tmp_path / f"a.{ending}", np.zeros((300, 400, 3), np.uint8), **tags)
    for size in ((400, 300), (300, 400)):
        assert focal_px(path, *size) == (expected_px and pytest.approx(expected_px, rel=1e-3))


def test_the_lens_of_a_heic_is_read(tmp_path):
    pillow_heif = pytest.importorskip("pillow_heif")
    with Image.open(
        save(tmp_path / "a.jpg", np.zeros((300, 400, 3), np.uint8), FocalLengthIn35mmFilm=26)
    ) as image:
        pillow_heif.from_pillow(image).save(tmp_path / "a.heic")
    assert focal_px(tmp_path / "a.heic", 400, 300) == pytest.approx(300.4, abs=0.1)


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--smooth", "--smooth"),
        ("--steadiness=0.5", "--steadiness"),
        ("--end=1", "--end"),
        ("--format=openface", "names"),
        ("--output=a.glb", "motion"),
        ("--exposure=5", "camera"),
    ],
)
def test_what_makes_no_sense_for_photos_is_refused(album, tmp_path, flag, cause):
    assert_refused(cli("track", album, "--photos", flag, cwd=tmp_path), cause)
    assert not list(tmp_path.iterdir())


def test_a_video_is_no_photo(clip):
    assert_refused(cli("track", clip, "--photos"), "not an image", "--photos")


def test_the_flag_is_suggested_for_photos_but_not_for_frames(album, frames, tmp_path):
    assert "give --photos" in cli("track", album).stderr
    for k, image in enumerate(frames[::6]):
        save(tmp_path / f"{k}.jpg", image)
    assert "--photos" not in cli("track", tmp_path).stderr
    for k, image in enumerate(frames[::6]):  # of one size, with the head in another place
        save(tmp_path / f"{k}.jpg", np.roll(image, (130 * k, 170 * k), (0, 1)))
    assert "give --photos" in cli("track", tmp_path).stderr


def test_a_batch_gives_each_folder_a_table_and_notices_a_changed_image(album, tmp_path):
    for name in ("in", "in/more"):
        shutil.copytree(album, tmp_path / name)
    command = "batch", tmp_path / "in", "-o", tmp_path / "out", "--workers=1"
    assert_refused(cli(*command), "give --photos")
    assert "2 tracked" in cli(*command, "--photos").stderr
    table = (tmp_path / "out/more/photos.csv").read_text("utf-8")
    assert table == cli("track", album, "--photos").stdout
    (tmp_path / "in/more/2.jpg").write_text("Not an image.")
    assert "1 tracked, 1 skipped" in cli(*command, "--photos").stderr
    summary = read_rows(tmp_path / "out/summary.csv")
    assert [(row["result"], row["status"], row["rotation_pct"]) for row in summary] == [
        ("photos.csv", "ok", "100.0"),
        ("more/photos.csv", "partial", "75.0"),
    ]


@needs_shared
def test_real_photographs():
    folder = SHARED / "data/awkward/photos"
    poses = list(headwise.track(folder, photos=True))
    assert [pose.state for pose in poses] == ["tracking"] * 10
    assert [unnumbered(pose) for pose in poses] == [
        next(headwise.track(folder / pose.file)) for pose in poses
    ]
