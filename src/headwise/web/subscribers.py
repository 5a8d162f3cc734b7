"""Pass results from the tracking thread to the open pages."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from headwise.body.result import BodyReport
from headwise.geometry.arrays import Array, Pixels
from headwise.head.estimate import Estimate
from headwise.head.model.mesh import HeadModel, mean_head
from headwise.head.pose import Report
from headwise.head.texture.baking import bake_texture
from headwise.head.texture.views import TextureViews
from headwise.web.pictures import Row, row_of, weights_of

MAX_WAITING = 200_000  # poses; a page that has taken none for an hour or two is gone
_UNWATCHED_S = 2.0  # a page that has asked for no picture for this long is hidden


@dataclass(eq=False)
class Subscriber:
    """One open page, and the rows and the picture that wait to be sent to it."""

    wake: Callable[[], object]
    rows: deque[Row] = field(default_factory=lambda: deque(maxlen=MAX_WAITING))
    wants_picture: bool = False  # it has drawn the last one
    picture: BodyReport | None = None
    pictured_s: float = -math.inf  # when it was last given one


class Publisher:
    """Hands each result to every subscriber, and does no work while there is none."""

    def __init__(self) -> None:
        self.subscribers: tuple[Subscriber, ...] = ()  # replaced whole, so it needs no lock
        self.reset()

    @property
    def watched(self) -> bool:
        """Whether any page is in view. A hidden tab stays subscribed, but draws nothing."""
        if not self.subscribers:
            return False
        since_s = time.monotonic() - _UNWATCHED_S
        return any(each.wants_picture or each.pictured_s > since_s for each in self.subscribers)

    def reset(self) -> None:
        """Drop the head's shape and texture, since someone else may be in view now."""
        self.texture_views = TextureViews()
        self.head: HeadModel = mean_head()
        self.texture: Pixels | None = None  # as it was last baked
        self.weights: list[int] | None = None  # only the latest, since only they are drawn

    def bake_texture(self) -> Pixels:
        texture = self.texture = bake_texture(self.texture_views.views())
        return texture

    def offer_for_texture(self, measured: Report) -> None:
        """It takes the face before any gain, since that is the one in the picture."""
        found = measured.found[0]
        if self.subscribers and isinstance(found, Estimate):
            face = found.expression
            self.texture_views.offer(measured.scene, found, face.weights if face else None)

    def publish(self, report: BodyReport, centred: Array | None) -> None:
        if not self.subscribers:
            return
        values, found = row_of(report.head, centred), report.head.found[0]
        self.weights = weights_of(found)
        if isinstance(found, Estimate):
            self.head = found.head
        for subscriber in self.subscribers:
            subscriber.rows.append(values)
            if subscriber.wants_picture:
                report.scene.picture.original.colours  # noqa: B018, the decoder is this thread's
                subscriber.picture, subscriber.wants_picture = report, False
                subscriber.pictured_s = time.monotonic()
            subscriber.wake()

    def wake(self) -> None:
        for subscriber in self.subscribers:
            subscriber.wake()
