"""Crops taken straight from luma and chroma planes are those of the converted picture."""

import av
import cv2
import numpy as np
import pytest
from av.video.reformatter import ColorRange

import headwise
from headwise.imaging.colour import BT601, BT709, BT2020, UNSPECIFIED
from headwise.imaging.picture import Picture
from headwise.imaging.yuv import YuvPicture
from headwise.sources.video.decoding import PictureMaker

TILTED = np.array([[1.3, 0.4, -12.0], [-0.3, 1.2, 9.0], [1e-4, 0.0, 1.0]])


def picture_of(layout, width=160, height=120, matrix=BT601, levels=ColorRange.MPEG):
    cells = np.random.default_rng(0).integers(0, 256, (3, 4, 3), np.uint8)
    frame = av.VideoFrame.from_ndarray(cv2.resize(cells, (width, height)), "rgb24")
    frame = frame.reformat(format=layout)
    frame.colorspace, frame.color_range = matrix, levels
    picture = PictureMaker(frame, None)(frame)
    assert isinstance(picture, YuvPicture)
    return picture


def assert_same_crops(picture, extend=False):
    crop = picture.warped(TILTED, 128, extend=extend)
    assert "colours" not in vars(picture)
    errors = np.abs(crop.astype(int) - Picture(picture.rgb()).warped(TILTED, 128, extend=extend))
    assert errors.mean() < 2.5  # FFmpeg interpolates the chroma of some layouts
    assert errors.max() < 16


@pytest.mark.parametrize("layout", ["yuv420p", "yuvj422p", "yuv444p", "yuv411p", "nv12", "nv21"])
@pytest.mark.parametrize("extend", [False, True])
def test_every_layout(layout, extend):
    assert_same_crops(picture_of(layout), extend)


@pytest.mark.parametrize("matrix", [BT601, BT709, BT2020, UNSPECIFIED])
@pytest.mark.parametrize("levels", [ColorRange.MPEG, ColorRange.JPEG])
def test_every_matrix_and_range(matrix, levels):
    assert_same_crops(picture_of("yuv420p", matrix=matrix, levels=levels))


@pytest.mark.parametrize("change", [np.rot90, np.fliplr, lambda pixels: np.rot90(pixels, 2)])
def test_a_turned_picture(change):
    assert_same_crops(picture_of("yuv422p").rearranged(change))


@pytest.mark.parametrize("size", [(1, 1), (5, 3), (2, 7)])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv411p"])
def test_the_far_corner_of_a_tiny_picture_has_its_chroma(size, layout):
    picture = picture_of(layout, *size)
    for plane in picture._chroma():
        plane[:] = 128
    crop = picture.warped(TILTED, 32, extend=True)
    assert np.ptp(crop, axis=2).max() == 0


@pytest.mark.parametrize("options", [{"face": True}, {"method": "ellipse"}, {"mirrored": True}])
def test_tracking_converts_no_whole_frame(clip, options, monkeypatch):
    monkeypatch.setattr(YuvPicture, "colours", property(lambda _: pytest.fail("converted")))
    assert all(pose.state != "lost" for pose in headwise.track(clip, **options))
