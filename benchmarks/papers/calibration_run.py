"""Cordea's calibration run (section V): track synthetic footage with klt, and compare with truth.

It measures the RMS rotation error by the number of points, and whether the focal length converges
from a start that is 40% off.
"""

from functools import cache, partial

import numpy as np

from benchmarks.clips import papers_bust
from benchmarks.tables import Table
from headwise.estimation.motion import pivoting
from headwise.geometry import rigid
from headwise.geometry.camera import Camera
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Scene, refocused
from headwise.head.methods.klt.filter import FOCAL, CordeaFilter
from headwise.head.methods.klt.settings import Settings
from headwise.head.methods.klt.tracker import KltFollower
from headwise.head.methods.reinitialising import ReinitialisingTracker
from headwise.head.model.mesh import NECK_MM
from headwise.imaging.picture import Picture
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import RandomTrajectory

CAMERA, FPS = Camera.from_fov(640, 480, 60), 30
WIDE_PRIOR = 0.4  # on the focal length, as a share of it; the product's own would hold it in place
KEPT_POINTS = Settings(replenish_below=0.0)  # as in the paper, none is added later
FOUR_POINTS = [33, 263, 1, 61]  # the eyes' outer corners, the nose's tip and a corner of the mouth


def film(bust, seed, seconds):
    renderer, path = Renderer(bust, CAMERA, seed), RandomTrajectory(seed, yaw_deg=30)
    poses = [path(frame / FPS) for frame in range(round(seconds * FPS))]
    return [(renderer.film(pose), pose) for pose in poses]


def following(settings):
    return partial(KltFollower, settings=settings)


def track(footage, follower, camera=CAMERA):
    """Each frame's RMS error of the three angles, zeroed at the start, and its focal length.

    A lost frame keeps the last pose, and has no focal length.
    """
    method = ReinitialisingTracker(follower, None)
    errors, focals, offset, held = [], [], None, None
    for frame, (image, truth) in enumerate(footage):
        estimate = method.update(Scene(Picture(image), camera, frame / FPS))
        held = estimate or held
        offset = held.camera_T_head[:, :3].T @ truth[:, :3] if offset is None else offset
        found, true = map(rigid.angles_from_rotation, (held.camera_T_head[:, :3] @ offset, truth))
        errors.append(rms(np.degrees(np.subtract(found, true))))
        focals.append(estimate.camera.fx if estimate else np.nan)
    return np.array(errors), np.array(focals)


def filter_alone(head, footage, start, seed):
    """Its states, from 16 vertices of the true model, each seen with 0.5 px of noise."""
    random = np.random.default_rng(seed)
    points, sigmas = head.face[random.choice(len(head.face), 16)], np.full(16, 0.5 / CAMERA.width)
    acceleration = pivoting(
        Settings.rotation_acceleration, Settings.translation_acceleration, NECK_MM
    )
    state, states = misinformed(footage[0][1], start), []
    for _, truth in footage:
        states.append(state)
        pixels = CAMERA.project(rigid.transform(truth, points)) + random.normal(0, 0.5, (16, 2))
        measured = (pixels - (CAMERA.cx, CAMERA.cy)) / CAMERA.width
        state = state.predicted(1 / FPS, acceleration).updated(points, measured, sigmas, np.inf)
    return states


def on_the_true_model(head, footage, start, *, identified):
    """The filter's states in the tracker. `identified` points have their true place on the model.

    Otherwise each is put where its ray through the wrong lens meets the model.
    """
    (image, first), wrong = footage[0], misinformed(footage[0][1], start)
    camera, pose = CAMERA, first
    if not identified:
        camera, pose = refocused(CAMERA, wrong.focal), wrong.camera_T_head
    follower = KltFollower(Scene(Picture(image), camera, 0.0), head, pose, KEPT_POINTS)
    follower.filter, states = wrong, [wrong]
    for frame, (image, _) in enumerate(footage[1:], 1):
        follower.follow(Scene(Picture(image), camera, frame / FPS), 1 / FPS)
        states.append(follower.filter)
    return states


