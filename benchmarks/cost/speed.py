"""CPU time for a frame, beside MediaPipe's in the same run.

Every tracker gets decoded RGB frames from memory and starts each clip knowing nothing. The time is
the whole process's, so all threads, network calls and lost frames count. Loading does not.
"""

import tempfile
import time
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import cv2
import numpy as np

import headwise
from benchmarks.clips import DATA, demo_clip, read_frames, video_named, videos_in
from benchmarks.peers.environment import LANDMARKER, run_peer, stored
from benchmarks.tables import Table

CLIPS = ("avatar", "natural", "talk", "occlusion", "biwi19")
BODY_CLIPS = ("signals-front", "signals-side", "traffic-front", "traffic-side", "sign-sister")
METHODS = ("mesh", "klt", "ellipse", "ellipse-pure", "shading", "shading-pure")
FACE_MESH = ("mesh",)


def decoded(effort, names=CLIPS):
    """Each clip's name, frames and times. Without the evaluation clips, the demo's clip."""
    with tempfile.TemporaryDirectory() as folder:
        videos = list(map(video_named, names)) if DATA.exists() else [demo_clip(Path(folder))]
        for video in effort.pick(videos, videos[:1]):
            yield video.stem, *read_frames(video, effort.pick(None, 30))


def seconds_of(new_tracker, images, times_s):
    tracker, start = new_tracker(), time.process_time()
    for image, time_s in zip(images, times_s, strict=True):
        tracker.update(image, time_s)
    return time.process_time() - start


def milliseconds(effort, ours, peers, names=CLIPS, rounds=3):
    """For each clip, every tracker's median. They take turns, so they meet the same machine."""
    found = {}
    for name, images, times_s in decoded(effort, names):
        with stored(images, times_s) as frames:
            runs = [partial(seconds_of, each, images, times_s) for each in ours]
            runs += [partial(run_peer, "time", peer, frames, *model) for peer, *model in peers]
            seconds = [[run() for run in runs] for _ in range(effort.pick(rounds, 1))]
        found[name] = 1000 * np.median(seconds, axis=0) / len(images)
    return found


def beside_the_peers(effort):
    peers = {"Face Mesh": FACE_MESH}
    if LANDMARKER.exists():
        peers["Face Landmarker"] = ("landmarker", LANDMARKER)
    found = milliseconds(effort, [headwise.Tracker], peers.values())
    mean = np.mean(list(found.values()), axis=0)
    rows = [[f"`{name}`", *(f"{ms:.2f}" for ms in each)] for name, each in found.items()]
    rows.append(["Mean", *(f"{ms:.2f}" for ms in mean)])
    rows.append(["Relative to headwise", *(f"{ms / mean[0]:.1f}×" for ms in mean)])
    for group in ("desk", "biwi") if DATA.exists() else ():
        names = [video.stem for video in videos_in(group)]
        found = milliseconds(effort, [headwise.Tracker], peers.values(), names, rounds=1)
        mean = np.mean(list(found.values()), axis=0)
        rows.append([f"`{group}`", *(f"{ms:.2f}" for ms in mean)])
        ratios = (f"{ms / mean[0]:.1f}×" for ms in mean)
        rows.append([f"Relative to headwise on `{group}`", *ratios])
    return Table(["CPU ms for a frame", "headwise", *peers], rows)


def faces(effort):
    ours = [headwise.Tracker, partial(headwise.Tracker, face=True)]
    names = [video.stem for video in videos_in("desk")]
    found = milliseconds(effort, ours, [("blend-shapes", LANDMARKER)], names, rounds=1)
    found = {f"`{name}`": each for name, each in found.items()}
    found["Mean"] = np.mean(list(found.values()), axis=0)
    rows = [
        [name, *(f"{ms:.2f}" for ms in (head, face, theirs, face / theirs))]
        for name, (head, face, theirs) in found.items()
    ]
    header = ["The head alone", "With `--face`", "Face Landmarker", "`--face` as a share of it"]
    return Table(["CPU ms for a frame", *header], rows)


def methods(effort):
    found = milliseconds(effort, [partial(headwise.Tracker, m) for m in METHODS], [FACE_MESH])
    *ours, face_mesh = np.mean(list(found.values()), axis=0)
    row = ["Face Mesh's CPU time, divided by this method's"]
    row += [f"{face_mesh / ms:.1f}×" for ms in ours]
    return Table(["Method", *(f"`{method}`" for method in METHODS)], [row])


def bodies(effort):
    found = milliseconds(effort, [headwise.BodyTracker], [("body",)], BODY_CLIPS)
    shares = [ours / theirs for ours, theirs in found.values()]
    row = ["`fused`, the head included", f"{min(shares):.2f}", f"{max(shares):.2f}"]
    return Table(["Share of MediaPipe Pose's CPU time", "Cheapest clip", "Dearest clip"], [row])


def each_frame_ms(effort, images, times_s):
    """Each frame's median CPU time, and whether it and the one before were tracked."""
    rounds = []
    for _ in range(effort.pick(3, 1)):
        tracker, spent, tracked = headwise.Tracker(), [], []
        for image, time_s in zip(images, times_s, strict=True):
            start = time.process_time()
            tracked.append(tracker.update(image, time_s).state == "tracking")
            spent.append(1000 * (time.process_time() - start))
        rounds.append(spent)
    return np.median(rounds, axis=0), np.array(tracked) & np.r_[False, tracked[:-1]]


def load(effort):
    """What resolution, the slowest frames and an empty room cost, as ratios within one run."""
    usual, large, tracking, peer = [], [], [], []
    for _, images, times_s in decoded(effort):
        spent, tracked = each_frame_ms(effort, images, times_s)
        usual.append(spent.mean())
        tracking.extend(spent[tracked])
        with stored(images, times_s) as frames:
            peer.append(1000 * run_peer("time", *FACE_MESH, frames) / len(images))
        enlarged = [cv2.resize(i, (1440, 1080), interpolation=cv2.INTER_CUBIC) for i in images]
        large.append(each_frame_ms(effort, enlarged, times_s)[0].mean())
    slowest = np.percentile(tracking, 99) / np.mean(peer)
    rows = [
        ["The same clips at 1080p", f"{np.mean(large) / np.mean(usual):.2f}", "the cost at 480p"],
        ["The 99th percentile of tracked frames", f"{slowest:.2f}", "Face Mesh's mean"],
    ]
    for name in ("no_face", "walk-in"):
        images, _ = read_frames(video_named(name))
        images = list(islice(cycle([*images, *images[::-1]]), effort.pick(1200, 30)))
        spent, _ = each_frame_ms(effort, images, [frame / 30 for frame in range(len(images))])
        share = f"{spent.mean() / np.mean(usual):.2f}"
        rows.append([f"No face in view, in `{name}`", share, "the cost with a face"])
    return Table(["Case", "CPU time", "As a share of"], rows)
