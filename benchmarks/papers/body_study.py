"""Ong and Gong's study: the error against the numbers of clusters and of samples.

As in their Figure 10, on takes that the model was trained on; as in Figure 12, on the front clips,
whose people and motions it has never seen. Then what each departure from the paper contributes.
"""

from dataclasses import replace
from functools import cache, partial

import cv2
import numpy as np
from bodies import aligned_error_mm, true_limbs

import headwise
from benchmarks.clips import DATA, video_named
from benchmarks.tables import Table, read
from headwise.body.learning import hierarchy, takes
from headwise.body.methods.interface import head_centre
from headwise.body.methods.shape import pure
from headwise.body.methods.shape.condensation import Condensation
from headwise.body.methods.shape.cues import CueReader, Cues
from headwise.body.methods.shape.settings import PAPER, PURE, Settings
from headwise.body.model import hybrid, skeleton, storage
from headwise.formats.bvh.reading import read_motion
from headwise.pipeline.heads import HeadPipeline
from headwise.sources.opening import open_source

CLUSTERS, SAMPLES = (10, 30, 100, 200, 500), (10, 30, 100, 300)
DEPARTURES = {
    "Without shrinking steps and the wider limit": ("step", "cooling", "limit"),
    "Without steps that keep the distribution": ("revert",),
    "Without samples that start anew": ("restart_share",),
    "Without the pull towards the skin": ("pull",),
    "Without multiplying the cues": ("product",),
    "Without the cue from the head": ("neck_sigma",),
}


def filmed(name, end_s):
    reader, source = CueReader(None), open_source(video_named(name), end_s=end_s)
    reports = HeadPipeline.from_options().run(source)
    cues = [reader.read(r.scene, hybrid.HeadCamera(head_centre(r)), r.found[0]) for r in reports]
    return cues, true_limbs(name)[: len(cues)]


def drawn(take):
    cues, joints = [], take[:, hybrid.JOINTS].reshape(len(take), -1, 3)
    for vector, axes in zip(take, skeleton.torso_axes(joints), strict=True):
        border = hybrid.pixels_of(vector[hybrid.OUTLINE].reshape(-1, 2))
        mask = np.zeros((hybrid.HEIGHT, hybrid.WIDTH), np.uint8)
        cv2.fillPoly(mask, [border.round().astype(np.int32)], 1)
        cues.append(Cues(mask, border, vector[hybrid.HANDS].reshape(2, 2), axes[:, 0]))
    return cues, joints[:, 4:]


def skeleton_error_mm(estimates, true):
    joints = np.array([each.vector[hybrid.JOINTS].reshape(-1, 3) for each in estimates])
    return aligned_error_mm(skeleton.with_lengths(joints, skeleton.ADULT_MM)[:, 4:], true)


def error_mm(model, settings, sequences):
    errors = []
    for cues, true in sequences:
        tracker = Condensation(model, settings)
        errors.append(skeleton_error_mm(list(map(tracker.update, cues)), true))
    return np.mean(errors)


@cache
def unseen_clips(effort):
    return [filmed(name, effort.pick(None, 0.3)) for name in ("signals-front", "traffic-front")]


def row(clusters, examples, sets, samples):
    model = hierarchy.learn(examples, clusters)
    errors = [error_mm(model, Settings(samples=n), each) for each in sets for n in samples]
    return [clusters, *(f"{error:.0f}" for error in errors)]


def clusters_and_samples(effort):
    motions = [read_motion(path, 30) for path in sorted(DATA.glob("mocap/*.bvh"))]
    examples = list(takes.drawn(motions, effort.pick(takes.TAKES, 20)))
    sets = list(map(drawn, examples[: effort.pick(12, 1)])), unseen_clips(effort)
    samples = effort.pick(SAMPLES, SAMPLES[:1])
    run = partial(row, examples=examples, sets=sets, samples=samples)
    header = [f"{kind}, {n} samples" for kind in ("Trained on", "New") for n in samples]
    return Table(["Clusters", *header], effort.map(run, effort.pick(CLUSTERS, CLUSTERS[:1])))


@cache
def measured_clips(effort):
    clips = []
    for name in ("signals-front", "traffic-front"):
        measurer, source = (
            pure.Measurer(),
            open_source(video_named(name), end_s=effort.pick(5, 0.3)),
        )
        reports = HeadPipeline.from_options().run(source)
        seen = [measurer.read(report, hybrid.HeadCamera(head_centre(report))) for report in reports]
        clips.append((seen, true_limbs(name)[: len(seen)]))
    return clips


