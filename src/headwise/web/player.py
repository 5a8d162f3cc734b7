"""Which feed is open, and when to try again for one that is absent or has failed."""

import math
import time
from collections.abc import Iterator

from headwise._errors import InputError
from headwise.sources.cameras import LiveCamera, Mode
from headwise.sources.controls import Controls
from headwise.sources.source import Frame, Source
from headwise.web.feeds import GIVEN, Feed, listed_feeds

_RETRY_S = 2.0  # between tries for a camera that is absent or busy


class Player:
    """Holds the list of feeds, and the one that is open."""

    def __init__(self, given: Feed | None) -> None:
        self.feed, self._given = given, [given] if given else []
        self.rescan()
        self._playing: tuple[Source, Iterator[Frame]] | None = None
        self._retry_s, self._was_live = -math.inf, False
        self._same_name_keys: list[str] = []  # of the open camera, and of others with its name

    @property
    def playing(self) -> bool:
        return self._playing is not None

    @property
    def camera(self) -> LiveCamera | None:
        playing = self._playing
        return playing[0] if playing and isinstance(playing[0], LiveCamera) else None

    def rescan(self) -> None:
        self.feeds = [*self._given, *listed_feeds()]

    def choose(self, key: object) -> Feed:
        self.rescan()
        feed = next((each for each in self.feeds if each.key == key), None)
        if feed is None:
            raise InputError("That source is not on the list. Was the camera unplugged?")
        self.feed, self._retry_s, self._same_name_keys = feed, -math.inf, []
        return feed

    def wait_s(self, *, failed: bool) -> float:
        """The time until the next try. A file that failed once would fail again."""
        hopeless = failed and self.feed and self.feed.key == GIVEN and not self._was_live
        return math.inf if hopeless else max(self._retry_s - time.monotonic(), 0.0)

    def find(self, camera: str) -> Feed | None:
        """The feed to open. The camera of this name may have come back with a new index."""
        self._retry_s = time.monotonic() + _RETRY_S
        if self.feed and not self.feed.is_listed_camera:
            return self.feed
        self.rescan()
        present = [feed for feed in self.feeds if feed.is_listed_camera]
        wanted = [feed for feed in present if feed.label == camera]
        if len(wanted) < len(self._same_name_keys):  # ours may be the one that is gone
            wanted = []
        same = [feed for feed in wanted if self.feed and feed.key == self.feed.key]
        moved = [feed for feed in wanted if feed.key not in self._same_name_keys]
        # Only a first start takes any camera: another may face what is not to be shown.
        fallback = present if self.feed is None else []
        return next(iter(same or moved or fallback), None)

    def open(self, feed: Feed, mode: Mode | None, controls: Controls) -> None:
        self.feed = feed
        source = feed.open(mode, controls)
        self._playing, self._was_live = (source, iter(source)), source.live
        self._same_name_keys = [each.key for each in self.feeds if each.label == feed.label]

    def retry_now(self) -> None:
        self._retry_s = -math.inf

    def next_frame(self) -> Frame | None:
        return next(self._playing[1], None) if self._playing else None

    def close(self) -> None:
        playing, self._playing = self._playing, None
        if playing:
            playing[0].close()
