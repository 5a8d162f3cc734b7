"""What the page's controls are set to, and the TOML file that keeps it between runs."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import platformdirs
import tomli_w

from headwise._errors import HeadwiseError, InputError
from headwise.formats.text import read_text
from headwise.geometry.camera import check_fov, quarter_turns
from headwise.pipeline.heads import check_steadiness
from headwise.pipeline.methods import check_method
from headwise.sinks.files import whole_file, writing
from headwise.sinks.network.broadcast import Routes, check_axes
from headwise.sinks.network.openseeface import PORT as OPENSEEFACE_PORT
from headwise.sinks.network.opentrack import PORT as OPENTRACK_PORT
from headwise.sinks.network.udp import Sender, parse_address
from headwise.sinks.network.vmc import PORT as VMC_PORT
from headwise.sources.cameras import Mode, parse_mode
from headwise.sources.controls import Controls
from headwise.web.gains import FaceGains

VERSION = 1
CAPTURE_SETTINGS = ("mode", "exposure_ms", "gain")
_KINDS = {str: "text", bool: "true or false", float: "a number", tuple: "a list of axes"}


@dataclass(frozen=True)
class Preferences:
    """The values of the page's controls, which are checked on creation."""

    camera: str = ""  # its name, which outlasts a change of index; empty for the first
    fov_deg: float = 0.0  # 0 while unknown
    method: str = "fused"
    steadiness: float = 0.5
    mirror: bool = False
    textured: bool = True
    opentrack: bool = False
    opentrack_address: str = f"127.0.0.1:{OPENTRACK_PORT}"
    invert: tuple[str, ...] = ()
    vmc: bool = False
    vmc_address: str = f"127.0.0.1:{VMC_PORT}"
    expression: bool = True
    body: bool = False
    mode: str = ""  # the camera's, as in 1280x720p60; empty to pick one
    exposure_ms: float = 0.0  # 0 leaves it to the camera
    gain: float = -1.0  # −1 leaves it to the camera
    eye_bones: bool = False
    rotate_deg: float = 0.0  # clockwise
    perfect_sync: bool = False
    openseeface: bool = False
    openseeface_address: str = f"127.0.0.1:{OPENSEEFACE_PORT}"
    eye_gain: float = 1.0
    brow_gain: float = 1.0
    mouth_gain: float = 1.0

    def changed(self, changes: Mapping[str, Any]) -> "Preferences":
        """A copy with these values. They come from a file or a request, so each is checked."""
        old, values = asdict(self), {}
        for name, value in changes.items():
            if name not in old:
                raise InputError(f"There is no setting {name[:40]!r}.")
            if type(value) is int and abs(value) < 1e9:
                value = float(value)
            if isinstance(value, list | tuple):
                value = tuple(map(str, value))
            if type(value) is not type(old[name]):
                raise InputError(f"The setting {name} must be {_KINDS[type(old[name])]}.")
            if isinstance(value, str) and value.encode(errors="replace").decode() != value:
                raise InputError(f"The setting {name} holds characters that cannot be saved.")
            values[name] = value
        return replace(self, **values)

    def __post_init__(self) -> None:
        check_method(self.method)
        check_steadiness(self.steadiness)
        if self.fov_deg:
            check_fov(self.fov_deg)
        quarter_turns(self.rotate_deg)
        check_axes(self.invert)
        parse_address(self.opentrack_address, OPENTRACK_PORT)
        parse_address(self.vmc_address, VMC_PORT)
        parse_address(self.openseeface_address, OPENSEEFACE_PORT)
        self.face_gains.check()
        self.capture  # noqa: B018, raises for an invalid mode, exposure or gain

    @property
    def capture(self) -> tuple[Mode | None, Controls]:
        """What to ask of the camera."""
        controls = Controls(self.exposure_ms or None, None if self.gain == -1 else self.gain)
        return parse_mode(self.mode) if self.mode else None, controls

    def of_camera(self) -> dict[str, Any]:
        """The camera's name, and the settings that suit that camera alone."""
        return {name: getattr(self, name) for name in ("camera", *CAPTURE_SETTINGS)}

    def for_camera(self, name: str) -> "Preferences":
        """With this camera, which does not inherit another's mode, exposure or gain."""
        source = self if self.camera in ("", name) else Preferences()
        return self.changed(source.of_camera() | {"camera": name})

    @property
    def face_gains(self) -> FaceGains:
        return FaceGains(self.eye_gain, self.brow_gain, self.mouth_gain)

    @cached_property
    def routes(self) -> Routes:
        return Routes(
            opentrack=self.opentrack_address if self.opentrack else None,
            invert=self.invert,
            vmc=self.vmc_address if self.vmc else None,
            mirror=self.mirror,
            expression=self.expression,
            eye_bones=self.eye_bones,
            perfect_sync=self.perfect_sync,
            openseeface=self.openseeface_address if self.openseeface else None,
        )

    def unreachable(self) -> Iterator[tuple[str, InputError]]:
        """Each output that is on, but whose host cannot be found, with the reason."""
        for name in ("opentrack", "vmc", "openseeface"):
            try:
                if getattr(self, name):
                    Sender(getattr(self, f"{name}_address"), 1).close()
            except InputError as error:
                yield name, error


def usual_path() -> Path:
    return platformdirs.user_config_path("headwise", appauthor=False) / "settings.toml"


class PreferenceFile:
    """The TOML file that keeps the preferences between runs.

    A file that cannot be understood is reported in `problem`, and is never written to.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.stored, self.problem = path, Preferences(), ""
        self._unknown_keys: dict[str, Any] = {}  # keys of a later release
        self._read()

    def save(self, changes: Mapping[str, Any]) -> None:
        self._read()  # an editor, or another headwise, may have changed it
        self.stored = self.stored.changed(changes)
        if not self.problem:
            with writing(self.path):
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(self.path) as path:
                table = {"version": VERSION, **asdict(self.stored), **self._unknown_keys}
                path.write_text(tomli_w.dumps(table), "utf-8")

    def _read(self) -> None:
        self.problem = ""
        try:
            if self.path.exists():
                self._load()
        except (HeadwiseError, OSError, ValueError, RecursionError) as error:
            self.problem = (
                f"The settings in {self.path} are not used: {str(error).rstrip('.')}. The file is "
                "left as it is, and changes are not saved until you mend or delete it."
            )

    def _load(self) -> None:
        table, known = tomllib.loads(read_text(self.path, 1)), asdict(self.stored)
        if (version := table.pop("version", VERSION)) != VERSION:
            if isinstance(version, str):
                raise InputError("its version must be a number, without quotation marks")
            raise InputError(f"its version is {version!r}, and this headwise reads {VERSION}")
        self._unknown_keys = {name: value for name, value in table.items() if name not in known}
        self.stored = self.stored.changed({k: v for k, v in table.items() if k in known})
