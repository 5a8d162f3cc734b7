"""Take a live source up again when it drops out and returns."""

import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress

from headwise._errors import HeadwiseWarning, SourceError
from headwise.sources.source import Frame, Source

_PATIENCE_S, _RETRY_S = 10.0, 0.5  # in all, and between tries


class Reconnecting(Source):
    """A live source that is reopened when it drops out; its times include the gap.

    Many servers end a stream just by hanging up. So a stream that stays away, or that starts over
    with the same picture, has simply ended. A camera that stays away is an error.
    """

    live = True

    def __init__(self, source: Source, reopen: Callable[[], Source], *, stream: bool) -> None:
        self._source, self._reopen, self._stream, self._wanted = source, reopen, stream, True

    def __iter__(self) -> Iterator[Frame]:
        last_s, seen_s, opening = 0.0, None, -1
        while True:
            offset_s = None
            try:
                for picture, time_s, _ in self._source:
                    if offset_s is None:
                        before, opening = opening, zlib.crc32(picture.overview.tobytes())
                        if self._stream and opening == before:
                            return
                        offset_s = 0.0 if seen_s is None else last_s + time.perf_counter() - seen_s
                    last_s, seen_s = offset_s + time_s, time.perf_counter()
                    yield Frame(picture, last_s)
                return
            except SourceError as error:
                if seen_s is None:
                    raise
                if offset_s is not None:
                    message = f"{error} Waiting a little for it to return."
                    warnings.warn(message, HeadwiseWarning, stacklevel=2)
                    until_s = time.perf_counter() + _PATIENCE_S
                if not self._returns(until_s):
                    if self._stream:
                        return
                    raise

    def interrupt(self) -> None:
        self._wanted = False
        self._source.interrupt()

    def close(self) -> None:
        self._source.close()

    def _returns(self, until_s: float) -> bool:
        self._source.close()
        while self._wanted and time.perf_counter() < until_s:
            time.sleep(_RETRY_S)
            with suppress(SourceError):
                self._source = self._reopen()
                return True
        return False
