"""Cameras on Linux, through Video4Linux."""

import errno
from contextlib import suppress

import cv2
import numpy as np

from headwise.imaging.picture import Picture
from headwise.sources.cameras.backend import Backend, Undo
from headwise.sources.cameras.buffers import BufferDecoder
from headwise.sources.cameras.modes import MJPEG, Mode
from headwise.sources.cameras.v4l2_ioctl import obstacle, offered_modes

_READABLE = {MJPEG, "JPEG", "YUYV", "UYVY", "NV12", "NV21", "YU12", "YV12", "BGR3", "RGB3", "GREY"}
_MANUAL = 1  # V4L2_EXPOSURE_MANUAL
_STEPS_A_MS = 10  # of V4L2_CID_EXPOSURE_ABSOLUTE
_WAIT_NS = 250_000_000


class V4l2(Backend):
    """The back end for Linux.

    It takes the camera's own buffers. OpenCV would make colour of every pixel, accept a truncated
    JPEG, and print errors.
    """

    api = cv2.CAP_V4L2
    sets_exposure = True

    def __init__(self, number: int, path: str) -> None:
        super().__init__(number, path)
        self._streaming = False
        self._raw: BufferDecoder | None = None

    def modes(self) -> list[Mode]:
        offered = [mode for mode in offered_modes(self._path) if mode.fourcc in _READABLE]
        # An infrared sensor may offer grey alone, but colour is better where there is a choice.
        return [mode for mode in offered if mode.fourcc != "GREY"] or offered

    def refusal(self) -> str:
        cause = obstacle(self._path)
        if cause in (errno.EACCES, errno.EPERM):
            return f"You may not use {self._path}. Join the group video, and log in again."
        if cause == errno.EBUSY:
            return f"Another program is using it; `fuser -v {self._path}` tells which."
        if cause in (errno.ENOENT, errno.ENODEV):
            return "It is no longer connected."
        formats = sorted({mode.fourcc for mode in offered_modes(self._path)})
        if formats and not _READABLE.intersection(formats):
            return f"It offers only {', '.join(formats)}, which cannot be read. Pick another."
        return super().refusal()

    def request(self, mode: Mode) -> None:
        """The sizes on offer depend on the pixel format, so that comes first."""
        self._set_fourcc(mode)
        super().request(mode)
        taken = self.mode()
        self._raw = BufferDecoder(taken) if BufferDecoder.reads(taken) else None
        self._capture.set(cv2.CAP_PROP_CONVERT_RGB, 0 if self._raw else 1)
        self._streaming = False

    def read(self) -> Picture | None:
        capture = self._capture
        with suppress(cv2.error):  # raised for an empty buffer, and by a device that has gone
            # A plain grab waits for 10 s, which suits only a camera that is starting up.
            if self._streaming:
                grabbed = cv2.VideoCapture.waitAny([capture], _WAIT_NS)[0]
            else:
                grabbed = self._streaming = capture.grab()
            delivered, buffer = capture.retrieve() if grabbed else (False, None)
            if delivered:
                pixels = np.asarray(buffer, np.uint8)
                return self._raw.decode(pixels) if self._raw else Picture(pixels, bgr=True)
        return None

    def set_exposure(self, wanted_ms: float) -> tuple[float, Undo] | None:
        capture = self._capture
        automatic = capture.get(cv2.CAP_PROP_AUTO_EXPOSURE)
        before = capture.get(cv2.CAP_PROP_EXPOSURE)

        def undo() -> None:  # the time can be set only while the exposure is manual
            capture.set(cv2.CAP_PROP_EXPOSURE, before)
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, automatic)

        capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL)
        if not capture.set(cv2.CAP_PROP_EXPOSURE, round(wanted_ms * _STEPS_A_MS)):
            undo()
            return None
        return capture.get(cv2.CAP_PROP_EXPOSURE) / _STEPS_A_MS, undo
