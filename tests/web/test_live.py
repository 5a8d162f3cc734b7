"""`headwise live`: the server, its guard and its settings, over real sockets on loopback."""

import json
import signal
import socket
import struct
import subprocess
import time
import tomllib
from dataclasses import replace
from urllib.parse import urlsplit

import cv2
import httpx
import numpy as np
import pytest
from helpers import HEADWISE, assert_refused, cli, drained, listening, read_rows, wait_for
from hypothesis import given
from hypothesis import strategies as st
from live_session import live
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from headwise import Camera, InputError, Tracker
from headwise.formats.calibration.writing import calibration_text
from headwise.sinks.video.overlay import Overlay
from headwise.web.preferences import PreferenceFile, Preferences

pytestmark = pytest.mark.usefixtures("webcams")
ROUTES = [
    "",
    "main.js",
    "state",
    "head",
    "texture",
    "recentre",
    "rest",
    "settings",
    "record",
    "nothing",
]


def stream(url, **options):
    return connect(f"ws{url[4:]}stream", proxy=None, **options)


def test_every_route_needs_the_token_our_host_and_our_origin(tmp_path):
    with live(tmp_path) as app:
        parts = urlsplit(app.url)
        root, port = f"http://{parts.netloc}", parts.port
        assert parts.hostname == "127.0.0.1"
        assert len(parts.path) > 24
        hosts = [
            f"evil.test:{port}",
            f"127.0.0.1.evil.test:{port}",
            "127.0.0.1:1",
            f"a@localhost:{port}",
        ]
        origins = ["http://evil.test", "null", "http://127.0.0.1:1", f"https://{parts.netloc}"]
        wrong = [(app.url, {"Host": host}) for host in hosts]
        wrong += [(app.url, {"Origin": origin}) for origin in origins]
        wrong += [(f"{root}/", {}), (f"{app.url[:-2]}/", {}), (f"{root}/é/", {})]
        for url, headers in wrong:
            for method in ("GET", "POST"):
                answers = [app.client.request(method, url + r, headers=headers) for r in ROUTES]
                assert {answer.status_code for answer in answers} == {403}
                assert not any(parts.path[1:-1] in answer.text for answer in answers)
            host = headers.get("Host", parts.netloc).removeprefix("a@")
            if host != f"localhost:{port}":
                with (
                    socket.create_connection(("127.0.0.1", port)) as sock,
                    pytest.raises(InvalidStatus, match="403"),
                ):
                    stream(url.replace(parts.netloc, host), sock=sock, origin=headers.get("Origin"))
        page = app.client.get(
            "", headers={"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
        )
        assert page.status_code == 200
        assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
        with stream(app.url, origin=root) as opened:
            assert json.loads(opened.recv())["state"]["settings"]["method"] == "fused"


def test_the_page_cannot_name_a_path(tmp_path, clip):
    with live(tmp_path) as app:
        for name in ("..%2fapp.py", "%2e%2e", "static/main.js", f"%2f{clip}"):
            assert app.client.get(name).status_code == 404
        assert app.client.post("source", json={"key": str(clip)}).status_code == 400
        assert app.client.post("settings", json={"camera": str(clip)}).status_code == 200
        assert app.client.post("settings", json={"recordings": str(tmp_path)}).status_code == 400
        assert app.reach("no camera")["feed"] is None
        app.client.post("source", json={"key": "demo"})
        app.reach("running")
        app.client.post("record", json={"on": True, "path": str(tmp_path / "mine.csv")})
        wait_for(lambda: app.session.recorder.recording.rows)
    assert [path.parent.name for path in tmp_path.rglob("*.csv")] == ["takes"]


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("settings", b"{"),
        ("settings", b"[1]"),
        ("settings", b"[" * 60000),
        ("settings", b'{"steadiness": NaN}'),
        ("settings", b'{"steadiness": "1"}'),
        ("settings", b'{"vmc": true, "vmc_address": "a b"}'),
        ("settings", b'{"camera": "\\ud800"}'),
        ("start", b'{"box": [1, {}]}'),
        ("start", b'{"points": 3}'),
        ("start", b'{"box": [[0, 0, 1, 1]]}'),
        ("record", b'{"on": true}'),
        ("settings", b'{"rotate_deg": 45}'),
        ("settings", b'{"eye_gain": 2.5}'),
        ("settings", b'{"mouth_gain": NaN}'),
        ("settings", b'{"openseeface_address": "a b"}'),
        ("choose", b'{"point": [0.5, 0.5]}'),
    ],
    ids=range(16),
)
def test_a_bad_request_is_refused_and_changes_nothing(tmp_path, route, body):
    with live(tmp_path, mirrored=True) as app:
        before = app.reach("no camera")
        answer = app.client.post(route, content=body)
        assert (answer.status_code, answer.json()["error"][-1]) == (400, ".")
        assert app.client.post("rescan").json() == before
        assert app.client.post(route, content=bytes(1 << 17)).status_code == 413
    assert not list(tmp_path.iterdir())


