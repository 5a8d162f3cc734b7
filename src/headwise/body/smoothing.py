"""Smooth a skeleton's motion with the frames before and after it, so that there is no lag.

Each joint's path is fitted with a parabola round each moment, with Gaussian weights in time. That
is a Savitzky-Golay filter for frames at any times. Unlike a mean, it keeps a gesture's full reach.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from headwise.body.methods.interface import Body
from headwise.body.model import skeleton
from headwise.body.result import BodyReport

# The weights' standard deviation in time, for each joint. The trunk moves more slowly than an arm.
_SIGMAS_S = np.array([0.15, 0.15, 0.15, 0.1, *(0.15, 0.07, 0.06, 0.15) * 2])
_REACH = 12  # frames to either side


def smoothed(reports: Iterable[BodyReport]) -> Iterator[BodyReport]:
    """Nothing is carried across a lost frame. A failure still gives the frames before it."""
    past: deque[BodyReport] = deque(maxlen=_REACH)
    coming: deque[BodyReport] = deque()

    def released(kept: int) -> Iterator[BodyReport]:
        while len(coming) > kept:
            yield coming[0]._replace(body=_fitted([*past, *coming], len(past)))
            past.append(coming.popleft())

    try:
        for report in reports:
            if report.body is None:
                yield from released(0)
                past.clear()
                yield report
            else:
                coming.append(report)
                yield from released(_REACH)
    except (Exception, KeyboardInterrupt):
        yield from released(0)
        raise
    yield from released(0)


def _fitted(window: Sequence[BodyReport], centre: int) -> Body:
    bodies = [report.body for report in window if report.body]
    times_s = np.array([report.scene.time_s for report in window])
    offsets = (times_s - times_s[centre]) / _SIGMAS_S[:, None]
    roots = np.exp(-np.square(offsets) / 4)
    powers = roots[..., None] * offsets[..., None] ** np.arange(3)
    shares = np.linalg.pinv(powers, 1e-6)[:, 0] * roots
    joints = np.einsum("jt,tjx->jx", shares, [body.joints for body in bodies])
    own = bodies[centre]
    return own._replace(joints=skeleton.with_lengths(joints, skeleton.lengths_of(own.joints)))
