"""Measure what live tracking costs."""

import time


class LoadMeter:
    """The frame rate and the whole process's use of one core, over the last second or so."""

    def __init__(self) -> None:
        self.fps = self.cpu_pct = 0.0
        self._frames, self._since_s, self._since_cpu_s = 0, 0.0, 0.0

    def add_frame(self) -> None:
        now_s, self._frames = time.monotonic(), self._frames + 1
        if self._since_s and now_s < self._since_s + 1:
            return
        cpu_s, elapsed_s = time.process_time(), now_s - self._since_s
        if self._since_s:
            self.fps = self._frames / elapsed_s
            self.cpu_pct = 100 * (cpu_s - self._since_cpu_s) / elapsed_s
        self._frames, self._since_s, self._since_cpu_s = 0, now_s, cpu_s
