"""The mouth's weights: a complementary filter of flow and landmarks, and then a sparse fit.

Flow is prompt and precise but drifts. The network's landmarks are noisy and late, but do not drift.
"""

import numpy as np

from headwise.estimation.lasso import non_negative_lasso
from headwise.geometry.arrays import Array
from headwise.head.expression.mouth_flow import weight_steps
from headwise.head.expression.mouth_shapes import MAIN, MINOR, NAMES, mouth_shapes
from headwise.head.expression.rest import Rest
from headwise.head.expression.settings import MouthSettings
from headwise.head.expression.signals import gain
from headwise.head.expression.view import FaceView

# Mouths differ so much in width and fullness that only these can be told in a stranger's face.
_TOLD_AT_ONCE = [name.startswith(("jawOpen", "mouthSmile")) for name in NAMES]
_GUESS_WEIGHT = 2.0


class Mouth:
    """One person's mouth."""

    def __init__(self, settings: MouthSettings) -> None:
        self._settings, self._shapes = settings, mouth_shapes()
        self._rest = Rest(len(NAMES), settings.rest)
        self._rest.quantiles[NAMES.index("jawOpen")] = settings.jaw_quantile
        costs = [settings.main_cost] * len(MAIN) + [settings.minor_cost] * len(MINOR)
        self._costs = self._shapes.norms * costs
        self._channels = np.zeros(len(NAMES))  # less their resting values

    def predict(self, previous: FaceView, view: FaceView, points: Array) -> None:
        """Add the flow between two frames."""
        steps = self._settings.flow_gain * weight_steps(previous, view, points)
        self._channels += self._shapes.mixing[:, : len(MAIN)] @ steps

    def correct(self, view: FaceView, seen: Array, neutral: Array, elapsed_s: float) -> None:
        """Update with the network's landmarks. `neutral` is a guess at them at rest."""
        channels = self._shapes.filters @ seen.ravel()
        if self._rest.known:
            self._rest.add(view.direction, channels, elapsed_s)
        else:
            guess = np.where(_TOLD_AT_ONCE, self._shapes.filters @ neutral.ravel(), channels)
            self._rest.restart(view.direction, guess, _GUESS_WEIGHT)
        innovation = channels - self._rest.at(view.direction) - self._channels
        self._channels += gain(elapsed_s, self._settings.correction_s) * innovation

    def rest(self, view: FaceView, seen: Array) -> None:
        self._rest.restart(view.direction, self._shapes.filters @ seen.ravel())
        self.relax(1.0)

    def relax(self, share: float) -> None:
        self._channels *= 1 - share

    def weights(self) -> Array:
        """In the order of `NAMES`."""
        rhs = self._shapes.unmixing @ self._channels
        return non_negative_lasso(self._shapes.gram, rhs, self._costs)
