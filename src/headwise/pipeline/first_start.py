"""Shorten a first run's wait, by compiling the default tracker's kernels on several cores.

Each job is a function that runs a group of kernels once. Another process calls it, which fills the
cache, and this process then only loads the result. If that process fails, this one compiles.
"""

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from headwise._compiled import can_cache, runs_without_compiling
from headwise.head.detection import landmark_pose
from headwise.head.estimate import Found, Scene
from headwise.head.filtering import pose_filter
from headwise.head.methods.fused.tracker import FusedTracker
from headwise.head.methods.fused.warm_up import JOBS
from headwise.head.methods.network import NetworkTracker
from headwise.imaging import yuv
from headwise.pipeline.progress import Progress

Job = Callable[[], None]
_MAX_WORKERS = 4  # each takes some hundreds of megabytes


class FirstStart(NamedTuple):
    """How a command wants to spend the time in which kernels compile."""

    progress: Progress
    live: bool = False  # frames will not wait, so the networks stand in

    def tracker(
        self, build: Callable[[], FusedTracker], *, face: bool, plain: bool
    ) -> Callable[[Scene], Sequence[Found]]:
        """The default tracker. A `plain` one follows one head, which nobody has chosen."""
        stands_in = self.live and plain
        jobs: list[Job] = list(JOBS)
        if not stands_in:  # else this process needs them at once, and compiles them itself
            jobs += [*_face_jobs(face), yuv.warm_up, landmark_pose.warm_up, pose_filter.warm_up]
        jobs = [job for job in jobs if not runs_without_compiling(job)]
        if not jobs or not can_cache():
            return build()
        if stands_in:
            return _StandIn(build, _Workers(jobs, _cores() - 1))
        if _cores() > 1:
            for _ in self.progress("Compiling", _Workers(jobs, _cores()).finished(), len(jobs)):
                pass
        return build()


def _face_jobs(wanted: bool) -> list[Job]:
    if not wanted:
        return []
    from headwise.head.expression.warm_up import warm_up  # heads alone need not load it

    return [warm_up]


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class _Workers:
    """Runs each job in a process of its own, a few at a time. None outlives this process."""

    def __init__(self, jobs: Sequence[Job], count: int) -> None:
        self._waiting, self._ended, self._total = SimpleQueue[Job](), SimpleQueue[Job](), len(jobs)
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock, self._stopped = threading.Lock(), False
        for job in jobs:
            self._waiting.put(job)
        atexit.register(self._stop)
        for _ in range(min(max(count, 1), _MAX_WORKERS)):
            threading.Thread(target=self._work, daemon=True).start()

    @property
    def done(self) -> bool:
        return self._ended.qsize() == self._total

    def finished(self) -> Iterator[Job]:
        for _ in range(self._total):
            yield self._ended.get()

    def _work(self) -> None:
        with suppress(Empty):
            while True:
                job = self._waiting.get_nowait()
                with suppress(OSError):
                    self._run(job)
                self._ended.put(job)

    def _run(self, job: Job) -> None:
        # The compiler makes millions of objects that all stay alive, so collecting only takes time.
        code = f"import gc; gc.disable(); import {job.__module__} as it; it.{job.__name__}()"
        quiet = subprocess.DEVNULL
        with self._lock:
            if self._stopped:
                return
            command = [sys.executable, "-P", "-c", code]  # -P: no module from the working folder
            process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            self._processes.append(process)
        process.wait()

    def _stop(self) -> None:
        with self._lock:
            self._stopped = True
            for process in self._processes:
                process.kill()


class _StandIn:
    """Gives the networks' poses until the workers are done, and then the tracker's."""

    def __init__(self, build: Callable[[], FusedTracker], workers: _Workers) -> None:
        self._build, self._workers = build, workers
        self.reset()

    def reset(self) -> None:
        self._tracker: NetworkTracker | FusedTracker = NetworkTracker()

    def choose(self, u: float, v: float) -> None:
        self._tracker.choose(u, v)

    def __call__(self, scene: Scene) -> Sequence[Found]:
        if isinstance(self._tracker, NetworkTracker) and self._workers.done:
            chosen, self._tracker = self._tracker.chosen, self._build()
            if chosen:
                self.choose(*chosen)
        return self._tracker(scene)
