"""The live tracking loop. Other threads steer it only through `submit`, between frames."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import asdict
from pathlib import Path
from typing import Any

from headwise._errors import InputError, OutputError, SourceError
from headwise.head.face.names import BLEND_SHAPES
from headwise.pipeline.first_start import FirstStart
from headwise.pipeline.methods import NAMES
from headwise.pipeline.names import OUTLINE_ONLY
from headwise.pipeline.progress import no_progress
from headwise.sinks.network.broadcast import Broadcast
from headwise.sources.source import Frame
from headwise.web.camera_options import CameraOptions
from headwise.web.commands import Command, CommandQueue
from headwise.web.feeds import Feed, camera_state, given_feed
from headwise.web.meter import LoadMeter
from headwise.web.player import Player
from headwise.web.preferences import CAPTURE_SETTINGS, PreferenceFile
from headwise.web.recording import Recorder
from headwise.web.status import Phase, SessionStatus
from headwise.web.subscribers import Publisher
from headwise.web.tracker import LiveTracker


class Session:
    """One run of `headwise live`: its feed, its pipeline, its outputs and its settings."""

    def __init__(
        self,
        file: PreferenceFile,
        flags: Mapping[str, Any],
        source: str | None,
        recordings: Path,
        *,
        fps: float | None = None,
        mirrored: bool = False,
        calibration: Path | None = None,
        camera_name: str | None = None,
        camera_tilt_deg: float = 0.0,
        region: list[float] | None = None,
        say: Callable[[str], None] = lambda message: None,
    ) -> None:
        """The flags override the file for this run, and are not saved."""
        given, mode = (None, None) if source is None else given_feed(source, fps)
        flags = {**flags, "mode": mode.name} if mode else flags
        self._capture_flags = {name: flags[name] for name in CAPTURE_SETTINGS if name in flags}
        if given and not given.camera and self._capture_flags:
            raise InputError("Exposure and gain are for a camera attached here; leave them out.")
        self._camera_options = CameraOptions(
            calibration, camera_name, camera_tilt_deg, flags.get("fov_deg"), region
        )
        self._file, self.preferences = file, file.stored.changed(flags)
        self.publisher = Publisher()
        self._status = SessionStatus(say, self.publisher.wake, file.problem)
        self._commands = CommandQueue(after_each=self.publisher.wake)
        self.recorder = Recorder(recordings, self._status.notify)
        self._player, self._tracker = Player(given), LiveTracker(mirrored=mirrored)
        self._meter = LoadMeter()
        self._drop_unreachable(flags)
        self._broadcast = Broadcast(self.preferences.routes)
        if given:  # a mistake on the command line is an error, not a notice on a page
            self._open(given)

    @property
    def destinations(self) -> list[str]:
        return self._broadcast.destinations

    @property
    def _method(self) -> str:
        return self._tracker.manual_method or self.preferences.method

    @property
    def _reads_face(self) -> bool:
        """A face costs more than a head, so it is read only while it is sent or looked at."""
        shown = self.preferences.expression and self.publisher.watched
        return shown or self.preferences.routes.needs_face

    @property
    def _idle_s(self) -> float:
        """For how long only a command can give the loop anything to do."""
        if self._player.playing:
            return 0.0
        phase = self._status.phase
        return (
            math.inf if phase == Phase.ENDED else self._player.wait_s(failed=phase == Phase.FAILED)
        )

    def state(self) -> dict[str, Any]:
        """What the page shows. Its keys are part of the released interface."""
        recording, feed = self.recorder.recording, self._player.feed
        return {
            "settings": asdict(self.preferences) | {"method": self._method},
            "methods": NAMES,
            "shapes": BLEND_SHAPES,
            "feeds": [(each.key, each.label) for each in self._player.feeds],
            "feed": feed and feed.key,
            "camera": camera_state(self._player.camera) if feed and feed.camera else None,
            "calibrated": self._camera_options.calibrates(feed),
            "phase": self._status.phase.value,
            "trouble": self._status.error,
            "notice": self._status.notice,
            "recording": recording and recording.path.name,
            "by_hand": bool(self._tracker.manual_method),
            "mirrored": self._tracker.mirrored,
            "textured": len(self.publisher.texture_views.views()),
            "fps": round(self._meter.fps, 1),
            "cpu_pct": round(self._meter.cpu_pct, 1),
        }

    def submit(self, command: Command) -> Future[None]:
        """From any thread: have the tracking thread run this before its next frame."""
        return self._commands.submit(command)

    def run(self, until: Callable[[], bool]) -> None:
        """Run commands and track frames until told to stop. Call `close` afterwards.

        With nothing to play it sleeps, and asks `until` again only after a command or a retry.
        """
        while not until():
            if not self._commands.run_next(self._idle_s):
                self._step()

    def close(self) -> None:
        self._halt(Phase.ENDED)
        self._broadcast.close()

    def change(self, changes: Mapping[str, Any]) -> None:
        """Apply and save some settings. A new method, lens or rotation restarts the tracker."""
        old, new, method = self.preferences, self.preferences.changed(changes), self._method
        if new.routes != old.routes:
            self._broadcast.reroute(new.routes)
        self.preferences = new
        new_camera = (new.fov_deg, new.rotate_deg) != (old.fov_deg, old.rotate_deg)
        if new_camera or changes.get("method", method) != method:
            self._tracker.pipeline, self._tracker.manual_method = None, ""
        elif self._tracker.pipeline:
            self._tracker.pipeline.steadiness = new.steadiness
        self._warn_if_no_rotation()
        if changes.keys() & CAPTURE_SETTINGS:
            changes = {**self._adjust_camera(reopen=new.mode != old.mode), **changes}
        self._save(changes)

    def choose(self, key: object) -> None:
        """Switch to the feed with this key."""
        feed = self._player.choose(key)
        self._halt(Phase.STARTING)
        if feed.is_listed_camera:
            self.preferences = self.preferences.for_camera(feed.camera)
            self._save(self._file.stored.for_camera(feed.camera).of_camera())

    def rescan(self) -> None:
        self._player.rescan()

    def recentre(self) -> None:
        """Take the present pose and face for the neutral ones. May be called from any thread."""
        self._broadcast.recentre()
        self.rest()

    def rest(self) -> None:
        self._tracker.rest()

    def record(self, on: bool) -> None:
        if not on:
            self.recorder.stop()
        elif self._player.playing:
            self.recorder.start()
        else:
            raise InputError("There is nothing to record. Choose a source first.")

    def start(self, box: Any = None, points: Any = None) -> None:
        """Start afresh; by hand if given a box or points, in fractions of the preview."""
        preferences = self.preferences
        options = self._camera_options.for_feed(self._player.feed, preferences.fov_deg or None)
        options |= {"steadiness": preferences.steadiness, "rotate_deg": preferences.rotate_deg}
        options["first_start"] = FirstStart(no_progress, live=True)
        self._tracker.start(preferences.method, box, points, **options)
        self._forget_person()
        self._warn_if_no_rotation()

    def choose_person(self, point: Any) -> None:
        """Follow the person at a point, which is in fractions of the preview."""
        if self._status.phase != Phase.RUNNING or self._tracker.pipeline is None:
            raise InputError("There is nobody to choose yet. Wait for the picture.")
        self._tracker.choose(point)

    def _forget_person(self) -> None:
        self._broadcast.restart()
        self.publisher.reset()

    def _step(self) -> None:
        try:
            if not self._player.playing:
                self._open_if_due()
            elif self._tracker.pipeline is None:
                self._status.enter(Phase.STARTING)
                self.start()
            elif frame := self._player.next_frame():
                self._track(frame)
            else:
                self._halt(Phase.ENDED)
        except (SourceError, InputError) as error:
            self._halt(Phase.FAILED, str(error))

    def _track(self, frame: Frame) -> None:
        try:
            head = self._tracker.track_head(frame, face=self._reads_face)
        except InputError as error:  # a manual start, or the calibration, does not fit the picture
            self._tracker.pipeline = None
            if not self._tracker.manual_method:
                raise
            self._status.notify(str(error))
            return
        if self._tracker.reached_choice(head):
            self._forget_person()
        shown = self.preferences.face_gains.applied(head)
        report = self._tracker.track_body(shown, enabled=self.preferences.body)
        centred = self._broadcast.send_body(report)
        self._meter.add_frame()
        self.recorder.write(head)
        self._status.enter(Phase.RUNNING)
        if self.preferences.textured:
            self.publisher.offer_for_texture(head)
        self.publisher.publish(report, centred)

    def _open_if_due(self) -> None:
        if self._idle_s:
            return
        if not (feed := self._player.find(self.preferences.camera)):
            self._status.enter(Phase.NO_CAMERA, "No camera is connected.")
            return
        self._tracker.pipeline = None
        self._open(feed)

    def _open(self, feed: Feed) -> None:
        if feed.camera:  # the flags are for the first camera that opens
            self.preferences = self.preferences.for_camera(feed.camera).changed(self._capture_flags)
        self._player.open(feed, *self.preferences.capture)
        self._camera_options.attach(feed)
        if feed.camera:
            self._capture_flags = {}

    def _adjust_camera(self, *, reopen: bool) -> dict[str, Any]:
        """Pass the settings on to the camera. Returns what must be saved with them."""
        feed, camera = self._player.feed, self._player.camera
        if not (feed and feed.camera):
            return {}
        self._capture_flags = {}
        if reopen:
            self._halt(Phase.STARTING)
            self._player.retry_now()
        elif camera:
            camera.adjust(self.preferences.capture[1])
        return self._file.stored.for_camera(feed.camera).of_camera()

    def _halt(self, phase: Phase, cause: str = "") -> None:
        self._player.close()
        self._meter = LoadMeter()
        try:
            self.recorder.stop()
        except OutputError as error:
            self._status.notify(str(error))
        self._status.enter(phase, cause)

    def _save(self, changes: Mapping[str, Any]) -> None:
        try:
            self._file.save(changes)
            if self._file.problem not in ("", self._status.notice):
                self._status.notify(self._file.problem)
        except OutputError as error:
            self._status.notify(f"The settings are not saved. {error}")

    def _drop_unreachable(self, flags: Mapping[str, Any]) -> None:
        """A saved computer that is switched off today must not keep the page from opening."""
        for name, error in self.preferences.unreachable():
            if f"{name}_address" not in flags:
                self.preferences = self.preferences.changed({name: False})
                self._status.notify(f"The output {name} is off for now. {error}")

    def _warn_if_no_rotation(self) -> None:
        notice = f"The method {self._method} has no rotation to send. Pick another."
        if self._method in OUTLINE_ONLY and self.destinations and notice != self._status.notice:
            self._status.notify(notice)
