"""Count a run's frames."""

from collections import Counter
from dataclasses import dataclass, field

from headwise.head.pose import State
from headwise.sinks.outputs import Reported


@dataclass
class FrameCounter:
    """How many frames a run has had in each state, and the time that they span."""

    states: Counter[State] = field(default_factory=Counter)
    first_s: float = 0.0
    last_s: float = 0.0

    def add(self, report: Reported) -> None:
        self.last_s = report.scene.time_s
        self.first_s = self.first_s if self.frames else self.last_s
        self.states[report.state] += 1

    @property
    def frames(self) -> int:
        return self.states.total()

    def pct(self, state: State) -> float:
        return 100 * self.states[state] / self.frames

    @property
    def duration_s(self) -> float:
        """The last frame lasts as long as the others; a lone frame has no duration."""
        return (self.last_s - self.first_s) * self.frames / max(self.frames - 1, 1)
