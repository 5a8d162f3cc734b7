"""The tracking methods by name. Each is imported when it is asked for, to keep the launch short."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from headwise._errors import InputError
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Box, Found, Method, Scene

if TYPE_CHECKING:
    from headwise.pipeline.first_start import FirstStart

FindHeads = Callable[[Scene], Sequence[Found]]  # from each scene to what is found of each head
CHOICE_S = 2.0  # for which a face is sought at a chosen pixel
_CHOICE_REACH = 0.25  # from that pixel to the eyes, as a share of the picture's shorter side


@runtime_checkable
class Rewindable(Protocol):
    """A method that can track a video again, with what it has learned from it."""

    def rewind(self) -> None: ...


@runtime_checkable
class Controllable(Protocol):
    """A method that can start afresh, and be told whom to follow. All named ones can."""

    def reset(self) -> None: ...

    def choose(self, u: float, v: float) -> None: ...


class _SingleHead:
    """A paper's method, which forgets or changes its head by being built again."""

    def __init__(
        self, build: Callable[[ManualStart | None], Method], manual_start: ManualStart | None
    ) -> None:
        self._build, self._manual_start = build, manual_start
        self.reset()

    def reset(self) -> None:
        self._method = self._build(self._manual_start)
        self._chosen: tuple[float, float] | None = None  # until a head is found there
        self._time_s = self._chosen_s = 0.0

    def choose(self, u: float, v: float) -> None:
        self._method, self._chosen, self._chosen_s = self._build(None), (u, v), self._time_s

    def __call__(self, scene: Scene) -> list[Found]:
        self._time_s = scene.time_s
        if self._chosen:
            (u, v), reach = (
                self._chosen,
                _CHOICE_REACH * min(scene.camera.width, scene.camera.height),
            )
            scene = scene._replace(region=Box(u - reach, v - reach, u + reach, v + reach))
        found = self._method.update(scene)
        if found or scene.time_s > self._chosen_s + CHOICE_S:
            self._chosen = None
        return [found]


def _mesh(manual_start: ManualStart | None) -> Method:
    from headwise.head.methods.mesh.tracker import MeshFollower
    from headwise.head.methods.reinitialising import ReinitialisingTracker, warm_up

    warm_up(MeshFollower)
    return ReinitialisingTracker(MeshFollower, manual_start)


def _klt(manual_start: ManualStart | None) -> Method:
    from headwise.head.methods.klt.tracker import KltFollower
    from headwise.head.methods.reinitialising import ReinitialisingTracker, warm_up

    warm_up(KltFollower)
    return ReinitialisingTracker(partial(KltFollower, manual_start=manual_start), manual_start)


def _ellipse(manual_start: ManualStart | None) -> Method:
    from headwise.head.methods.ellipse.tracker import EllipseTracker

    return EllipseTracker(manual_start)


def _ellipse_pure(manual_start: ManualStart | None) -> Method:
    from headwise.head.methods.ellipse.pure import PureEllipseTracker

    return PureEllipseTracker(manual_start)


def _shading(manual_start: ManualStart | None, pure: bool = False) -> Method:
    from headwise.head.methods.reinitialising import ReinitialisingTracker, warm_up
    from headwise.head.methods.shading.settings import MANUAL_START, PURE, Settings
    from headwise.head.methods.shading.tracker import ShadingFollower

    settings = PURE if pure else MANUAL_START if manual_start else Settings()
    warm_up(ShadingFollower, settings)
    return ReinitialisingTracker(partial(ShadingFollower, settings=settings), manual_start)


_FROM_PAPERS: dict[str, Callable[[ManualStart | None], Method]] = {
    "mesh": _mesh,
    "klt": _klt,
    "ellipse": _ellipse,
    "shading": _shading,
    "ellipse-pure": _ellipse_pure,
    "shading-pure": partial(_shading, pure=True),
}
NAMES = ("fused", *_FROM_PAPERS)
MAX_HEADS = 32


def check_method(name: object) -> None:
    if not isinstance(name, str) or name not in NAMES:
        shown = name[:40] if isinstance(name, str) else name
        raise InputError(f"There is no method {shown!r}. Choose from: {', '.join(NAMES)}.")


def method_named(
    name: str,
    manual_start: ManualStart | None,
    heads: int,
    *,
    gallery: bool = False,
    face: bool = False,
    first_start: "FirstStart | None" = None,
) -> FindHeads:
    check_method(name)
    if isinstance(heads, bool) or not (isinstance(heads, Integral) and 1 <= heads <= MAX_HEADS):
        raise InputError(f"The number of heads must be 1 to {MAX_HEADS}, not {heads!r}.")
    if manual_start and manual_start.points is not None and name != "klt":
        raise InputError(f"Start points are for the method klt, not {name}.")
    if name == "fused":
        from headwise.head.methods.fused.tracker import FusedTracker

        build = partial(FusedTracker, int(heads), gallery=gallery, manual_start=manual_start)
        plain = heads == 1 and not (gallery or manual_start)
        return first_start.tracker(build, face=face, plain=plain) if first_start else build()
    if heads > 1:
        raise InputError(f"The method {name} follows one head. Use fused for several.")
    return _SingleHead(_FROM_PAPERS[name], manual_start)
