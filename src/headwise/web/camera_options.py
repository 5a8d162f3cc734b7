"""The calibration, tilt and region from the command line, which describe one source only."""

from pathlib import Path
from typing import Any

from headwise.pipeline.camera_setup import CameraSetup, read_calibration
from headwise.web.feeds import DEMO, Feed


class CameraOptions:
    """A calibration, a tilt and a region, which apply only to the first source that opens."""

    def __init__(
        self,
        calibration: Path | None,
        name: str | None,
        tilt_deg: float,
        fov_deg: float | None,
        region: list[float] | None,
    ) -> None:
        # Built only to raise now for options that are wrong.
        CameraSetup(None, fov_deg, read_calibration(calibration, name), tilt_deg, region=region)
        self._calibration, self._name = calibration, name
        self._view = {"camera_tilt_deg": tilt_deg, "region": region}
        self._owner: str | None = None

    def attach(self, feed: Feed) -> None:
        if self._owner is None and feed.key != DEMO:
            self._owner = feed.camera or feed.key

    def calibrates(self, feed: Feed | None) -> bool:
        return self._calibration is not None and self._describes(feed)

    def for_feed(self, feed: Feed | None, fov_deg: float | None) -> dict[str, Any]:
        """A `Tracker`'s options for this feed. A calibration overrides the field of view."""
        view = self._view if self._describes(feed) else {}
        if self.calibrates(feed):
            return {"calibration": self._calibration, "camera_name": self._name, **view}
        return {"fov_deg": fov_deg, **view}

    def _describes(self, feed: Feed | None) -> bool:
        return feed is not None and self._owner == (feed.camera or feed.key)
