"""`headwise plot`, and reading a track's CSV file however it was saved."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import assert_refused, cli
from numpy.testing import assert_equal
from PIL import Image

from headwise import SourceError
from headwise.formats.tables.reading import read_columns
from headwise.sinks.plot import PLOTTED, draw_plot, plot_track

TRACK = """\
frame,time_s,state,x_mm,y_mm,z_mm,yaw_deg,pitch_deg,roll_deg
0,0.0,tracking,1.5,-2.25,1200.5,10.125,-20.5,3.0
1,0.5,lost,,,,,,
2,1.0,tracking,4.5,-5.0,610.0,11.0,-21.0,4.0
"""


@pytest.fixture
def track(tmp_path):
    path = tmp_path / "track.csv"
    path.write_text(TRACK)
    return path


def test_the_plot_shows_each_column_with_gaps_where_lost(track):
    figure = draw_plot(read_columns(track, PLOTTED), "title")
    lines = {line.get_label(): line for panel in figure.axes for line in panel.lines}
    assert_equal(lines["yaw"].get_xydata(), [[0, 10.125], [0.5, np.nan], [1, 11]])
    assert_equal(lines["z"].get_ydata(), [1200.5, np.nan, 610])
    assert {"pitch", "roll", "x", "y"} < set(lines)


def test_the_face_gets_panels_for_the_parts_that_the_file_has(track, monkeypatch):
    cells = ["mouthSmileLeft,mouthSmileRight,gaze_yaw_deg", "0.25,0.75,-5", ",,", "0,0,8"]
    rows = zip(TRACK.splitlines(), cells, strict=True)
    track.write_text("\n".join(map(",".join, rows)))
    figures = []
    monkeypatch.setattr("headwise.sinks.plot.save_plot", lambda figure, _: figures.append(figure))
    plot_track(track, None, track)
    mouth, gaze = ({line.get_label(): line for line in axes.lines} for axes in figures[0].axes[3:])
    assert_equal(mouth["smile"].get_ydata(), [0.5, np.nan, 0])
    assert_equal(mouth["truth"].get_ydata(), [0.5, np.nan, 0])
    assert_equal(gaze["gaze yaw"].get_ydata(), [-5, np.nan, 8])


def test_plot_writes_beside_the_track_and_keeps_its_name_as_text(track):
    path = track.rename(track.with_name("$\\bad{ <b> $ 頭.csv"))
    result = cli("plot", path)
    assert (result.returncode, len(result.stderr.splitlines())) == (0, 1)
    assert Image.open(path.with_suffix(".png")).width > 800
    assert cli("plot", path, "-o", path.with_name("out.svg")).returncode == 0
    assert ElementTree.parse(path.with_name("out.svg")).getroot().tag.endswith("svg")
    assert_refused(cli("plot", path, "-o", path), "is the input")


@pytest.mark.parametrize(
    "content",
    [
        *(TRACK.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(TRACK.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n\n")),
        *(TRACK.replace(",", delimiter).encode() for delimiter in (";", "\t", ", ")),
        TRACK.replace(",", ";").replace(".", ",").encode(),
        TRACK.replace(",", ";").replace(".", ",").replace("1200", "1.200").encode(),
        TRACK.replace("1200.5", '"1,200.5"').encode(),
        re.sub(r"[^,\n]+", r'"\g<0>"', TRACK).encode(),
        f"Séance 3\n\n{TRACK},,,,,,,,\n".encode("cp1252"),
        TRACK.upper().encode(),
        TRACK.replace(",,,,,,", ",NA" * 6).encode(),
    ],
)
def test_a_track_reads_the_same_however_it_was_saved(track, content):
    expected = read_columns(track, PLOTTED)
    track.write_bytes(content)
    assert_equal(read_columns(track, PLOTTED), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no column"),
        (TRACK.replace("yaw_deg", "heading"), "no column yaw_deg"),
        (TRACK.splitlines()[0], "no rows"),
        (TRACK.replace("610.0", "far"), "line 4: z_mm is 'far'"),
        (TRACK.replace("610.0", "inf"), "line 4"),
        (TRACK + "Total\n", "line 5: time_s"),
        (TRACK.replace(".", ","), "more cells"),
        ("x" * 100_000, "line of over"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_track_is_refused_by_cause(track, content, cause):
    track.write_text(content)
    with pytest.raises(SourceError, match=cause):
        read_columns(track, PLOTTED)
