"""Options that several commands share, and the parsing of their values."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise._errors import InputError
from headwise.formats.tables.names import FORMAT_ENDINGS
from headwise.pipeline.names import OUTLINE_ONLY

Source = Annotated[
    str,
    Argument(
        help="A video, a folder of images, a stream URL, - for standard input, or a camera's "
        "index or name, perhaps with a mode: 0@1280x720p60."
    ),
]
Method = Annotated[
    str,
    Option(
        metavar="NAME", help="fused, mesh, klt, ellipse, shading, ellipse-pure or shading-pure."
    ),
]
Fov = Annotated[float | None, Option(metavar="DEG", help="The camera's horizontal field of view.")]
Calibration = Annotated[
    Path | None,
    Option(metavar="FILE", help="A calibration from `calibrate`, OpenCV, ROS or another tool."),
]
CameraName = Annotated[
    str | None, Option(metavar="NAME", help="Which camera, if the calibration has several.")
]
CameraTilt = Annotated[
    float,
    Option(
        metavar="DEG", help="How far the camera looks down. Results are then as from a level one."
    ),
]
Format = Annotated[
    str,
    Option(metavar="NAME", help="The rows' format: csv, openface, openface-spaced, jsonl or tum."),
]
Heads = Annotated[
    int, Option(metavar="N", help="Follow up to this many people; each keeps a number.")
]
Smooth = Annotated[
    bool, Option("--smooth", help="For a file: use later frames too. More exact, with no lag.")
]
Photos = Annotated[
    bool, Option("--photos", help="Track each image alone, and add the column `file`.")
]
Face = Annotated[bool, Option("--face", help="Add ARKit's 52 blend shapes, and the gaze.")]
Landmarks = Annotated[
    bool, Option("--landmarks", help="Add the usual 68 points of the face, in pixels.")
]
Start = Annotated[
    str | None,
    Option(
        metavar="TIME", help="Start at this time, as 90.5 or 1:30.5. Frames keep their numbers."
    ),
]
End = Annotated[str | None, Option(metavar="TIME", help="Stop before this time.")]
Mirrored = Annotated[
    bool, Option("--mirrored", help="The footage was saved mirrored; flip it back.")
]
Rotate = Annotated[
    int, Option(metavar="DEG", help="Turn the picture clockwise by 90, 180 or 270 first.")
]
Fps = Annotated[
    float | None, Option(metavar="RATE", help="The rate of a folder of images; 30 by default.")
]
Steadiness = Annotated[
    float | None,
    Option(metavar="0..1", help="Trade jitter for lag. 0.5 by default; 0 for the papers' methods."),
]
StartBox = Annotated[
    str | None,
    Option(metavar="X,Y,W,H", help="Start with the frontal face in this box, in pixels."),
]
Region = Annotated[
    str | None, Option(metavar="X,Y,W,H", help="Take only a head that is found here, in pixels.")
]
Gallery = Annotated[
    bool, Option("--gallery", help="Each face has its own camera, as in a video call. Add --heads.")
]
Exposure = Annotated[
    float | None,
    Option(metavar="MS", help="Fix a camera's exposure. A short one keeps its rate in dim light."),
]
Gain = Annotated[
    float | None, Option(metavar="STEPS", help="Fix a camera's gain, in its own steps.")
]
Opentrack = Annotated[
    str | None,
    Option(metavar="[HOST:PORT]", help="Send the pose to opentrack; 127.0.0.1:4242 by default."),
]
Invert = Annotated[
    list[str] | None,
    Option(metavar="AXES", help="For opentrack: invert some of x, y, z, yaw, pitch and roll."),
]
Vmc = Annotated[
    str | None,
    Option(metavar="[HOST:PORT]", help="Drive an avatar over VMC; 127.0.0.1:39539 by default."),
]
Mirror = Annotated[
    bool | None, Option("--mirror/--no-mirror", help="The avatar moves like a reflection.")
]
Expression = Annotated[
    bool | None,
    Option(
        "--expression/--no-expression", help="With --vmc: blinks, gaze and mouth. On by default."
    ),
]
EyeBones = Annotated[
    bool | None,
    Option("--eye-bones/--no-eye-bones", help="With --vmc: send gaze as eye bones, not weights."),
]
PerfectSync = Annotated[
    bool | None,
    Option(
        "--perfect-sync/--no-perfect-sync",
        help="With --vmc: send ARKit's 52 blend shapes, not VRM's presets.",
    ),
]
Openseeface = Annotated[
    str | None,
    Option(metavar="[HOST:PORT]", help="Send OpenSeeFace's packet; 127.0.0.1:11573 by default."),
]


def span_of(start: str | None, end: str | None) -> tuple[float | None, float | None]:
    from headwise.sources.excerpt import check_span

    span_s = _seconds(start, "--start"), _seconds(end, "--end")
    check_span(*span_s)
    return span_s


def _seconds(text: str | None, flag: str) -> float | None:
    if text is None:
        return None
    if not re.fullmatch(r"(\d{1,6}:){0,2}(\d{1,9}[.,]?\d*|\.\d+)s?", text.strip(), re.ASCII):
        raise InputError(f"{flag} takes seconds from 0, or [hours:]minutes:seconds; not {text!r}.")
    parts = text.strip().removesuffix("s").replace(",", ".").split(":")
    return sum(float(part) * 60.0**k for k, part in enumerate(reversed(parts)))


def pixels(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in re.findall(r"[^\s,;]+", text)]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, not {text!r}.") from None


def pairs(values: list[float] | None) -> list[list[float]] | None:
    if values and len(values) % 2:
        raise InputError(f"--start-points takes x,y pairs, not {len(values)} numbers.")
    return None if values is None else [values[k : k + 2] for k in range(0, len(values), 2)]


def checked_ending(format: str, outputs: list[Path], method: str, heads: int, photos: bool) -> str:
    """The format's extension, if every output can hold what the method gives."""
    if format not in FORMAT_ENDINGS:
        known = ", ".join(FORMAT_ENDINGS)
        raise InputError(f"There is no format {format[:40]!r}. Choose from: {known}.")
    ending, named = FORMAT_ENDINGS[format], {path.suffix.lower() or str(path) for path in outputs}
    if format != "csv" and named and not named & {ending, "-", *[".txt"] * (format == "tum")}:
        raise InputError(f"--format {format} is for a {ending} file. End an output's name so.")
    if photos and format not in ("csv", "jsonl"):
        raise InputError(f"--format {format} has no place for the photos' names. Use csv or jsonl.")
    for kind in sorted({".glb", ".tum"} & {*named, ending}):
        if photos:
            raise InputError(f"A {kind} holds one head's motion, not photos. Use .csv or .jsonl.")
        if heads > 1:
            raise InputError(f"A {kind} holds one head. Leave out --heads.")
        if method in OUTLINE_ONLY:
            raise InputError(f"The method {method} fits no head for a {kind}. Pick another.")
    return ending


def check_room_for_face(format: str, outputs: list[Path], face: bool, landmarks: bool) -> None:
    """Refuse a flag whose values no output would hold."""
    rows = FORMAT_ENDINGS[format]
    kinds = {rows if str(path) == "-" else path.suffix.lower() for path in outputs} or {rows}
    if face and kinds <= {".tum", ".txt"}:
        raise InputError("A TUM trajectory has no place for --face. Write a .csv or .jsonl.")
    if landmarks and kinds <= {".tum", ".txt", ".glb"}:
        kind = "A .glb" if ".glb" in kinds else "A TUM trajectory"
        raise InputError(f"{kind} has no place for --landmarks. Write a .csv or .jsonl.")
