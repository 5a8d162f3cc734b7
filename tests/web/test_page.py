"""The live page, in Chromium."""

import shutil
import struct
import tomllib

import cv2
import numpy as np
import pytest
from given_faces import face_with, read_as
from helpers import (
    CAMERA,
    SHARED,
    drained,
    listening,
    needs_shared,
    posed,
    read_rows,
    read_video,
    wait_for,
)
from live_session import live
from playwright.sync_api import expect, sync_playwright
from vmc_receivers import PerfectSync

pytestmark = pytest.mark.usefixtures("webcams")
expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])


@pytest.fixture
def page(browser):
    """It fails the test if a script fails, or anything is fetched from another host."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 720}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
    yield page
    page.close()
    assert faults == []


def seen(target):
    return cv2.imdecode(np.frombuffer(target.screenshot(), np.uint8), cv2.IMREAD_COLOR).astype(int)


def test_with_no_camera_the_demo_is_offered_and_moves_the_head_and_the_plots(page, tmp_path):
    with live(tmp_path) as app:
        page.goto(app.url)
        expect(page.locator("#advice")).to_contain_text("No camera")
        page.get_by_role("button", name="Play the demo clip").click()
        expect(page.locator("#status")).to_have_text("Tracking")
        expect(page.locator("#head")).to_have_attribute("data-look", "textured")
        expect(page.locator("#fps")).to_contain_text("fps")
        expect(page.locator("#cpu")).to_contain_text("% of a core")
        for view in (page.locator("#video"), page.locator("#head"), page.locator("figure").first):
            first = seen(view)
            assert first.std() > 5
            wait_for(lambda view=view, first=first: np.abs(seen(view) - first).mean() > 1, 30)
        blue, _, red = np.moveaxis(seen(page.locator("#head")), 2, 0)
        assert (red > blue + 40).mean() > 0.02  # skin
        page.get_by_label("My face").uncheck()
        expect(page.locator("#head")).to_have_attribute("data-look", "plain")
    expect(page.locator("#advice")).to_contain_text("headwise has stopped")


def test_the_controls_work_by_keyboard_and_are_saved(page, tmp_path, webcams, renderer):
    webcams.names = ["Desk"]
    with listening() as (game, address), live(tmp_path) as app:
        page.goto(app.url)
        expect(page.locator("#status")).to_have_text("Tracking")
        field = page.get_by_label("opentrack's address")
        field.fill("no good")
        field.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("HOST:PORT")
        expect(field).to_have_value("127.0.0.1:4242")
        field.fill(address)
        field.press("Enter")
        wait_for(lambda: app.session.preferences.opentrack_address == address)
        page.keyboard.press("Shift+Tab")
        page.keyboard.press("Space")
        game.recv(48)
        webcams.image = renderer.film(posed(10))
        wait_for(lambda: any(struct.unpack("<6d", d)[3] > 8 for d in drained(game)))
        page.keyboard.press("r")
        wait_for(lambda: any(abs(struct.unpack("<6d", d)[3]) < 0.5 for d in drained(game)))

        page.get_by_label("Steadiness").press("End")
        page.get_by_label("Mirror the picture").press("Space")
        expect(page.locator("#video")).to_have_css("transform", "matrix(-1, 0, 0, 1, 0, 0)")
        page.get_by_label("pitch", exact=True).press("Space")
        page.get_by_role("button", name="Record CSV").press("Enter")
        wait_for(lambda: app.session.recorder.recording and app.session.recorder.recording.rows > 3)
        page.get_by_role("button", name="Stop recording").press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("Recorded")
        webcams.image = renderer.film(None)
        expect(page.locator("#advice")).to_contain_text("Face the camera")
    stored = tomllib.loads((tmp_path / "settings.toml").read_text())
    assert [stored[n] for n in ("opentrack", "steadiness", "mirror", "invert")] == [
        1,
        1,
        1,
        ["pitch"],
    ]
    assert len(read_rows(next((tmp_path / "takes").iterdir()))) > 3


@pytest.mark.parametrize(("mirror", "mirrored"), [(False, False), (True, False), (False, True)])
def test_a_manual_start_lands_on_the_face(page, tmp_path, webcams, renderer, mirror, mirrored):
    pose = posed(at=(90, -10, 600))
    webcams.names, webcams.image = ["Desk"], renderer.film(pose)[:, :: -1 if mirrored else 1]
    face = CAMERA.project(renderer.bust.head.face + pose[:, 3]) / (480, 360)
    face[:, 0] = 1 - face[:, 0] if mirror else face[:, 0]

    def on_screen(shares):
        box = page.locator("#marks").bounding_box()
        return box["x"] + shares[0] * box["width"], box["y"] + shares[1] * box["height"]

    def assert_started(method):
        page.get_by_role("button", name="Start", exact=True).click()
        expect(page.locator("#placing")).to_be_hidden()
        expect(page.get_by_label("Method")).to_have_value(method)
        app.client.post("record", json={"on": True})
        wait_for(lambda: app.session.recorder.recording.rows > 3)
        state = app.client.post("record", json={"on": False}).json()
        row = read_rows(max((tmp_path / "takes").iterdir(), key=lambda p: p.stat().st_mtime))[-1]
        assert state["by_hand"]
        assert float(row["x_mm"]) == pytest.approx(90, abs=15)

    with live(tmp_path, mirrored=mirrored, mirror=mirror) as app:
        page.goto(app.url)
        expect(page.locator("#status")).to_have_text("Tracking")
        page.get_by_role("button", name="Place outline").click()
        page.mouse.move(*on_screen(face.min(0)))
        page.mouse.down()
        page.mouse.move(*on_screen(face.max(0)))
        page.mouse.up()
        assert_started("mesh")
        page.get_by_role("button", name="Click points").click()
        for point in (33, 263, 98, 327, 168):
            page.mouse.click(*on_screen(face[point]))
        assert_started("klt")
        page.get_by_role("button", name="Automatic").click()
        expect(page.get_by_label("Method")).to_have_value("fused")
    assert not (tmp_path / "settings.toml").exists()


@needs_shared
def test_the_skeleton_is_shown_when_it_is_asked_for(page, tmp_path, webcams):
    def left_arm_px():
        blue, green, red = np.moveaxis(seen(page.locator("#video")).astype(int), 2, 0)
        return ((red > 235) & (abs(green - 150) < 20) & (blue < 70)).sum()

    webcams.names, webcams.image = (
        ["Desk"],
        read_video(SHARED / "data/body/signals-front.mp4")[0][1],
    )
    with live(tmp_path) as app:
        page.goto(app.url)
        expect(page.locator("#status")).to_have_text("Tracking")
        assert left_arm_px() < 30
        page.get_by_label("Arms and spine").check()
        wait_for(lambda: left_arm_px() > 100)


def meter(page, name):
    return page.get_by_role("meter", name=name)


def test_the_head_and_the_meters_show_the_face(page, tmp_path, webcams, monkeypatch):
    def change_from_rest():
        """How many pixels differ, and their mean place as a share of the canvas."""
        changed = np.abs(seen(page.locator("#head")) - at_rest).max(2) > 60
        rows, columns = np.nonzero(changed)
        return len(rows) > 15 and (columns.mean() / changed.shape[1], rows.mean() / len(changed))

    webcams.names, reader = ["Desk"], read_as(monkeypatch, face_with())
    with live(tmp_path, textured=False) as app:
        page.goto(app.url)
        expect(page.locator("#status")).to_have_text("Tracking")
        expect(page.locator("#head")).to_have_attribute("data-look", "plain")
        expect(page.locator("figure output").first).to_contain_text("°")
        at_rest, places = seen(page.locator("#head")), {}
        for name in ("eyeBlinkLeft", "eyeBlinkRight", "jawOpen"):
            reader.face = face_with(**{name: 1})
            expect(meter(page, name)).to_have_attribute("aria-valuenow", "100")
            places[name] = wait_for(change_from_rest, 30)
        assert places["eyeBlinkRight"][0] < 0.48 < 0.52 < places["eyeBlinkLeft"][0]
        assert places["jawOpen"][1] > places["eyeBlinkLeft"][1] + 0.1

        page.get_by_role("button", name="Rest now").click()
        wait_for(lambda: reader.rests == 1)
        page.get_by_label("Blinks, gaze and mouth").uncheck()
        expect(meter(page, "jawOpen")).to_have_attribute("aria-valuenow", "0")
        expect(page.get_by_role("button", name="Rest now")).to_be_disabled()


def test_the_gains_and_the_avatars_switches_act_and_are_remembered(
    page, tmp_path, webcams, monkeypatch
):
    webcams.names, avatar = ["Desk"], PerfectSync()
    read_as(monkeypatch, face_with(jawOpen=0.25, browInnerUp=0.5, eyeBlinkLeft=0.75))
    with listening() as (vmc, first), listening() as (openseeface, second):
        with live(tmp_path) as app:
            app.client.post("settings", json={"vmc_address": first, "openseeface_address": second})
            page.goto(app.url)
            expect(page.get_by_label("The VMC program's address")).to_have_value(first)
            expect(page.get_by_label("The address for OpenSeeFace")).to_have_value(second)
            for name in ("VMC", "Perfect sync", "OpenSeeFace"):
                page.get_by_role("checkbox", name=name).check()
            page.get_by_role("slider", name="Mouth").press("End")
            page.get_by_role("slider", name="Brows").press("Home")
            expected = {"JawOpen": 0.5, "EyeBlinkLeft": 0.75}
            wait_for(lambda: avatar.receive(drained(vmc)).face == expected, 30)
            expect(meter(page, "jawOpen")).to_have_attribute("aria-valuenow", "50")
            assert len(openseeface.recv(2048)) == 1785
        with live(tmp_path) as app:
            page.goto(app.url)
            expect(page.locator("[data-part=mouth] output")).to_have_text("×2.0")
            for name in ("Perfect sync", "OpenSeeFace"):
                expect(page.get_by_role("checkbox", name=name)).to_be_checked()


def test_names_stay_text(page, tmp_path, webcams):
    webcams.names, webcams.working = ["<img src=x onerror=fail()><b>Cam</b>"], False
    with live(tmp_path) as app:
        page.goto(app.url)
        expect(page.locator("#advice")).to_contain_text(webcams.names[0])
        expect(page.locator("#feed option").first).to_have_text(webcams.names[0])
        assert page.locator("img, b").count() == 0


def test_it_fits_a_narrow_window_and_follows_the_colour_scheme(page, tmp_path):
    with live(tmp_path) as app:
        page.set_viewport_size({"width": 320, "height": 640})
        page.goto(app.url)
        expect(page.locator("#advice")).to_contain_text("No camera")
        for control in page.locator("button:visible, select:visible, input:visible").all():
            box = control.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= 320
        light = seen(page.locator("aside")).mean()
        page.emulate_media(color_scheme="dark")
        assert seen(page.locator("aside")).mean() < 70 < 200 < light


def test_a_cameras_mode_and_gain_are_set_on_the_page(page, tmp_path, webcams):
    webcams.names = ["Desk"]
    with live(tmp_path) as app:
        page.goto(app.url)
        expect(page.locator("#delivers")).to_contain_text("It gives 480×360")
        gain = page.get_by_label("Gain", exact=True)
        for typed, taken in (("40", 40), ("", 0)):
            gain.fill(typed)
            gain.press("Enter")
            wait_for(lambda taken=taken: webcams.asked.get(cv2.CAP_PROP_GAIN) == taken)
        webcams.image = cv2.resize(webcams.image, (1280, 720))
        page.get_by_label("Mode").select_option(label="1280×720, 60 fps")
        wait_for(lambda: webcams.asked[cv2.CAP_PROP_FPS] == 60)
        page.get_by_label("Camera").select_option("demo")
        expect(gain).to_be_hidden()
    stored = tomllib.loads((tmp_path / "settings.toml").read_text())
    assert [stored[name] for name in ("camera", "mode", "gain")] == ["Desk", "1280x720p60", -1]


def followed_x_mm(app):
    """Where the person who is being recorded sits, or 0 if nobody is tracked."""
    app.client.post("record", json={"on": True})
    recording = app.session.recorder.recording
    wait_for(lambda: recording.rows > 1)
    app.client.post("record", json={"on": False})
    row = read_rows(recording.path)[-1]
    return float(row["x_mm"]) if row["state"] == "tracking" else 0


@pytest.mark.parametrize(
    ("method", "mirror", "mirrored"), [("fused", True, False), ("klt", False, True)]
)
def test_a_click_or_the_keys_choose_the_person(
    page, tmp_path, webcams, renderer, method, mirror, mirrored
):
    image = renderer.film(posed(at=(-170, 0, 700)), (renderer.bust, posed(at=(170, 0, 700))))
    webcams.names, webcams.image = ["Desk"], np.rot90(image[:, :: -1 if mirrored else 1])
    options = {"region": [240 * mirrored, 0, 240, 360]}
    with live(
        tmp_path, None, mirrored, options, method=method, mirror=mirror, rotate_deg=90
    ) as app:
        page.goto(app.url)
        expect(page.locator("#status")).to_have_text("Tracking")
        assert followed_x_mm(app) < -100
        box = page.locator("#video").bounding_box()
        across = 0.29 if mirror else 0.71
        page.mouse.click(box["x"] + across * box["width"], box["y"] + 0.52 * box["height"])
        wait_for(lambda: followed_x_mm(app) > 100, 30)
        page.get_by_role("button", name="Choose person").press("Enter")
        for _ in range(21):
            page.keyboard.press("ArrowRight" if mirror else "ArrowLeft")
        page.keyboard.press("Enter")
        expect(page.locator("#placing")).to_be_hidden()
        wait_for(lambda: followed_x_mm(app) < -100, 30)
        assert app.client.post("choose", json={"point": [2, "a"]}).status_code == 400


def test_the_rotation_is_chosen_on_the_page_and_remembered(page, tmp_path, webcams, renderer):
    webcams.names, webcams.image = ["Desk"], np.rot90(renderer.film(posed(at=(90, 0, 600))), -1)
    with live(tmp_path) as app:
        page.goto(app.url)
        expect(page.locator("#video")).to_have_attribute("width", "360")
        page.get_by_label("Rotate").select_option("270")
        expect(page.locator("#video")).to_have_attribute("width", "480")
    with live(tmp_path) as app:
        page.goto(app.url)
        expect(page.get_by_label("Rotate")).to_have_value("270")
        expect(page.locator("#status")).to_have_text("Tracking")
        assert followed_x_mm(app) == pytest.approx(90, abs=15)
