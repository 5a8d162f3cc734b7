"""Several people: keeping to one head, and keeping each head's number."""

import numpy as np
import pytest
from crowds import film, whom
from helpers import (
    SHARED,
    assert_refused,
    cli,
    needs_shared,
    posed,
    read_rows,
    read_video,
    write_video,
)

import headwise
from headwise.formats.tables.reading import read_columns


@pytest.mark.parametrize(("own_pace", "other_mm"), [(0, 650), (200, 700), (200, 1150)])
def test_a_crossing_changes_nobodys_number(renderer, stranger, own_pace, other_mm):
    script = [
        (
            posed(12 * np.sin(k / 14), at=(-own_pace * x, 0, 900)),
            posed(10 * np.cos(k / 11), at=(0.3 * other_mm * x, 20, other_mm)) if k > 2 else None,
        )
        for k, x in enumerate(np.interp(range(135), (40, 115), (-1, 1)))
    ]
    images = film(renderer, stranger, script)
    (alone,), (first, second) = whom(images, script, 1), whom(images, script, 2)
    for letters, own in ((alone, "a"), (first, "a"), (second, "b")):
        assert letters[40] + letters[-5:] == own * 6, letters
        assert len(letters.replace(own, "").replace("f", "").replace("l", "")) <= 4, letters


def test_a_face_that_comes_in_front_all_at_once_does_not_take_over(renderer, stranger):
    own, other = posed(at=(0, 0, 800)), posed(at=(0, 20, 600))
    script = [(own, None)] * 10 + [(own, other)] * 20 + [(own, None)] * 10
    (letters,) = whom(film(renderer, stranger, script), script, 1)
    assert set(letters[10:30]) <= set("fl")
    assert letters[-1] == "a"


def test_two_who_leave_and_come_back_in_each_others_place_keep_their_numbers(renderer, stranger):
    left, right = posed(at=(-170, 0, 700)), posed(at=(180, 0, 760))
    script = [(left, right)] * 10 + [(None, None)] * 25 + [(right, left)] * 15
    first, second, unused = whom(film(renderer, stranger, script), script, 3)
    assert (first[0], second[0], first[-1], second[-1]) == ("a", "b", "a", "b")
    assert set(unused) == {"l"}


def test_a_relative_gets_the_number_only_after_a_real_absence(renderer, stranger):
    own, other = posed(at=(-170, 0, 650)), posed(at=(200, 0, 900))
    script = [(own, other)] * 5 + [(None, other)] * 20 + [(own, other)] * 10 + [(None, other)] * 75
    (letters,) = whom(film(renderer, stranger, script), script, 1)
    assert "b" not in letters[:55]
    assert letters[34] + letters[-1] == "ab"


def test_the_command_writes_a_row_for_each_frame_and_head(renderer, stranger, tmp_path):
    script = [(posed(k, at=(-170, 0, 700)), posed(-k, at=(180, 0, 760))) for k in range(10)]
    clip, track = (
        write_video(tmp_path / "a.mp4", film(renderer, stranger, script)),
        tmp_path / "a.csv",
    )
    assert cli("track", clip, "--heads=3", "-o", track, "-o", tmp_path / "b.mp4").returncode == 0
    assert [(row["frame"], row["head"], row["state"]) for row in read_rows(track)] == [
        (str(frame), str(head), "lost" if head == 2 else "tracking")
        for frame in range(10)
        for head in range(3)
    ]
    assert [read_columns(track, ["x_mm"], head)["x_mm"].mean() > 0 for head in (0, 1)] == [0, 1]
    drawn = np.abs(read_video(tmp_path / "b.mp4")[0][1].astype(int) - read_video(clip)[0][1]) > 60
    assert min(half.sum() for half in np.split(drawn, 2, axis=1)) > 200
    assert_refused(cli("plot", track, "--head=3"), "no rows for head 3")
    assert_refused(cli("track", clip, "--heads=2", "-o", tmp_path / "a.glb"), "one head")


@needs_shared
def test_two_real_people_are_both_held():
    poses = list(headwise.track(SHARED / "data/unlabelled/two-people.gif", heads=2))
    assert np.mean([pose.state == "tracking" for pose in poses]) > 0.95
    apart = np.diff(np.reshape([pose.u_px or np.nan for pose in poses], (-1, 2)))
    assert len(set(np.sign(apart[np.isfinite(apart)]))) == 1
