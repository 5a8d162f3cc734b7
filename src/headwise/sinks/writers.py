"""Which writer each kind of output gets."""

from collections.abc import Callable
from pathlib import Path

from headwise.body.result import BodyReport
from headwise.formats.bvh.writing import BvhWriter
from headwise.formats.tables import columns as table
from headwise.formats.tables import foreign
from headwise.formats.tables.names import FORMAT_ENDINGS
from headwise.head.pose import Report
from headwise.sinks.outputs import Formats, Sink, VideoSink, text_sink
from headwise.sinks.video.overlay import Overlay
from headwise.sinks.video.stick_figure import BodyOverlay


def _animated_head(path: Path, face: bool) -> Sink[Report]:
    from headwise.formats.gltf.writing import GltfWriter

    return GltfWriter(path, face=face)


def head_formats(
    name: str = "csv", *, photos: bool = False, face: bool = False, landmarks: bool = False
) -> Formats[Report]:
    """The named format goes to standard output, and to its own extension."""
    ours = table.PoseTable(photos, face, landmarks)
    forms = {  # by the name that --format takes
        "csv": ours.csv(),
        "openface": foreign.openface(",", gaze=face, landmarks=landmarks),
        "openface-spaced": foreign.openface(", ", gaze=face, landmarks=landmarks),
        "jsonl": ours.json_lines(),
        "tum": foreign.TUM,
    }
    texts = {FORMAT_ENDINGS[each]: forms[each] for each in ("csv", "jsonl", "tum", name)}
    form = texts["-"] = forms[name]
    if name == "tum":  # the benchmark's own files are named so
        texts[".txt"] = form
    sinks: dict[str, Callable[[Path], Sink[Report]]] = {
        ".mp4": lambda path: VideoSink(path, Overlay().draw),
        ".glb": lambda path: _animated_head(path, face),
    }
    return {ending: text_sink(form) for ending, form in texts.items()} | sinks


BODY_FORMATS: Formats[BodyReport] = {
    **dict.fromkeys((".csv", "-"), text_sink(table.BODY_CSV)),
    ".jsonl": text_sink(table.BODY_JSONL),
    ".bvh": BvhWriter,
    ".mp4": lambda path: VideoSink(path, BodyOverlay().draw),
}
