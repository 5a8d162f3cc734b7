"""Ström's and Torma's results, each beside ours.

Some rows sum up a fuller table of the manual, and read it from there. Measure those tables first.
"""

import re

import numpy as np

import headwise
from benchmarks.clips import papers_bust
from benchmarks.papers import facial_mask, local_search, particle_counts
from benchmarks.papers.calibration_run import CAMERA, FPS, film
from benchmarks.tables import Table, read
from headwise.scoring.pose import Track, score_pose
from headwise.scoring.rotations import angle_between_deg
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import head_pose

HEADER = ("Result", "In the paper", "Here")
HELD_DEG = 10  # a head with a larger error is not held


def mesh_track(images):
    tracker = headwise.Tracker("mesh")
    poses = [tracker.update(image, frame / FPS) for frame, image in enumerate(images)]
    tracking = np.array([pose.state == "tracking" for pose in poses])
    rotations, positions = np.full((len(poses), 3, 3), np.nan), np.full((len(poses), 3), np.nan)
    rotations[tracking] = [pose.rotation for pose in poses if pose.state == "tracking"]
    positions[tracking] = [pose.position_mm for pose in poses if pose.state == "tracking"]
    return Track(np.arange(len(poses)) / FPS, rotations, positions, tracking, np.ones(len(poses)))


def mesh_figures(footage):
    images, truths = zip(*footage, strict=True)
    truths = np.array([np.full((3, 4), np.nan) if each is None else each for each in truths])
    return score_pose(mesh_track(images), truths[..., :3], truths[..., 3])


def widest_turn_deg(bust, seed):
    """The head turns by 1° a frame, to the left or the right, until it is no longer held."""
    truths = np.array([head_pose((-1) ** seed * yaw, 0, 0) for yaw in np.radians(range(150))])
    found = mesh_track(map(Renderer(bust, CAMERA, seed).film, truths)).rotations
    held = angle_between_deg(found @ found[0].T, truths[..., :3]) < HELD_DEG
    return np.logical_and.accumulate(held).sum() - 1


def recovery_s(bust, seed):
    """The head is gone for a second, and returns elsewhere, turned by up to 20°."""
    random, renderer = np.random.default_rng(seed), Renderer(bust, CAMERA, seed)
    place_mm = random.uniform((-120, -50, 500), (120, 50, 650))
    back = head_pose(np.radians(random.uniform(-20, 20)), 0, 0, place_mm)
    truths = [head_pose(0, 0, 0)] * FPS + [None] * FPS + [back] * 2 * FPS
    return mesh_figures((renderer.film(each), each) for each in truths)["recovery_frames"] / FPS


def numbers(table, column):
    """Those in a column of the manual's table, as an array (rows, numbers in a cell)."""
    cells = (row[table.header.index(column)] for row in table.rows)
    return np.array([re.findall(r"\d+\.?\d*", cell) for cell in cells], float)


def convergence_rows():
    rates = read("sfm-convergence")
    shares = np.array([numbers(rates, f"Prior {prior}") for prior in (1, 2, 3)])
    noisy, planar = (np.array([word in row for row in rates.rows]) for word in ("±1 pixel", "2D"))
    groups = {f"from prior {prior + 1}": shares[prior] for prior in range(3)}
    groups["for planes"], groups["for solids"] = shares[:, planar], shares[:, ~planar]
    groups["without noise"], groups["with noise"] = shares[:, ~noisy], shares[:, noisy]
    for label, cells in groups.items():
        ours, paper = 100 * cells.reshape(-1, 2).mean(0)
        yield f"Simulations that converge {label}", f"{paper:.0f}%", f"{ours:.0f}%"


def strom(effort):
    bust, seeds = papers_bust(), range(effort.pick(10, 1))
    planes, solids = (numbers(read("sfm-time"), shape).ravel() for shape in ("2D", "3D"))
    fixed, estimated, *_ = numbers(read("mesh-hand"), "Mean error, °").ravel()
    turns = [widest_turn_deg(bust, seed) for seed in seeds]
    lags = [mesh_figures(film(bust, seed, seconds=5))["lag_ms"] for seed in seeds]
    waits = [recovery_s(bust, seed) for seed in seeds]
    rows = [
        *convergence_rows(),
        (
            "Time to converge, for a plane over a solid",
            "Longer",
            "{:.1f} to {:.1f} times".format(*sorted(planes / solids)),
        ),
        (
            f"Widest turn that is held within {HELD_DEG}°",
            "Up to 90°, with no error given",
            f"{np.median(turns):.0f}° ({min(turns)} to {max(turns)})",
        ),
        (
            "What the estimated covariance gives under a hand",
            "A track that is often lost becomes almost unaffected",
            f"The error falls by {100 * (1 - estimated / fixed):.0f}%",
        ),
        (
            "Delay on a synthetic sequence",
            "0 to 400 ms",
            f"{np.median(lags):z.0f} ms ({min(lags):z.0f} to {max(lags):z.0f})",
        ),
        (
            "Time to recover",
            "About 0.2 s from the restart",
            f"{np.median(waits):.2f} s ({min(waits):.2f} to {max(waits):.2f}) from the return",
        ),
    ]
    return Table(HEADER, rows)


def worst_error(effort, name, count):
    """Over every frame of the moderate motions, with the paper's likelihood."""
    count, seeds = effort.pick((count, particle_counts.SEEDS), (5, [0]))
    tuned_count = min(count, particle_counts.MOST_TUNED[name])
    settings = particle_counts.tuned(name, tuned_count, "paper's", 1.0)
    worst = max(
        facial_mask.errors_deg(
            particle_counts.sequence(seed, 1.0), count, seed, search=name == "LS-N-IPS", **settings
        ).max()
        for seed in seeds
    )
    return f"Never over {worst:.1f}° off" if worst <= facial_mask.LOST_DEG else "Some runs are lost"


def particle_ratio():
    """The most plain particles that were run, over the fewest that beat them with the search."""
    table = read("shading-particles")

    def errors_deg(name):
        column = table.header.index(f"{name}, paper's likelihood")
        rows = (row for row in table.rows if row[0] == "Moderate motion" and "°" in row[column])
        return {int(row[1]): float(row[column].split()[1].rstrip("°")) for row in rows}

    most, plain_deg = max(errors_deg("N-IPS").items())
    enough = [count for count, deg in errors_deg("LS-N-IPS").items() if deg <= plain_deg]
    return f"{most / min(enough):.0f} times fewer particles do as well" if enough else "None"


def torma(effort):
    before, after, _ = local_search.errors_of(effort, local_search.SIGMA)
    counts = np.histogram(after, np.arange(0, 0.61, 0.05))[0]
    rises = np.diff(counts) > 2 * np.sqrt(counts[1:] + counts[:-1])  # by more than chance
    modes = 1 + np.count_nonzero(rises[1:] & ~rises[:-1])
    plain, searching = numbers(read("shading-cost"), "250 particles").ravel()
    rows = [
        ("Searches that reduce the error", "Most", f"{100 * np.mean(after < before):.0f}%"),
        ("Modes of the error after a search", "2, with the second at 0.3 rad", modes),
        (
            "250 particles with the search",
            "They hold the mask, with a small error",
            worst_error(effort, "LS-N-IPS", 250),
        ),
        (
            "5000 particles without it",
            "They lose it after 30 to 50 frames",
            worst_error(effort, "N-IPS", 5000),
        ),
        ("The gain from the search", "At least 10 times the efficiency", particle_ratio()),
        (
            "A particle's cost with the search, over without",
            "2 times",
            f"{searching / plain:.0f} times",
        ),
    ]
    return Table(HEADER, rows)
