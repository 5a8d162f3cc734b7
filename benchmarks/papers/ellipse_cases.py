"""The cases of Birchfield's sections 4 and 5, for both ellipse methods, each in several rooms."""

from functools import partial

import ellipse_scenes as scenes
import numpy as np
from busts import as_oval
from helpers import CAMERA

from benchmarks.clips import papers_bust
from benchmarks.tables import Table
from headwise.synth.renderer import Renderer

METHODS = ("ellipse-pure", "ellipse")
ROOMS = 10


def on_the_head(poses, footage):
    """From the first ellipse on, whether the head's centre is within half that ellipse's width."""
    found = np.array([(pose.u_px, pose.v_px, pose.width_px) for pose in poses], float)
    start = np.isfinite(found[:, 2]).argmax()
    return np.linalg.norm(found[:, :2] - footage.centres, axis=1)[start:] < found[start, 2] / 2


def count(runs, frames):
    return f"{sum(on_the_head(*run)[frames].all() for run in runs)} of {len(runs)}"


def growth(runs):
    widths = np.array([(poses[4].width_px, poses[-1].width_px) for poses, _ in runs], float)
    return f"{np.nanmedian(widths[:, 1] / widths[:, 0]):.2f}×"


def confidence(runs, frames):
    return f"{np.mean([pose.confidence for poses, _ in runs for pose in poses[frames]]):.2f}"


held, found = partial(count, frames=slice(None)), partial(count, frames=slice(-5, None))
CASES = (  # the label, the paper's result, the footage and our figure
    ("An arm passes: runs held", "It holds", scenes.passing_arm, held),
    ("A full turn: runs held", "It holds", scenes.full_turn, held),
    ("A tilt of 45°: runs held", "It holds a tilt", scenes.tilt, held),
    ("A move beyond the search's reach: runs held", "Prediction holds it", scenes.fast_pan, held),
    ("A bald head in clutter: runs held", "Either can make it fail", scenes.bald_in_clutter, held),
    ("The head returns past the ellipse: runs found", "It is found", scenes.return_nearby, found),
    ("The head returns elsewhere: runs found", "Not tried", scenes.return_elsewhere, found),
    ("Growth as the head comes 1.9 times nearer", "It grows, unreliably", scenes.approach, growth),
    (
        "Confidence on a head",
        "About 0.92",
        scenes.full_turn,
        partial(confidence, frames=slice(None)),
    ),
    (
        "Confidence once the head has gone",
        "0.84, on the background",
        scenes.return_nearby,
        partial(confidence, frames=slice(20, 30)),
    ),
)


def results(effort):
    bust, seeds, rows = as_oval(papers_bust()), range(effort.pick(ROOMS, 1)), []
    for label, paper, film, figure in CASES:
        drawn = film is scenes.bald_in_clutter  # it needs no renderer
        clips = [film(seed if drawn else Renderer(bust, CAMERA, seed)) for seed in seeds]
        cells = [figure([(clip.track(method), clip) for clip in clips]) for method in METHODS]
        rows.append([label, paper, *cells])
    return Table(["Case", "In the paper", *(f"`{method}`" for method in METHODS)], rows)