def test_a_slow_page_loses_pictures_but_no_pose_and_no_page_costs_nothing(
    tmp_path, long_clip, monkeypatch
):
    drawn, draw = [], Overlay.draw
    monkeypatch.setattr(Overlay, "draw", lambda *a, **k: drawn.append(1) or draw(*a, **k))
    with (
        listening() as (game, address),
        live(tmp_path, long_clip, opentrack=True, opentrack_address=address) as app,
    ):
        wait_for(lambda: drained(game))
        assert (drawn, app.session.publisher.texture_views.views()) == ([], [])
        rows, pictures = [], []
        with stream(app.url, max_queue=1) as page:
            page.send("next")
            time.sleep(1)
            while len(rows) < 60:
                message = page.recv()
                if isinstance(message, bytes):
                    pictures.append(cv2.imdecode(np.frombuffer(message, np.uint8), 1))
                else:
                    rows += json.loads(message)["rows"]
        wait_for(lambda: not app.session.publisher.subscribers)
        packets = [struct.unpack("<6d", datagram) for datagram in drained(game)]
    assert (
        [picture.shape for picture in pictures] == [(360, 480, 3)] * len(drawn) == [(360, 480, 3)]
    )
    np.testing.assert_allclose(np.diff([row[0] for row in rows]), 1 / 30, atol=1e-3)
    assert {tuple(row[3:9]) for row in rows} <= {tuple(round(v, 4) for v in p) for p in packets}


def test_a_camera_is_taken_up_when_plugged_in_and_again_after_it_drops_out(tmp_path, webcams):
    with live(tmp_path) as app:
        app.reach("no camera")
        webcams.names = ["Front"]
        app.reach("running")
        app.client.post("record", json={"on": True})
        wait_for(lambda: app.session.recorder.recording.rows > 5)
        webcams.names, webcams.working = ["Bedroom"], False
        app.reach("no camera")
        webcams.names, webcams.working = ["Bedroom", "Front"], True
        assert app.reach("running")["feed"] == "camera 1"
    assert webcams.opened == [0, 1]
    (take,) = (tmp_path / "takes").iterdir()
    rows = read_rows(take)
    assert [int(row["frame"]) for row in rows] == list(range(len(rows)))
    assert (float(rows[0]["time_s"]), rows[5]["state"]) == (0, "tracking")


def test_another_camera_of_the_same_name_does_not_stand_in(tmp_path, webcams):
    webcams.names = ["USB Camera"] * 2
    with live(tmp_path) as app:
        app.reach("running")
        webcams.names, webcams.working = ["USB Camera"], False
        app.reach("no camera")
    assert webcams.opened == [0]


@pytest.mark.parametrize("output", ["opentrack", "openseeface"])
def test_a_saved_host_that_is_gone_leaves_its_output_off(tmp_path, monkeypatch, output):
    def resolve(host, *arguments, **options):
        if host == "gamepc":
            raise socket.gaierror(-2, "Name or service not known")
        return real(host, *arguments, **options)

    real, saved = socket.getaddrinfo, f'{output} = true\n{output}_address = "gamepc"\n'
    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    (tmp_path / "settings.toml").write_text(saved)
    with live(tmp_path) as app:
        state = app.reach("no camera")
    assert ("gamepc" in state["notice"], state["settings"][output]) == (True, False)
    assert (tmp_path / "settings.toml").read_text() == saved


def test_a_method_that_sends_nothing_says_so(tmp_path):
    with listening() as (_, address), live(tmp_path, vmc=True, vmc_address=address) as app:
        state = app.client.post("settings", json={"method": "ellipse"}).json()
    assert "no rotation to send" in state["notice"]


def test_an_edit_made_meanwhile_survives_a_save(tmp_path):
    file = PreferenceFile(tmp_path / "s.toml")
    file.path.write_text("fov_deg = 70")
    file.save({"mirror": True})
    assert PreferenceFile(file.path).stored == Preferences(fov_deg=70, mirror=True)
    file.path.write_text("fov_deg =")
    file.save({"mirror": False})
    assert file.path.read_text() == "fov_deg ="