def misinformed(camera_T_head, start):
    """A filter whose focal length is `start` times the true one, with the head at the same size."""
    focal = start * CAMERA.fx / CAMERA.width
    farther = camera_T_head * np.c_[np.ones((3, 3)), (1, 1, start)]
    return CordeaFilter.at(farther, focal, WIDE_PRIOR * focal)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@cache
def clips_of(effort):
    bust = papers_bust()
    return [film(bust, seed, seconds=10) for seed in range(effort.pick(10, 1))]


def as_in_the_paper(head, footage):
    """As `track`, with four vertices of the true model as the points, and none added later."""
    first = footage[0][1]
    pixels = CAMERA.project(rigid.transform(first, head.face[FOUR_POINTS]))

    def follower(scene, *_):
        start = ManualStart(None, pixels, mirrored=False)
        return KltFollower(scene, head, first, KEPT_POINTS, start)

    return track(footage, follower)


def by_points(effort):
    clips, head = clips_of(effort), papers_bust().head

    def chosen(count):
        return [track(clip, following(Settings(points=count))) for clip in clips]

    to_and_fro = (clips[0] + clips[0][::-1]) * effort.pick(15, 1)
    last_minute = np.array(track(to_and_fro, KltFollower))[:, -60 * FPS :]
    runs = [  # the label, the paper's result, and ours
        (
            "4, identified on the true model",
            "3.035°, on one sequence",
            [as_in_the_paper(head, clip) for clip in clips],
        ),
        ("4", "", chosen(4)),
        ("8", "Good results with fewer than ten", chosen(8)),
        ("16", "", chosen(16)),
        (Settings.points, "", chosen(Settings.points)),
        (
            f"{Settings.points}, in the fifth minute of one clip played to and fro",
            "It tracks for minutes",
            [last_minute],
        ),
    ]
    rows = []
    for label, paper, found in runs:
        errors, focals = np.swapaxes(found, 0, 1)
        cells = (f"{deg:.2f}" for deg in (rms(errors), max(map(rms, errors))))
        rows.append([label, paper, *cells, f"{100 * np.isnan(focals).mean():.1f}"])
    header = ["Points", "In the paper", "RMS error here, °", "Worst clip, °", "Frames lost, %"]
    return Table(header, rows)


def focal_length(effort):
    clips, head = clips_of(effort), papers_bust().head

    def of_states(run):
        """Focal lengths in pixels (clips, frames), and the filter's last σ of each, as a share."""

        def results(start):
            runs = [run(clip, start, seed) for seed, clip in enumerate(clips)]
            sigmas = [np.sqrt(each[-1].covariance[FOCAL, FOCAL]) / each[-1].focal for each in runs]
            return [[CAMERA.width * state.focal for state in each] for each in runs], sigmas

        return results

    def true_model(*, identified):
        return of_states(
            lambda clip, start, _: on_the_true_model(head, clip, start, identified=identified)
        )

    def whole(start):
        camera = refocused(CAMERA, start * CAMERA.fx / CAMERA.width)
        settings = Settings(focal_sigma_share=WIDE_PRIOR)
        return [track(clip, following(settings), camera)[1] for clip in clips], None

    cases = {
        "The filter alone": of_states(partial(filter_alone, head)),
        "The true model, with identified points": true_model(identified=True),
        "The true model, with points placed through the wrong lens": true_model(identified=False),
        "The whole tracker": whole,
    }
    rows = []
    for label, results in cases.items():
        for start in (0.6, 1.4):
            focals, sigmas = results(start)
            errors = 100 * (np.nanmedian(focals, axis=0) / CAMERA.fx - 1)
            cells = [f"{errors[frame]:+.1f}" for frame in (0, FPS, 5 * FPS, -1)]
            rows.append([label, *cells, f"{100 * np.median(sigmas):.1f}" if sigmas else "-"])
    times = "At the start", "1 s", "5 s", "10 s"
    return Table(["Median error of the focal length, %", *times, "The filter's σ at 10 s"], rows)
