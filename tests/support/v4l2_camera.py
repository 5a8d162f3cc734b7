"""A stand-in for a USB webcam's Linux driver, which OpenCV's own V4L2 code can open.

`v4l2_preload.c` carries a process's ioctls here. The offsets are those of videodev2.h on 64 bits.
"""

import errno
import mmap
import os
import socket
import struct
import threading
import time
from collections import deque
from contextlib import suppress

import cv2
import numpy as np

EXPOSURE_AUTO, EXPOSURE, GAIN = 0x009A0901, 0x009A0902, 0x00980913
MANUAL, AUTOMATIC = 1, 3
RANGES = {EXPOSURE_AUTO: (0, 3), EXPOSURE: (3, 2047), GAIN: (0, 255)}
AS_FOUND = {EXPOSURE_AUTO: AUTOMATIC, EXPOSURE: 250, GAIN: 64}
USB2_WEBCAM = {
    "YUYV": {(640, 480): [30, 15], (320, 240): [30], (1280, 720): [10]},
    "MJPG": {(640, 480): [30, 15], (320, 240): [30], (1280, 720): [60, 30]},
}
BUFFERS, BUFFER_BYTES = 4, 1 << 21


def refuse(code):
    raise OSError(code, os.strerror(code))


def code_of(fourcc):
    return int.from_bytes(fourcc.encode(), "little")


def encoded(rgb, fourcc):
    """A camera's buffer of this image."""
    if fourcc == "MJPG":
        return cv2.imencode(".jpg", rgb[..., ::-1])[1].tobytes()
    layouts = {"YU12": "I420", "NV12": "I420", "NV21": "YV12"}
    name = "GRAY" if fourcc == "GREY" else f"YUV_{layouts.get(fourcc, fourcc)}"
    planes = cv2.cvtColor(rgb, getattr(cv2, f"COLOR_RGB2{name}"))
    if fourcc.startswith("NV"):
        return planes[: len(rgb)].tobytes() + planes[len(rgb) :].reshape(2, -1).T.tobytes()
    return planes.tobytes()