def pure_error_mm(settings, sequences):
    errors = []
    for seen, true in sequences:
        tracker = Condensation(storage.read_model(None), settings)
        fitnesses = (partial(pure.log_fitness, seen=each, settings=settings) for each in seen)
        errors.append(skeleton_error_mm(list(map(tracker.fit, fitnesses)), true))
    return np.mean(errors)


def tolerances(effort):
    """The parameters that the paper leaves open, for `shape-pure`."""
    run, hands_mm = partial(pure_error_mm, sequences=measured_clips(effort)), (3, 10, 30)
    rows = []
    for search_px, edge_mm in effort.pick([(4, 0.1), (4, 0.4), (4, 1.0), (10, 1.0)], [(4, 1.0)]):
        base = replace(PURE, gradient_search_px=search_px, edge_mm=edge_mm)
        errors = effort.map(run, [replace(base, hand_mm=mm) for mm in hands_mm])
        rows.append(
            [
                f"{search_px * hybrid.PIXEL_MM:.0f} mm",
                f"{edge_mm:g} mm",
                *(f"{error:.0f}" for error in errors),
            ]
        )
    return Table(["Search", "Q", *(f"P = {mm} mm" for mm in hands_mm)], rows)


def departures(effort):
    variants = {"As shipped": Settings()}
    for name, fields in DEPARTURES.items():
        variants[name] = replace(Settings(), **{field: getattr(PAPER, field) for field in fields})
    variants["Without all six, and with narrower tolerances"] = PAPER
    run = partial(error_mm, storage.read_model(None), sequences=unseen_clips(effort))
    errors = [f"{error:.0f}" for error in effort.map(run, variants.values())]
    return Table(["Variant", "Error, mm"], list(zip(variants, errors, strict=True)))


def variance_share(effort, components):
    """Of unweighted hybrid vectors, as the paper has them."""
    motions = [read_motion(path, 30) for path in sorted(DATA.glob("mocap/*.bvh"))]
    vectors = np.concatenate(list(takes.drawn(motions, effort.pick(400, 5))))
    variances = np.linalg.eigvalsh(np.cov(vectors.T))
    return variances[-components:].sum() / variances.sum()


def front_share(effort):
    """How often the front is chosen over the side."""
    scenes = [
        [video_named(f"{scene}-{view}") for view in ("side", "front")]
        for scene in effort.pick(("signals", "traffic"), ("signals",))
    ]
    run = partial(headwise.track_body, method="shape-pure", end_s=effort.pick(5, 0.1))
    return np.mean([each.view for videos in scenes for each in run(videos) if each.joints_mm])


def listed(values):
    *first, last = (f"{value:.0f}" for value in values)
    return f"{', '.join(first)} and {last}"


def results(effort):
    """The rows on clusters and samples sum up the manual's table of them. Measure that first."""
    trained, new = np.hsplit(np.array([row[1:] for row in read("shape-clusters").rows], float), 2)
    run = partial(pure_error_mm, sequences=measured_clips(effort))
    by_iterations = effort.map(run, [replace(PURE, iterations=count) for count in (1, 5, 10)])
    # Eq. 9 adds the fits, so one that has next to no tolerance drops out.
    alone = [replace(PURE, hand_mm=1e-6), replace(PURE, edge_mm=1e-6)]
    outline, hands = effort.map(run, alone)
    rows = [
        ("Variance in 30 components", "About 80%", f"{variance_share(effort, 30):.0%}"),
        (
            "More samples, on the training data",
            "The error falls",
            f"{listed(trained.mean(0))} mm, with {listed(SAMPLES)}",
        ),
        (
            "More clusters, on the training data",
            "The error falls",
            f"{listed(trained.mean(1))} mm, with {listed(CLUSTERS)}",
        ),
        (
            "More clusters, on new motion",
            "The error rises, and is less predictable",
            f"{listed(new.mean(1))} mm, with the same",
        ),
        (
            "Iterations on a frame",
            "Five are enough",
            f"{listed(by_iterations)} mm, with 1, 5 and 10",
        ),
        (
            "The hands, in clutter",
            "They decide where the outline meets false edges",
            f"{by_iterations[1]:.0f} mm with both cues, {outline:.0f} with the outline alone, and "
            f"{hands:.0f} with the hands alone",
        ),
        (
            "The choice between a front and an oblique view",
            "Examples, with no figure",
            f"The front, in {front_share(effort):.0%} of the frames",
        ),
    ]
    return Table(["Result", "In the paper", "Here"], rows)
