"""What single parts give `shading` and `mesh`, on the evaluation clips."""

from dataclasses import replace
from functools import partial

from benchmarks.accuracy.scores import score
from benchmarks.clips import source_frames, video_named
from benchmarks.tables import Table
from headwise.head.methods.mesh import settings as mesh
from headwise.head.methods.mesh.tracker import MeshFollower
from headwise.head.methods.reinitialising import ReinitialisingTracker
from headwise.head.methods.shading.settings import PURE, Search, Settings
from headwise.head.methods.shading.tracker import ShadingFollower
from headwise.pipeline.camera_setup import CameraSetup
from headwise.pipeline.heads import HeadPipeline

SHADING_CLIPS = ("light", "avatar", "natural", "biwi19")
SHADING = {
    "The defaults": Settings(),
    "Another random seed": Settings(seed=1),
    "No shading: the albedo in even light": Settings(shaded=False),
    "One particle": Settings(particles=1),
    "No local search": Settings(search=Search.NONE),
    "No local search, 100 particles, not tuned again": Settings(search=Search.NONE, particles=100),
}
SHADING_PURE = {
    "`shading-pure`": PURE,
    "With the paper's 250 particles": replace(PURE, particles=250),
    "Without the votes for a rotation": replace(PURE, search=Search.TRANSLATION),
    "With the likelihood to the power 5": replace(PURE, power=5.0),
    "With one albedo for the whole face": replace(PURE, textured=False),
}
MESH_CLIPS = ("avatar", "natural", "profile", "biwi19", "chat", "glasses", "headphones")
MESH = {
    "Learned: the default": mesh.Settings(),
    "Fixed on the head model": mesh.Settings(depth_sigma_ratio=0.0),
}


def cell(video, frames, follower):
    method = ReinitialisingTracker(follower, None)
    pipeline = HeadPipeline(CameraSetup(), lambda scene: [method.update(scene)], steadiness=0.0)
    found = score(video, [pipeline.process(*frame).poses[0] for frame in frames])
    return f"{found['rotation_deg']:.2f} ({found['tracked_pct']:.0f})"


def column(name, follower, variants):
    video = video_named(name)
    frames = source_frames(video)
    return [cell(video, frames, partial(follower, settings=each)) for each in variants.values()]


def table(effort, follower, variants, clips):
    names = effort.pick(clips, clips[:1])
    columns = effort.map(partial(column, follower=follower, variants=variants), names)
    header = ["Mean error, ° (frames tracked, %)", *(f"`{name}`" for name in names)]
    return Table(header, list(zip(variants, *columns, strict=True)))


def shading(effort):
    return table(effort, ShadingFollower, SHADING, SHADING_CLIPS)


def shading_pure(effort):
    return table(effort, ShadingFollower, SHADING_PURE, SHADING_CLIPS)


def mesh_depths(effort):
    return table(effort, MeshFollower, MESH, MESH_CLIPS)