class StandInCamera:
    """Tests set the public attributes at any time."""

    def __init__(self, root, number, image, name="Desk Camera", modes=USB2_WEBCAM):
        self.image, self.modes, self.controls = image, modes, dict(AS_FOUND)
        self.busy = self.stalled = self.dim = self.crowded_bus = False
        self.startup_s, self.damage = 0.0, lambda count, content: content
        self.fourcc, self.size, self.fps = next(iter(modes)), (640, 480), 30
        self.streaming, self.sent, self.starts = False, 0, []
        self.node = root / f"dev/video{number}"
        self._queued, self._done, self._lock = deque(), deque(), threading.Lock()
        self._encoded, self._ended, self._due_s = (None, b""), False, 0.0
        description = root / f"sys/class/video4linux/video{number}/name"
        for path in (self.node, description):
            path.parent.mkdir(parents=True, exist_ok=True)
        description.write_text(name + "\n", "utf-8")
        with (root / f"{number}.buffers").open("w+b") as file:
            file.truncate(BUFFERS * BUFFER_BYTES)
            self._memory = mmap.mmap(file.fileno(), 0)
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.bind(str(root / f"{number}.socket"))
        self._listener.listen()
        self._fifos = []
        self.plug_in()
        self._threads = [threading.Thread(target=job) for job in (self._serve, self._film)]
        for thread in self._threads:
            thread.start()

    def plug_in(self):
        with self._lock:
            os.mkfifo(self.node)
            self._fifos.append(os.open(self.node, os.O_RDWR | os.O_NONBLOCK))
            self._stream_off(None)
            self.controls = dict(AS_FOUND)

    def unplug(self):
        with self._lock:
            self.node.unlink()
            self.streaming = False
            os.write(self._fifos[-1], b"!")  # wakes whoever waits, as the kernel does

    def close(self):
        self._ended = True
        self._listener.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()
        self._listener.close()
        for fifo in self._fifos:
            os.close(fifo)

    def _film(self):
        while not self._ended:
            time.sleep(min(max(self._due_s - time.monotonic(), 0.001), 0.05))
            with self._lock:
                if not self.streaming or self.stalled or time.monotonic() < self._due_s:
                    continue
                self._due_s = max(self._due_s + self._interval_s(), time.monotonic())
                if self._queued:
                    index, content = self._queued.popleft(), self.damage(self.sent, self._frame())
                    start, self.sent = index * BUFFER_BYTES, self.sent + 1
                    self._memory[start : start + len(content)] = content
                    self._done.append((index, len(content)))
                    os.write(self._fifos[-1], b"!")

    def _interval_s(self):
        if self.controls.get(EXPOSURE_AUTO) == MANUAL:
            return max(1 / self.fps, self.controls.get(EXPOSURE, 0) / 10_000)
        return (2 if self.dim else 1) / self.fps

    def _frame(self):
        key = id(self.image), self.fourcc, self.size
        if key != self._encoded[0]:
            rgb = cv2.resize(self.image, self.size, interpolation=cv2.INTER_AREA)
            self._encoded = key, encoded(rgb, self.fourcc)
        return self._encoded[1]

    def _serve(self):
        requests = {
            0: self._capabilities, 2: self._list_formats, 4: self._get_format,
            5: self._set_format, 8: self._request_buffers, 9: self._query_buffer,
            15: self._queue, 17: self._dequeue, 18: self._stream_on, 19: self._stream_off,
            21: self._get_rate, 22: self._set_rate, 27: self._get_control, 28: self._set_control,
            36: self._query_control, 74: self._list_sizes, 75: self._list_rates,
        }  # fmt: skip
        while not self._ended:
            with suppress(OSError), self._listener.accept()[0] as link:
                words = np.frombuffer(link.recv(4096), np.uint32).copy()
                with self._lock:
                    try:
                        if not self.node.exists():
                            refuse(errno.ENODEV)
                        requests.get(words[0], lambda _: refuse(errno.ENOTTY))(words[1:])
                        words[0] = 0
                    except (OSError, LookupError) as error:
                        words[0] = getattr(error, "errno", errno.EINVAL)
                link.send(words.tobytes())

    def _capabilities(self, words):
        words[21:23] = 0x84000001, 0x04000001  # capture, by streaming

    def _list_formats(self, words):
        words[11] = code_of(list(self.modes)[words[0]])

    def _sizes(self, code):
        return self.modes[struct.pack("<I", code).decode()]

    def _list_sizes(self, words):
        words[2:5] = 1, *list(self._sizes(words[1]))[words[0]]

    def _list_rates(self, words):
        words[4:7] = 1, 1, self._sizes(words[1])[words[2], words[3]][words[0]]

    def _get_format(self, words):
        width, height = self.size
        depth = 1 if self.fourcc in ("GREY", "NV12") else 2
        words[2:8] = width, height, code_of(self.fourcc), 1, depth * width, depth * width * height

    def _set_format(self, words):
        """As uvcvideo does: the nearest size in that format, at its default rate."""
        if self.busy or self.streaming:
            refuse(errno.EBUSY)
        known = {code_of(fourcc): fourcc for fourcc in self.modes}
        self.fourcc = known.get(words[4], next(iter(self.modes)))
        sizes = self.modes[self.fourcc]
        self.size = min(sizes, key=lambda size: np.abs(np.subtract(size, words[2:4])).sum())
        self.fps = sizes[self.size][0]
        self._get_format(words)

    def _get_rate(self, words):
        words[1:5] = 0x1000, 0, 1, self.fps

    def _set_rate(self, words):
        wanted = words[4] / max(words[3], 1)
        self.fps = min(self.modes[self.fourcc][self.size], key=lambda fps: abs(fps - wanted))
        self._get_rate(words)

    def _request_buffers(self, words):
        if self.busy:
            refuse(errno.EBUSY)
        words[0] = min(words[0], BUFFERS)
        self._stream_off(words)

    def _query_buffer(self, words):
        words[16], words[18] = words[0] * BUFFER_BYTES, BUFFER_BYTES

    def _queue(self, words):
        if words[0] in (*self._queued, *(index for index, _ in self._done)):
            refuse(errno.EINVAL)
        self._queued.append(int(words[0]))

    def _dequeue(self, words):
        if not self._done:
            refuse(errno.EAGAIN if self.streaming else errno.EINVAL)
        os.read(self._fifos[-1], 1)
        words[0], words[2] = self._done.popleft()
        self._query_buffer(words)

    def _stream_on(self, _):
        if self.crowded_bus and self.fourcc != "MJPG":
            refuse(errno.ENOSPC)
        self.streaming, self._due_s = True, time.monotonic() + self.startup_s
        self.starts.append((self.fourcc, *self.size, self.fps))

    def _stream_off(self, _):
        self.streaming = False
        self._queued.clear()
        self._done.clear()
        with suppress(BlockingIOError):
            os.read(self._fifos[-1], 1024)

    def _query_control(self, words):
        self.controls[words[0]]  # refuses one that the camera lacks
        words[10:13] = *RANGES[words[0]], 1

    def _get_control(self, words):
        words[1] = self.controls[words[0]]

    def _set_control(self, words):
        self.controls[words[0]]
        if words[0] == EXPOSURE and self.controls[EXPOSURE_AUTO] != MANUAL:
            refuse(errno.EACCES)
        self.controls[int(words[0])] = int(np.clip(words[1], *RANGES[words[0]]))
