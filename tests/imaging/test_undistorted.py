"""Lens distortion: the model against OpenCV's, and tracking through a distorting lens."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from boards import BARREL, FISHEYE, opencvs_rays
from helpers import (
    CAMERA,
    angles_deg,
    cli,
    posed,
    track_images,
)
from numpy.testing import assert_allclose

import headwise
from headwise.formats.calibration.writing import calibration_text
from headwise.imaging import picture
from headwise.synth.renderer import Renderer


@pytest.mark.parametrize(
    "camera", [BARREL, FISHEYE, replace(BARREL, distortion=(0.4, 0.1, 0, 0, 0, 0.7, 0.1, 0))]
)
def test_the_lens_is_opencvs(camera):
    pixels = np.mgrid[80:400:40, 60:600:60][::-1].transpose(1, 2, 0).astype(float)
    rays = camera.rays(pixels)
    assert_allclose(rays[..., :2], opencvs_rays(camera)[80:400:40, 60:600:60], atol=1e-4)
    assert_allclose(camera.project(rays), pixels, atol=1e-3)


@pytest.mark.parametrize("camera", [BARREL, FISHEYE])
def test_distortion_is_corrected_without_resampling_a_whole_frame(bust, camera, monkeypatch):
    wide = headwise.Camera.from_fov(1000, 800, 100)
    renderer, where = Renderer(bust, wide, 0), opencvs_rays(camera) * wide.fx + (wide.cx, wide.cy)
    truths = [posed(at=(x, x / 4, 550)) for x in np.linspace(0, 380, 30)]
    ideal = [renderer.film(pose) for pose in truths]
    images = [cv2.remap(image, where.astype("f4"), None, cv2.INTER_LINEAR) for image in ideal]
    areas, warp = [], picture.warp
    monkeypatch.setattr(picture, "warp", lambda *a: areas.append(a[-2] * a[-3]) or warp(*a))
    expected, found = track_images(ideal, camera=wide)[-1], track_images(images, camera=camera)[-1]
    ignored = track_images(images, camera=replace(camera, distortion=(), fisheye=False))[-1]
    assert_allclose(angles_deg([found]), angles_deg([expected]), atol=2)
    assert_allclose(found.position_mm, expected.position_mm, atol=12)
    assert abs(ignored.position_mm[2] - expected.position_mm[2]) > 40
    centre = camera.project(wide.rays(np.array([expected.u_px, expected.v_px])))
    assert_allclose((found.u_px, found.v_px), centre, atol=3)
    assert max(areas) < 640 * 480 / 2


@pytest.mark.parametrize("method", ["fused", "klt", "ellipse-pure"])
def test_every_output_and_start_works_through_a_lens(clip, tmp_path, method):
    lens = calibration_text(replace(CAMERA, distortion=(-0.2, 0.05, 0, 0)), 0, ".json")
    (tmp_path / "c.json").write_text(lens)
    flags = ["-oa.glb"] if method == "fused" else ["--start-box=187,125,106,130"]
    flags += ["--calibration=c.json", "--method", method, "-oa.mp4", "-o-"]
    result = cli("track", clip, *flags, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count(",following," if "ellipse" in method else ",tracking,") == 30
