"""The cases of Birchfield's section 4 as footage, for the tests and the manual's table."""

from typing import NamedTuple

import cv2
import numpy as np
from helpers import CAMERA, posed, track_images

from headwise.geometry import rigid
from headwise.head.model.mesh import CENTRE_MM

FAR = np.array([0, 0, 900.0])
STEPS = np.linspace(0, 1, 40)
WALK = np.array([200.0, 0, 0])  # over a head's width, so that a frozen tracker fails


class Footage(NamedTuple):
    """Images, the head's true centre in each, and a start box if no network could find a face."""

    images: list
    centres: list
    start_box: tuple | None = None

    def track(self, method):
        return track_images(self.images, method=method, start_box=self.start_box)


def centre(truth):
    return CAMERA.project(rigid.transform(truth, np.array(CENTRE_MM)))


def filmed(renderer, truths):
    """A truth of None shows the empty room."""
    centres = [np.full(2, np.nan) if truth is None else centre(truth) for truth in truths]
    return Footage(list(map(renderer.film, truths)), centres)


def full_turn(renderer):
    return filmed(renderer, [posed(360 * s, at=FAR + s * WALK) for s in STEPS])


def tilt(renderer):
    return filmed(renderer, [posed(0, 0, 45 * s, at=FAR + s * WALK) for s in STEPS])


def approach(renderer):
    """The distance halves."""
    return filmed(renderer, [posed(at=(0, 0, 1300 * 0.5**s)) for s in STEPS])


def passing_arm(renderer):
    footage = filmed(renderer, [posed(at=FAR)] * len(STEPS))
    for image, x in zip(footage.images[5:], range(170, 400, 5), strict=False):
        cv2.line(image, (x, 0), (x - 40, 360), (60, 110, 160), 22)
    return footage


def fast_pan(renderer):
    scene = np.pad(renderer.film(posed(at=FAR)), ((0, 0), (600, 600), (0, 0)), "edge")
    shifts = np.cumsum([0, 0, 6, 13, 20, 26, 32, 36, 36, 36])  # the search spans about ±26
    images = [scene[:, 720 - shift : 1200 - shift] for shift in shifts]
    return Footage(images, [centre(posed(at=FAR)) + np.array([shift - 120, 0]) for shift in shifts])


def return_nearby(renderer):
    """The head vanishes, then walks in from the side and on past the place where it was."""
    walk = [posed(at=FAR + s * WALK) for s in np.linspace(-3, 1, 80)]
    return filmed(renderer, [posed(at=FAR)] * 10 + [None] * 20 + walk)


def return_elsewhere(renderer):
    return filmed(
        renderer, [posed(at=FAR - WALK)] * 5 + [None] * 5 + [posed(at=FAR + 2 * WALK)] * 50
    )


def bald_in_clutter(seed):
    random, room = np.random.default_rng(seed), np.full((240, 320, 3), 152, np.uint8)  # as the skin
    for x, y, level in random.integers(-20, 320, (30, 3)).tolist():
        cv2.rectangle(room, (x, y), (x + 45, y + 55), [70 + level // 2] * 3, -1)
    centres = [(70 + 4 * k, 120) for k in range(45)]
    images = [
        cv2.ellipse(room.copy(), at, (26, 32), 0, 0, 360, (190, 140, 115), -1) for at in centres
    ]
    return Footage(images, centres, start_box=(45, 98, 50, 60))
