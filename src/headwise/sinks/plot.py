"""Draw a track's angles, position and face over time."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from headwise._errors import OutputError
from headwise.formats.tables.face_parts import PART_COLUMNS, parts_of
from headwise.formats.tables.names import ANGLES, POSITION
from headwise.formats.tables.reading import read_columns
from headwise.geometry.arrays import Array
from headwise.head.face.names import GAZE
from headwise.sinks.files import check_distinct, whole_file

PLOTTED = ("time_s", *ANGLES, *POSITION)
_FORMATS = (".png", ".svg", ".pdf")
_FACE_COLUMNS = (*PART_COLUMNS, *GAZE)
_WEIGHT = "weight"

Columns = Mapping[str, Array]


class _Panel(NamedTuple):
    """Lines that share a scale. It is drawn if the track has any of them."""

    unit: str
    names: tuple[str, ...]
    height: int = 1
    first_colour: int = 0


_PANELS = (
    _Panel("degrees", ANGLES, height=2),
    _Panel("millimetres", POSITION[:2]),
    _Panel("millimetres", POSITION[2:], first_colour=2),
    _Panel(_WEIGHT, ("blink_left", "blink_right")),
    _Panel(_WEIGHT, ("brow_up", "brow_down")),
    _Panel(_WEIGHT, ("jaw", "smile", "pucker")),
    _Panel("degrees", GAZE),
)


def plot_track(track: Path, target: Path | None, truth: Path | None, head: int = 0) -> Path:
    """Plot a track's CSV file, and return where the plot is: by default, beside it."""
    columns = read_columns(track, PLOTTED, head, optional=_FACE_COLUMNS)
    target = target or track.with_suffix(".png")
    check_distinct([target], [track, truth])
    true_columns = read_columns(truth, PLOTTED, optional=_FACE_COLUMNS) if truth else None
    save_plot(draw_plot(columns, track.name, true_columns), target)
    return target


def draw_plot(track: Columns, title: str, truth: Columns | None = None) -> Figure:
    found, true = _with_parts(track), _with_parts(truth or {})
    shown = [panel for panel in _PANELS if any(name in found for name in panel.names)]
    heights = [panel.height for panel in shown]
    figure = Figure(figsize=(11, 2 + 1.25 * sum(heights)), layout="constrained")
    figure.suptitle(title.encode(errors="replace").decode(), parse_math=False)
    all_axes = figure.subplots(len(shown), sharex=True, height_ratios=heights)
    for axes, panel in zip(all_axes, shown, strict=True):
        _draw_panel(axes, panel, found, true)
    all_axes[-1].set_xlabel("seconds")
    return figure


def _with_parts(columns: Columns) -> Columns:
    return {**columns, **parts_of(columns)}


def _draw_panel(axes: Axes, panel: _Panel, track: Columns, truth: Columns) -> None:
    time_s, lost = track["time_s"], np.isnan(track["x_mm"])
    alone = ~lost & np.r_[True, lost[:-1]] & np.r_[lost[1:], True]  # no line would show these
    colours = {name: f"C{k}" for k, name in enumerate(panel.names, panel.first_colour)}
    for name in (name for name in panel.names if name in track):
        label = name.removesuffix("_deg").removesuffix("_mm").replace("_", " ")
        axes.plot(time_s, track[name], color=colours[name], label=label)
        axes.plot(time_s[alone], track[name][alone], ".", color=colours[name])
    for k, name in enumerate(name for name in panel.names if name in truth):
        darker, label = 0.55 * np.array(to_rgb(colours[name])), "" if k else "truth"
        axes.plot(truth["time_s"], truth[name], "--", color=darker, linewidth=0.8, label=label)
    if lost.any():
        transform = axes.get_xaxis_transform()
        axes.fill_between(
            time_s, 0, 1, where=lost.tolist(), transform=transform, color="0.9", label="lost"
        )
    if panel.unit == _WEIGHT:  # so that a face at rest looks so
        axes.set_ylim(-0.05, 1.05)
    axes.set_ylabel(panel.unit)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def save_plot(figure: Figure, target: Path) -> None:
    if target.suffix.lower() not in _FORMATS:
        raise OutputError(f"Cannot tell the format of {target}. Use {', '.join(_FORMATS)}.")
    with whole_file(target) as path, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a title in another script
        figure.savefig(path, dpi=110)
