"""A whole synthetic clip: one head, its motion, and what makes it hard to track."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from headwise._errors import InputError
from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.synth.acting import RandomExpression
from headwise.synth.bust import Bust
from headwise.synth.dressing import groomed, on_shoulders
from headwise.synth.lighting import SIDE_LIGHT, SOFT_LIGHT
from headwise.synth.performance import Performance
from headwise.synth.props import PROPS
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import RandomTrajectory


class Conditions(NamedTuple):
    """Causes of error. With one seed, each can be added alone while all else stays the same."""

    props: tuple[str, ...] = ()
    side_light: bool = False
    expression: bool = False
    reshape: bool = False
    talk: bool = False
    dress: bool = False

    def check(self) -> None:
        if self.talk and self.expression:
            raise InputError("--talk and --expression both move the face. Choose one of them.")
        if unknown := [name for name in self.props if name not in PROPS]:
            raise InputError(
                f"There is no prop {unknown[0][:40]!r}. Choose from: {', '.join(PROPS)}."
            )


def shots(
    bust: Bust, camera: Camera, conditions: Conditions, seed: int, times_s: Iterable[float]
) -> Iterator[tuple[Pixels, Array]]:
    """The image and the true camera_T_head at each of these times."""
    bust = bust.reshaped(seed) if conditions.reshape else bust
    bust = bust.wearing(dict.fromkeys(conditions.props), seed)
    bust = groomed(bust, seed) if conditions.dress else bust
    renderer = Renderer(bust, camera, seed, SIDE_LIGHT if conditions.side_light else SOFT_LIGHT)
    trajectory, expression = RandomTrajectory(seed), RandomExpression(seed)
    performance = Performance(seed)
    for time_s in times_s:
        renderer.bust = bust.expressing(*performance(time_s)) if conditions.talk else bust
        if conditions.expression:
            renderer.bust = bust.displaced(expression(time_s))
        camera_T_head = trajectory(time_s)
        if conditions.dress:
            renderer.bust = on_shoulders(renderer.bust, camera_T_head[:, :3])
        yield renderer.film(camera_T_head), camera_T_head