def test_settings_last_and_flags_override_them_unsaved(tmp_path, webcams):
    webcams.names, path = ["A", 'B "é"\n'], tmp_path / "settings.toml"
    path.write_text("version = 1\nnovelty = [1]\n")
    with live(tmp_path, mirror=True) as app:
        app.client.post("settings", json={"steadiness": 1, "invert": ["z"]})
        app.client.post("source", json={"key": "camera 1"})
    stored = tomllib.loads(path.read_text("utf-8"))
    assert [stored[name] for name in ("version", "novelty", "mirror")] == [1, [1], False]
    with live(tmp_path, steadiness=0.25) as app:
        state = app.reach("running")
    assert (state["feed"], state["settings"]["steadiness"]) == ("camera 1", 0.25)
    assert PreferenceFile(path).stored == Preferences(webcams.names[1], steadiness=1, invert=("z",))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_first_versions_file_reads_however_it_was_saved(tmp_path, encoding):
    text = """version = 1\ncamera = "Caméra"\nfov_deg = 70\nmethod = "klt"\nsteadiness = 0.7
mirror = true\ntextured = false\nopentrack = true\nopentrack_address = "localhost:1"
invert = ["x"]\nvmc = true\nvmc_address = "localhost:2"\nexpression = false\n"""
    (tmp_path / "s.toml").write_text(text, encoding, newline="\r\n")
    expected = (
        "Caméra",
        70,
        "klt",
        0.7,
        True,
        False,
        True,
        "localhost:1",
        ("x",),
        True,
        "localhost:2",
        False,
    )
    assert PreferenceFile(tmp_path / "s.toml").stored == Preferences(*expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"mirror = tru", "line 1"),
        (b"version = 2", "version is 2"),
        (b'version = "1"', "without quotation marks"),
        (b"method = 3", "must be text"),
    ],
)
def test_a_damaged_file_is_reported_and_kept(tmp_path, content, cause):
    (tmp_path / "settings.toml").write_bytes(content)
    with live(tmp_path) as app:
        state = app.client.post("settings", json={"mirror": True}).json()
    assert cause in state["notice"]
    assert state["settings"]["mirror"]
    assert (tmp_path / "settings.toml").read_bytes() == content


@given(
    st.dictionaries(
        st.sampled_from(list(vars(Preferences()))),
        st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.lists(st.text()),
        max_size=2,
    )
)
def test_any_change_is_refused_or_survives_the_file(tmp_path_factory, changes):
    file = PreferenceFile(tmp_path_factory.mktemp("settings") / "new" / "s.toml")
    try:
        file.save(changes)
    except InputError:
        assert not file.path.exists()
    else:
        assert PreferenceFile(file.path).stored == file.stored


def test_the_command_serves_sends_and_keeps_a_recording_through_ctrl_c(long_clip, tmp_path):
    with listening() as (game, address):
        options = ["--port=0", "--no-browser", "--opentrack", address, "--settings=s.toml"]
        with subprocess.Popen(
            [*HEADWISE, "live", long_clip, *options],
            stdout=subprocess.PIPE,
            text=True,
            cwd=tmp_path,
        ) as run:
            try:
                url = run.stdout.readline().strip()
                game.recv(48)
                httpx.post(f"{url}record", json={"on": True}, trust_env=False).raise_for_status()
                drained(game)
                assert [len(game.recv(99)) for _ in range(5)] == [48] * 5
            finally:
                run.send_signal(signal.SIGINT)
    (take,) = tmp_path.iterdir()
    assert (run.returncode, "partial" in take.name) == (0, False)
    assert len(read_rows(take)) >= 4


def test_mistakes_on_the_command_line_are_refused(clip, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            (["absent.mp4"], "no file"),
            ([clip, "--method=magic"], "fused"),
            ([clip, "--perfect-sync", "--no-expression"], "Leave out"),
            ([clip, "--gain=3"], "for a camera"),
            ([clip, "--calibration=absent.yml"], "absent.yml"),
            ([clip, f"--port={taken.getsockname()[1]}"], "another program"),
        ):
            assert_refused(cli("live", *arguments, "--settings", tmp_path / "s.toml"), cause)


def calibration_file(path, camera):
    path.write_text(calibration_text(replace(camera, distortion=(0.0,) * 5), 0.1, path.suffix))
    return path


def test_a_calibration_and_a_tilt_hold_for_their_own_source_alone(tmp_path, webcams):
    webcams.names = ["Desk"]
    file = calibration_file(tmp_path / "desk.yml", Camera.from_fov(480, 360, 40))
    with live(tmp_path, options={"calibration": file, "camera_tilt_deg": 20}) as app:
        assert app.reach("running")["calibrated"]
        app.client.post("record", json={"on": True})
        wait_for(lambda: app.session.recorder.recording.rows > 2)
        assert not app.client.post("source", json={"key": "demo"}).json()["calibrated"]
    expected = Tracker(calibration=file, camera_tilt_deg=20).update(webcams.image, 0)
    row = read_rows(next((tmp_path / "takes").iterdir()))[0]
    assert float(row["pitch_deg"]) == pytest.approx(expected.pitch_deg, abs=1)
    assert float(row["z_mm"]) == pytest.approx(expected.position_mm[2], rel=0.02)


def test_a_calibration_of_another_shape_is_shown_as_the_trouble(tmp_path, clip):
    file = calibration_file(tmp_path / "wide.yml", Camera.from_fov(1280, 720))
    with live(tmp_path, clip, options={"calibration": file}) as app:
        assert "aspect ratio" in app.reach("failed")["trouble"]
    assert len(app.said) == 1


def test_follow_takes_a_calibration_and_a_tilt_as_track_does(tmp_path, clip):
    file = calibration_file(tmp_path / "desk.yml", Camera.from_fov(480, 360, 40))
    options = "--calibration", file, "--camera-tilt=20", "-o", "-"
    followed = cli("follow", clip, *options).stdout
    assert followed == cli("track", clip, *options).stdout != cli("track", clip).stdout
