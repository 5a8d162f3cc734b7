"""Motion JPEG is decoded only as finely as it is read, and tracked as well for it."""

from collections import Counter
from contextlib import closing

import cv2
import numpy as np
import pytest
import simplejpeg
from helpers import angles_deg, posed, track_images
from mjpeg import jpeg_of, write_mjpeg
from numpy.testing import assert_allclose

import headwise
from headwise.imaging.picture import Picture
from headwise.sources.opening import open_source
from headwise.sources.video.jpeg import JpegDecoder
from headwise.synth.renderer import Renderer

CAMERA, FRAMES = headwise.Camera.from_fov(1280, 720), 45


def read(path, start_s=None):
    with closing(open_source(path, start_s=start_s)) as source:
        return list(source)


@pytest.fixture(scope="module")
def jpegs(bust):
    renderer = Renderer(bust, CAMERA, 0)
    return [jpeg_of(renderer.film(posed(20 * np.sin(k / 10)))) for k in range(FRAMES)]


@pytest.fixture
def decoded(monkeypatch):
    """Whole pictures' worth of pixels that have been decoded, by colour space."""
    decode, shares = simplejpeg.decode_jpeg, Counter()

    def counting(content, colourspace, **options):
        image = decode(content, colourspace, **options)
        shares[colourspace] += len(image) ** 2 / CAMERA.height**2
        return image

    monkeypatch.setattr(simplejpeg, "decode_jpeg", counting)
    return shares


@pytest.mark.parametrize("options", [{}, {"mirrored": True}])
def test_a_head_costs_a_quarter_of_the_luma_and_is_tracked_as_in_full(
    jpegs, tmp_path, decoded, options
):
    poses = list(headwise.track(write_mjpeg(tmp_path / "a.avi", jpegs), **options))
    assert decoded["GRAY"] <= 0.3 * FRAMES
    assert decoded["RGB"] <= 0.1 * FRAMES
    expected = track_images((simplejpeg.decode_jpeg(j, "RGB") for j in jpegs), **options)
    assert np.abs(angles_deg(poses) - angles_deg(expected)).mean() < 1
    assert_allclose([p.u_px for p in poses], [p.u_px for p in expected], atol=4)


def test_a_face_costs_the_luma_once_and_little_colour(jpegs, tmp_path, decoded):
    list(headwise.track(write_mjpeg(tmp_path / "a.avi", jpegs), face=True))
    assert decoded["GRAY"] <= FRAMES + 1
    assert decoded["RGB"] <= 0.25 * FRAMES


def test_the_scale_follows_the_finest_reader_and_does_not_flutter(jpegs, decoded):
    decoder, factors = JpegDecoder(), []
    for steps in [[4], [4, 2], [4, 2], [2.6], [3], [2.6], [], [2.6], [2.3]]:
        picture = decoder.decode(jpegs[0])
        factors.append(picture.width // picture.overview.shape[1])
        assert all(picture.reduced(step)[1] < step for step in steps)
    assert factors == [2, 2, 1, 1, 1, 2, 2, 2, 2]


@pytest.mark.parametrize("side", [100, 400])
@pytest.mark.parametrize("change", [np.asarray, np.rot90, np.fliplr])
def test_a_crop_lies_where_it_does_in_the_whole_picture(side, change):
    rgb = cv2.resize(np.random.default_rng(0).integers(0, 256, (18, 32, 3), np.uint8), (1280, 720))
    picture = JpegDecoder().decode(jpeg_of(rgb)).rearranged(change)
    crop, whole = picture.square(350, 360, side, 96).astype(int), Picture(picture.rgb())
    assert picture.rgb().shape == (*picture.pixels.shape, 3) == change(rgb).shape
    errors = {
        (du, dv): np.abs(crop - whole.square(350 + du, 360 + dv, side, 96)).mean()
        for du in (-0.5, 0, 0.5)
        for dv in (-0.5, 0, 0.5)
    }
    assert min(errors, key=errors.get) == (0, 0)


def test_damage_anywhere_gives_a_picture_or_none_and_prints_nothing(jpegs, capfd):
    random, decoder = np.random.default_rng(0), JpegDecoder()
    for reach in [700, len(jpegs[0])] * 40:
        content = np.frombuffer(jpegs[0], np.uint8).copy()
        content[random.integers(reach, size=3)] = random.choice([0, 1, 0x7F, 0xC4, 0xFF], 3)
        if (picture := decoder.decode(content.tobytes())) and picture.width * picture.height < 4e6:
            assert picture.rgb().shape[:2] == picture.pixels.shape
    assert capfd.readouterr().err == ""


def test_a_file_survives_damage_and_a_change_of_size(jpegs, tmp_path):
    small = jpeg_of(np.full((121, 161, 3), 90, np.uint8))
    path = write_mjpeg(
        tmp_path / "a.avi", [jpegs[0], b"\xff\xd8 junk \xff\xd9", small, small, jpegs[1]]
    )
    with pytest.warns(headwise.HeadwiseWarning, match="is damaged"):
        frames = read(path)
    assert [frame.picture.rgb().shape[1] for frame in frames] == [1280, 161, 161, 1280]
    assert [frame.time_s * 30 for frame in frames] == pytest.approx([0, 2, 3, 4])


def test_an_excerpt_has_the_same_pixels(jpegs, tmp_path):
    path = write_mjpeg(tmp_path / "a.mkv", jpegs)
    first = read(path, start_s=1.2)[0]
    assert np.array_equal(first.picture.pixels, read(path)[first.number].picture.pixels)
