"""A camera's own buffers give the pictures that OpenCV's conversion would."""

import cv2
import numpy as np
import pytest
from v4l2_camera import encoded

from headwise.sources.cameras import Mode
from headwise.sources.cameras.buffers import BufferDecoder

RGB = cv2.resize(np.random.default_rng(0).integers(0, 256, (3, 4, 3), np.uint8), (160, 120))
FORMATS = ["YUYV", "UYVY", "NV12", "NV21", "YU12", "YV12", "MJPG"]


def decoded(fourcc, content):
    return BufferDecoder(Mode(160, 120, 30, fourcc)).decode(np.frombuffer(content, np.uint8)[None])


def assert_shows_the_image(picture):
    crop = picture.warped(np.eye(3), 120)
    assert "colours" not in vars(picture)
    assert np.abs(crop.astype(int) - RGB[:, :120]).mean() < 3
    assert np.abs(picture.rgb().astype(int) - RGB).mean() < 3
    grey = cv2.cvtColor(RGB, cv2.COLOR_RGB2GRAY)
    assert np.corrcoef(picture.pixels.ravel(), grey.ravel())[0, 1] > 0.99


@pytest.mark.parametrize("fourcc", FORMATS)
@pytest.mark.parametrize("padding", [0, 50])
def test_each_format(fourcc, padding):
    assert_shows_the_image(decoded(fourcc, encoded(RGB, fourcc) + bytes(padding)))


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12"])
@pytest.mark.parametrize("change", [np.asarray, np.rot90, np.fliplr])
def test_luma_is_read_where_it_lies_however_it_is_turned(fourcc, change):
    buffer = np.frombuffer(encoded(RGB, fourcc), np.uint8)
    upright = BufferDecoder(Mode(160, 120, 30, fourcc)).decode(buffer)
    picture = upright.rearranged(change)
    assert np.shares_memory(picture.pixels, buffer)
    part = picture.part(range(9, 80, 2), range(5, 70))
    assert np.array_equal(part, change(upright.pixels)[9:80:2, 5:70])
    assert np.abs(picture.warped(np.eye(3), 120).astype(int) - change(RGB)[:120, :120]).mean() < 3


@pytest.mark.parametrize(("fourcc", "count"), [("YUYV", 120), ("NV12", 180)])
def test_padded_rows(fourcc, count):
    rows = np.frombuffer(encoded(RGB, fourcc), np.uint8).reshape(count, -1)
    assert_shows_the_image(decoded(fourcc, np.pad(rows, ((0, 0), (0, 32))).tobytes()))


@pytest.mark.parametrize("fourcc", FORMATS)
@pytest.mark.parametrize("kept", [0, 0.9])
def test_a_short_buffer_is_dropped(fourcc, kept):
    content = encoded(RGB, fourcc)
    assert decoded(fourcc, content[: int(kept * len(content))]) is None


def test_a_jpeg_without_huffman_tables_and_with_stray_bytes_is_read_in_silence(capfd):
    """USB cameras may leave out the standard tables."""
    content = encoded(RGB, "MJPG")
    tables, scan = content.index(b"\xff\xc4"), content.index(b"\xff\xda")
    picture = decoded("MJPG", content[:tables] + content[scan:-2] + b"\1\2\3" * 9 + content[-2:])
    assert type(picture).__name__ == "JpegPicture"
    assert_shows_the_image(picture)
    assert capfd.readouterr().err == ""
