"""Every measured table of the manual: its name, and the function that measures it."""

from importlib import import_module
from typing import NamedTuple

from benchmarks.effort import Effort
from benchmarks.tables import Table


class Benchmark(NamedTuple):
    """The function is imported only when it runs, so that `--list` is instant."""

    function: str  # below this package, as module:name
    clips: bool = False  # it needs the evaluation clips
    timed: bool = False  # it needs an otherwise idle computer

    def load(self):
        module, name = self.function.split(":")
        return getattr(import_module(f"benchmarks.{module}"), name)

    def measure(self, effort: Effort) -> Table:
        return self.load()(effort)


BENCHMARKS = {
    "people": Benchmark("accuracy.heads:people", clips=True),
    "face": Benchmark("accuracy.faces:face", clips=True),
    "lenses": Benchmark("accuracy.lenses:lenses", clips=True),
    "accuracy": Benchmark("accuracy.heads:beside_the_peers", clips=True),
    "steadiness": Benchmark("accuracy.heads:steadiness", clips=True),
    "methods": Benchmark("accuracy.heads:methods", clips=True),
    "on-the-head": Benchmark("accuracy.heads:on_the_head", clips=True),
    "hard-conditions": Benchmark("accuracy.hard_conditions:by_condition", clips=True),
    "confidence": Benchmark("accuracy.hard_conditions:by_confidence", clips=True),
    "drift": Benchmark("accuracy.drift:drift", clips=True),
    "ablation": Benchmark("accuracy.ablation:ablation", clips=True),
    "agreement": Benchmark("peers.agreement:agreement", clips=True),
    "bodies": Benchmark("accuracy.upper_body:errors", clips=True),
    "body-gestures": Benchmark("accuracy.upper_body:real_gestures", clips=True),
    "body-close": Benchmark("accuracy.upper_body:close_views", clips=True),
    "rig-calibration": Benchmark("accuracy.four_cameras:focal_lengths", clips=True),
    "rig-bodies": Benchmark("accuracy.four_cameras:bodies", clips=True),
    "follow-simulated": Benchmark("accuracy.following:simulated"),
    "follow-live": Benchmark("accuracy.following:live", timed=True),
    "follow-cost": Benchmark("cost.person_search:costs", clips=True, timed=True),
    "speed": Benchmark("cost.speed:beside_the_peers", timed=True),
    "face-agreement": Benchmark("peers.faces:face_agreement", clips=True),
    "face-speed": Benchmark("cost.speed:faces", clips=True, timed=True),
    "method-speed": Benchmark("cost.speed:methods", timed=True),
    "load": Benchmark("cost.speed:load", clips=True, timed=True),
    "body-speed": Benchmark("cost.speed:bodies", clips=True, timed=True),
    "live-cost": Benchmark("cost.whole_process:live", timed=True),
    "file-cost": Benchmark("cost.whole_process:files", timed=True),
    "latency": Benchmark("cost.latency:latency", clips=True, timed=True),
    "footprint": Benchmark("cost.footprint:footprint", timed=True),
    "batch": Benchmark("cost.batching:batching", clips=True, timed=True),
    "vectors": Benchmark("cost.vectors:vectors"),
    "gltf-size": Benchmark("cost.gltf_size:sizes", clips=True),
    "sfm-convergence": Benchmark("papers.convergence:rates"),
    "sfm-time": Benchmark("papers.convergence:times"),
    "sfm-new-points": Benchmark("papers.new_points:ways"),
    "mesh-hand": Benchmark("papers.passing_hand:covariances"),
    "mesh-results": Benchmark("papers.results:strom"),
    "ellipse-results": Benchmark("papers.ellipse_cases:results"),
    "klt-points": Benchmark("papers.calibration_run:by_points"),
    "klt-focal": Benchmark("papers.calibration_run:focal_length"),
    "mesh-depths": Benchmark("papers.on_video:mesh_depths", clips=True),
    "shading-video": Benchmark("papers.on_video:shading", clips=True),
    "shading-pure": Benchmark("papers.on_video:shading_pure", clips=True),
    "shading-search": Benchmark("papers.local_search:medians"),
    "shading-histogram": Benchmark("papers.local_search:histogram"),
    "shading-particles": Benchmark("papers.particle_counts:errors"),
    "shading-cost": Benchmark("papers.particle_counts:costs", timed=True),
    "shading-results": Benchmark("papers.results:torma"),
    "shape-clusters": Benchmark("papers.body_study:clusters_and_samples", clips=True),
    "shape-tolerances": Benchmark("papers.body_study:tolerances", clips=True),
    "shape-departures": Benchmark("papers.body_study:departures", clips=True),
    "shape-results": Benchmark("papers.body_study:results", clips=True),
    "platforms": Benchmark("platforms:wheels"),
    "headline": Benchmark("headline:headline"),
}
