"""When a live session reads the face, and what its gains do to it."""

import json
import time

import numpy as np
import pytest
from given_faces import face_with, read_as
from helpers import BLANK, CAMERA, drained, listening, posed, wait_for
from live_session import live
from numpy.testing import assert_allclose
from websockets.sync.client import connect

from headwise.head.estimate import Estimate, Scene
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.model.mesh import mean_head
from headwise.head.pose import Report
from headwise.web.gains import FaceGains
from headwise.web.subscribers import Publisher, Subscriber


@pytest.fixture
def reader(webcams, monkeypatch):
    webcams.names = ["Desk"]
    return read_as(monkeypatch, face_with(jawOpen=0.5))


def is_idle(reader):
    reads = reader.reads
    time.sleep(0.3)
    return reader.reads == reads


def test_each_gain_scales_its_own_part_and_the_landmarks_follow():
    face = face_with(20, -10, eyeBlinkLeft=0.8, browInnerUp=0.4, jawOpen=0.3, mouthSmileLeft=0.7)
    heads = [Estimate(posed(), 0.9, mean_head(), expression=face), None]
    report = Report.of(0, Scene(BLANK, CAMERA, 0.0), heads)
    scaled, lost = FaceGains(eye=0.5, brow=0, mouth=2).applied(report).found
    expected = face_with(10, -5, eyeBlinkLeft=0.4, jawOpen=0.6, mouthSmileLeft=1)
    for value, wanted in zip(scaled.expression, expected, strict=True):
        assert_allclose(value, wanted, atol=1e-9)
    assert lost is None


def test_the_pages_texture_prefers_a_resting_face():
    publisher = Publisher()
    publisher.subscribers = (Subscriber(lambda: None),)
    for x_mm, face in enumerate([face_with(jawOpen=1), face_with(), face_with(eyeBlinkLeft=1)]):
        head = Estimate(posed(at=(x_mm, 0, 600)), 0.9, mean_head(), expression=face)
        publisher.offer_for_texture(Report.of(0, Scene(BLANK, CAMERA, 0.0), [head]))
    assert [view.camera_T_head[0, 3] for view in publisher.texture_views.views()] == [1]


def test_with_no_avatar_the_face_is_read_only_while_a_page_is_in_view(tmp_path, reader):
    with (
        listening() as (game, address),
        live(tmp_path, opentrack=True, opentrack_address=address) as app,
    ):
        wait_for(lambda: drained(game))
        assert reader.reads == 0
        with connect(f"ws{app.url[4:]}stream", proxy=None, max_queue=None) as page:

            def face():
                page.send("next")
                return isinstance(message := page.recv(), str) and json.loads(message)["face"]

            weights = wait_for(face)
            assert (BLEND_SHAPES[np.argmax(weights)], sum(weights)) == ("jawOpen", 50)
            wait_for(lambda: is_idle(reader), 15)  # a hidden tab asks for no more pictures
            wait_for(lambda: page.send("next") or not is_idle(reader), 15)
        wait_for(lambda: not app.session.publisher.subscribers)
        wait_for(lambda: is_idle(reader), 1.5)


@pytest.mark.parametrize("output", ["vmc", "openseeface"])
def test_an_avatar_has_the_face_read_with_the_page_closed(tmp_path, reader, output):
    with listening() as (_, address), live(tmp_path, **{f"{output}_address": address}) as app:
        app.reach("running")
        app.client.post("rest")
        assert is_idle(reader)
        app.client.post("settings", json={output: True})
        wait_for(lambda: reader.reads)
        assert reader.rests == 0  # that request came while no face was read
        app.client.post("recentre")
        wait_for(lambda: reader.rests == 1)
        app.client.post("settings", json={output: False})
        assert is_idle(reader)
