"""The footage that the benchmarks use: the evaluation clips, and generated ones."""

import subprocess
import sys
from contextlib import closing
from itertools import islice

import av
import numpy as np
from busts import with_mean_skull

from benchmarks import ROOT
from headwise.sources.images import read_image
from headwise.sources.opening import open_source
from headwise.synth.bust import Bust
from headwise.synth.renderer import demo_portrait

DATA = ROOT.parent / "shared/data"  # not distributed; docs/measurements/clips.md describes them
HEADWISE = [sys.executable, "-m", "headwise"]
_SETS = ("rendered", "measured", "desk", "biwi", "boxes", "body", "unlabelled")


def videos_in(clip_set):
    return sorted(path for path in (DATA / clip_set).iterdir() if path.suffix != ".csv")


def video_named(name):
    return next(path for each in _SETS for path in videos_in(each) if path.stem == name)


def demo_clip(folder, seconds=10):
    clip = folder / f"demo-{seconds}s.mp4"
    command = [*HEADWISE, "synth", demo_portrait(), "-o", clip, f"--seconds={seconds}"]
    subprocess.run(command, check=True, capture_output=True)
    return clip


def portrait_bust():
    return Bust.from_portrait(read_image(demo_portrait()))


def papers_bust():
    return with_mean_skull(portrait_bust())


def read_frames(video, count=None):
    """A clip's RGB images in one array, and their times in a list."""
    with av.open(video) as container:
        frames = islice(container.decode(video=0), count)
        images, times_s = zip(
            *((f.to_ndarray(format="rgb24"), f.time) for f in frames), strict=True
        )
    return np.array(images), list(times_s)


def source_frames(video):
    """A clip's frames as `headwise track` reads them, to be tracked more than once."""
    with closing(open_source(video)) as source:
        return list(source)
