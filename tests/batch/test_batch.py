"""`headwise batch`, with real worker processes and a real Dask scheduler on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from helpers import HEADWISE, assert_refused, cli, read_rows, wait_for

from headwise.batch.ledger import Ledger, Provenance
from headwise.batch.scheduling import outcomes
from headwise.batch.videos import videos_in
from headwise.batch.work import Job, Outcome

JOB = Job("csv", ".csv", False, None, None, {})


def results(out):
    return {
        p.relative_to(out).as_posix(): p.read_bytes()
        for p in out.rglob("*.csv")
        if ".headwise" not in p.parts
    }


def filled(folder, clip, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(clip, folder / name)
    return folder


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def reader_of(videos, parents):
    """A process of ours that is in the middle of a video."""
    for parent in map(psutil.Process, parents):
        for process in (parent, *parent.children()):
            with suppress(psutil.Error, OSError):  # it has just ended, or closed a file
                files = process.open_files()
                writing = any("drafts" in file.path and file.position for file in files)
                if writing and any(file.path.startswith(str(videos)) for file in files):
                    return process
    return None


@pytest.fixture(scope="module")
def corpus(long_clip, tmp_path_factory):
    """Four videos, and their results from an undisturbed run."""
    folder = tmp_path_factory.mktemp("corpus")
    videos = filled(folder / "videos", long_clip, ["a.mp4", "b.mp4", "c/a.mp4", "c/b.mp4"])
    assert cli("batch", videos, "-o", folder / "out").returncode == 0
    return videos, results(folder / "out")


def test_the_tree_is_mirrored_and_one_bad_video_costs_only_itself(clip, long_clip, tmp_path):
    videos = filled(tmp_path / "in", clip, ["=1+1.mp4", "てすと/é x.MOV", ".hidden.mp4", "a.txt"])
    (videos / "bad.mp4").write_text("not a video")
    (videos / "cut.mp4").write_bytes(long_clip.read_bytes()[: long_clip.stat().st_size // 8])
    result = cli("batch", videos, "-o", tmp_path / "out", "--fov=70")
    found = results(tmp_path / "out")
    assert (result.returncode, "3 tracked, 0 skipped, 1 failed" in result.stderr) == (1, True)
    assert set(found) == {"=1+1.csv", "cut.csv", "てすと/é x.csv", "summary.csv"}
    assert found["=1+1.csv"].decode() == cli("track", clip, "--fov=70").stdout
    formula, bad, cut, _ = read_rows(tmp_path / "out/summary.csv")
    assert list(formula.values()) == [
        *("'=1+1.mp4", "'=1+1.csv", "ok", "30", "1.0", "100.0", ""),
        "100.0",
        "0.0",
    ]
    assert (bad["status"], "not a video" in bad["error"]) == ("failed", True)
    assert (cut["status"], "truncated" in cut["error"]) == ("partial", True)


def test_only_what_changed_is_done_again(clip, tmp_path):
    def batch(*flags):
        result = cli("batch", videos, "-o", out, "--workers=1", "--calibration", lens, *flags)
        return result.stderr.splitlines()[-1][:20]

    videos, out = filled(tmp_path / "in", clip, ["a.mp4", "b.mp4", "c.mp4"]), tmp_path / "in/out"
    lens = tmp_path / "lens.json"
    lens.write_text('{"K": [400, 0, 240, 0, 400, 180, 0, 0, 1]}')
    assert batch() == "3 tracked, 0 skipped"
    first = results(out)
    assert (batch(), results(out)) == ("0 tracked, 3 skipped", first)
    (out / "a.csv").unlink()
    os.utime(videos / "b.mp4", (0, 0))
    assert (batch(), results(out)) == ("2 tracked, 1 skipped", first)
    lens.write_text(lens.read_text().replace("400", "500"))
    assert batch() == batch("--format=openface") == "3 tracked, 0 skipped"


def test_results_never_share_a_name_and_links_do_not_loop(tmp_path):
    for name in ("x/a.mp4", "x/A.mkv", "x/a.mp4.avi", "x/b.mp4", "x/summary.mp4", "y/b.mp4"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "x/again").symlink_to(tmp_path / "x")
    found = videos_in([tmp_path / "y", tmp_path / "x", tmp_path / "x/"], tmp_path / "out", ".csv")
    assert [video.result.as_posix() for video in found] == [
        *("x/A.mkv.csv", "x/a.mp4.csv", "x/a.mp4.avi.csv", "x/b.csv", "x/summary.mp4.csv"),
        "y/b.csv",
    ]


def test_a_file_that_no_batch_wrote_is_left_alone(clip, tmp_path):
    filled(tmp_path, clip, ["a.mp4"]).joinpath("a.csv").write_text("my labels")
    result = cli("batch", tmp_path, "-o", tmp_path)
    assert (result.returncode, "in the way" in result.stderr) == (1, True)
    assert (tmp_path / "a.csv").read_text() == "my labels"


def test_neither_another_videos_result_nor_an_edited_one_is_lost(clip, long_clip, tmp_path):
    first, out = filled(tmp_path / "p1", clip, ["cam.mp4"]), tmp_path / "out"
    (first / "loop.mp4").symlink_to(first / "loop.mp4")
    assert "1 tracked, 0 skipped, 1 failed" in cli("batch", first, "-o", out).stderr
    whole = (out / "cam.csv").read_text()
    other = cli("batch", filled(tmp_path / "p2", long_clip, ["cam.mp4"]), "-o", out)
    assert ("another video" in other.stderr, (out / "cam.csv").read_text()) == (True, whole)
    (out / "cam.csv").write_text("edited")
    cli("batch", first, "-o", out)
    assert [path.read_text() for path in sorted(out.glob("cam.*"))] == [whole, "edited"]


@contextmanager
def umask(mask):
    before = os.umask(mask)
    try:
        yield
    finally:
        os.umask(before)


@contextmanager
def as_user(user, group):
    os.setegid(group)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
@pytest.mark.parametrize("mode", [0o700, 0o755, 0o775, 0o1777], ids=oct)
def test_drafts_are_as_open_as_the_output_folder_and_results_follow_the_umask(tmp_path, mode):
    tmp_path.chmod(mode)
    with umask(0o022), closing(Ledger(tmp_path, JOB)) as ledger:
        assert {each.stat().st_mode & 0o7777 for each in ledger.drafts.parents[:2]} == {mode}
        assert ledger.drafts.stat().st_mode & 0o7777 == mode
        (ledger.drafts / "a").write_text("rows")
        ledger.publish(Path("a.csv"), ledger.drafts / "a", Provenance(), Outcome())
    assert (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o644


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can act as two users")
def test_a_worker_under_another_user_of_the_folders_group_delivers_its_result():
    owner, worker, group = 60001, 60002, 60003
    with tempfile.TemporaryDirectory() as name, umask(0o022):
        out = Path(name)
        os.chown(out, owner, group)
        out.chmod(0o775)
        with as_user(owner, group):
            ledger = Ledger(out, JOB)
        with as_user(worker, group):
            (ledger.drafts / "a").write_text("rows")
        with as_user(owner, group), closing(ledger):
            ledger.publish(Path("a.csv"), ledger.drafts / "a", Provenance(), Outcome())
        assert ((out / "a.csv").read_text(), (out / "a.csv").stat().st_uid) == ("rows", owner)


def test_one_worker_loads_the_kernels_before_any_video_is_handed_out(clip, tmp_path):
    class Recording(ThreadPoolExecutor):
        def submit(self, work, *arguments):
            handed.append((work.__name__, all(task.done() for task in tasks[:1])))
            tasks.append(super().submit(work, *arguments))
            return tasks[-1]

    folder, out, handed, tasks = filled(tmp_path, clip, ["a.mp4", "b.mp4"]), tmp_path / "o", [], []
    with closing(Ledger(out, JOB)) as ledger, Recording(2) as executor:
        for _ in range(2):  # the second time, nothing is left to do
            list(outcomes(videos_in([folder], out, ".csv"), JOB, ledger, executor, 4))
    assert handed == [("warm_up", True), *[("track_video", True)] * 2]


@pytest.mark.slow
def test_a_killed_worker_costs_no_video(corpus, tmp_path):
    videos, expected = corpus
    with running(*HEADWISE, "batch", videos, "-o", tmp_path, "--workers=2") as batch:
        wait_for(lambda: reader_of(videos, [batch.pid])).kill()
        assert batch.wait(200) == 0
    assert results(tmp_path) == expected


@pytest.mark.slow
def test_a_video_that_kills_every_worker_fails_alone(corpus, tmp_path):
    videos = corpus[0] / "c"
    with running(*HEADWISE, "batch", videos, "-o", tmp_path, "--workers=1") as batch:
        for _ in range(2):
            victim = wait_for(lambda: reader_of(videos, [batch.pid]))
            victim.kill()
            wait_for(lambda victim=victim: not victim.is_running())
        assert batch.wait(200) == 1
    assert [row["status"] for row in read_rows(tmp_path / "summary.csv")] == ["failed", "ok"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_run_leaves_whole_results_and_no_worker_and_resumes(corpus, tmp_path, stop):
    videos, expected = corpus
    with running(*HEADWISE, "batch", videos, "-o", tmp_path, "--workers=1") as batch:
        wait_for((tmp_path / "a.csv").exists)
        worker = wait_for(lambda: reader_of(videos, [batch.pid]))
        batch.send_signal(getattr(signal, stop))
        assert batch.wait(60) != 0
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert results(tmp_path).items() < expected.items()
    assert " 0 skipped" not in cli("batch", videos, "-o", tmp_path).stderr
    assert results(tmp_path) == expected


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(corpus, tmp_path):
    (videos, expected), card = corpus, tmp_path / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as started:

        def dask(role, *flags):
            command = sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *flags
            return started.enter_context(running(*command, cwd=tmp_path))

        scheduler = dask("scheduler", "--port=0", f"--scheduler-file={card}")
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [dask("worker", address, "--nthreads=1", "--no-nanny").pid for _ in range(2)]
        command = *HEADWISE, "batch", videos, "-o", tmp_path / "out", "--scheduler", address
        batch = started.enter_context(running(*command))
        victim = wait_for(lambda: reader_of(videos, workers))
        victim.kill()
        assert batch.wait(200) == 0
        assert results(tmp_path / "out") == expected

        again = started.enter_context(running(*command, "--fov=70", stderr=subprocess.PIPE))
        wait_for(lambda: reader_of(videos, [pid for pid in workers if pid != victim.pid]))
        scheduler.kill()
        line = again.communicate(timeout=200)[1]
        assert line.count(b"\n") == 1, line.decode()
        assert (again.returncode, b"scheduler has gone" in line) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent", "not a folder"),
        ("empty", "No video"),
        ("in --method=magic", "no method"),
        ("in --workers=0", "1 to 256"),
        ("in --calibration=absent.yml", "absent.yml"),
        ("in --scheduler=pigeon://loft", "No Dask scheduler"),
    ],
)
def test_mistakes_are_named(clip, tmp_path, arguments, cause):
    filled(tmp_path / "in", clip, ["a.mp4"]).with_name("empty").mkdir()
    assert_refused(cli("batch", *arguments.split(), "-o", "out", cwd=tmp_path), cause)
    assert not results(tmp_path)


def test_summaries_tell_a_rotation_from_a_head_that_is_only_followed(clip, tmp_path):
    videos = filled(tmp_path / "in", clip, ["a.mp4"])
    for method, shares in (("fused", ["100.0", "0.0"]), ("ellipse", ["0.0", "100.0"])):
        assert cli("batch", videos, "-o", tmp_path / method, "--method", method).returncode == 0
        (row,) = read_rows(tmp_path / method / "summary.csv")
        assert [row["tracked_pct"], row["rotation_pct"], row["followed_pct"]] == ["100.0", *shares]
    line = cli("track", clip, "--method=ellipse").stderr.splitlines()[-1]
    assert line.startswith("30 frames, 0.0% tracked, 100.0% only followed (no rotation), ")
    assert line.endswith("frames a second.")
