"""HTTP streams, live and recorded, over real sockets on loopback."""

import socket
import threading
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import cv2
import numpy as np
import pytest
from helpers import cli, read_rows, write_video

import headwise
from headwise.sources.opening import open_source
from headwise.sources.video.jpeg import JpegPicture


@contextmanager
def serving(respond):
    handler = type("Handler", (BaseHTTPRequestHandler,), {"do_GET": respond})
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/video"
        server.shutdown()


@pytest.mark.parametrize("name", ["talk.mkv", "talk.ts"])
def test_a_recording_at_a_url_loses_no_frames(frames, tmp_path, name):
    path = write_video(tmp_path / name, frames)

    def respond(request):
        request.send_response(200)
        request.send_header("Content-Length", str(path.stat().st_size))
        request.end_headers()
        request.wfile.write(path.read_bytes())

    with serving(respond) as url:
        assert list(headwise.track(url)) == list(headwise.track(path))


@pytest.mark.filterwarnings("ignore:.*breaks off")
def test_a_stalled_reader_of_a_live_stream_gets_the_newest_frame(tmp_path):
    images = [np.full((48, 64, 3), level, np.uint8) for level in range(0, 250, 2)]
    content = write_video(tmp_path / "live.ts", images, codec="mpeg2video").read_bytes()
    first_taken = threading.Event()

    def respond(request):
        request.send_response(200)
        request.end_headers()
        request.wfile.write(content[: len(content) * 2 // 3])
        first_taken.wait(30)
        request.wfile.write(content[len(content) * 2 // 3 :])

    with serving(respond) as url, closing(open_source(url)) as source:
        frames = iter(source)
        assert next(frames).time_s == 0
        first_taken.set()
        source._reader.join(30)  # the stall: everything else arrives meanwhile
        (newest,) = frames
    assert newest.picture.rgb().mean() == pytest.approx(248, abs=2)
    assert newest.time_s > 1


@pytest.mark.filterwarnings("ignore::headwise.HeadwiseWarning")
def test_a_stream_without_times_is_timed_on_arrival(frames):
    jpeg = cv2.imencode(".jpg", frames[0])[1].tobytes()
    part = b"--f\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (
        len(jpeg),
        jpeg,
    )
    taken = threading.Event()

    def respond(request):
        request.send_response(200)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=f")
        request.end_headers()
        while not taken.wait(0.05):
            request.wfile.write(part)
        time.sleep(1.5)
        request.wfile.write(part * 2)

    with serving(respond) as url, closing(open_source(url)) as source:
        *_, last = (frame for frame in source if not taken.set())
    assert last.time_s > 1.2
    assert isinstance(last.picture, JpegPicture)


def test_a_stream_that_drops_out_and_returns_is_taken_up_again(frames, tmp_path):
    parts = [write_video(tmp_path / "live.ts", frames[k:]).read_bytes() for k in (0, 5)]
    visits = []

    def respond(request):
        visits.append(1)
        if len(visits) == 2:
            request.send_error(503)
            return
        request.send_response(200)
        request.end_headers()
        request.wfile.write(parts[len(visits) > 1])  # the last visit finds it replayed

    with serving(respond) as url:
        result = cli("track", url, "-o", tmp_path / "a.csv")
    rows = read_rows(tmp_path / "a.csv")
    assert (result.returncode, len(visits), result.stderr.count("breaks off")) == (0, 4, 2)
    assert [int(row["frame"]) for row in rows] == list(range(len(rows)))
    assert (np.diff([float(row["time_s"]) for row in rows]) > 0).all()


def test_a_dead_stream_is_named_without_its_password():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(headwise.SourceError, match=f"{address}.*refused") as raised:
            list(headwise.track(f"http://me:secret@{address}/video?key=secret"))
    assert "secret" not in str(raised.value)


def test_a_local_playlist_cannot_reach_the_network(tmp_path):
    requests = []
    with serving(requests.append) as url:
        playlist = tmp_path / "list.m3u8"
        playlist.write_text(
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}.ts\n#EXT-X-ENDLIST\n"
        )
        with pytest.raises(headwise.SourceError):
            list(headwise.track(playlist))
    assert not requests
