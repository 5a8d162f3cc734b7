"""What the search for a body costs `headwise follow`, in pictures with and without a person."""

import time
from itertools import cycle, islice

import numpy as np

from benchmarks.clips import portrait_bust, read_frames, video_named
from benchmarks.tables import Table
from headwise.follow.person.fallback import PersonFallback
from headwise.geometry.camera import Camera
from headwise.imaging.picture import Picture
from headwise.pipeline.heads import HeadPipeline
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import RandomTrajectory

FPS = 30
EMPTY, FROM_BEHIND = slice(0, 55), slice(60, 195)  # frames of `walk-in`, which has 10 a second


def each_frame_ms(images, extend):
    pipeline, spent = HeadPipeline.from_options(extend=extend), []
    for frame, image in enumerate(images):
        picture, start = Picture(image), time.process_time()
        pipeline.process(picture, frame / FPS)
        spent.append(1000 * (time.process_time() - start))
    return spent


def costs(effort):
    video, count = read_frames(video_named("walk-in"), FROM_BEHIND.stop)[0], effort.pick(1800, 30)
    room = list(islice(cycle([*video[EMPTY], *video[EMPTY][::-1]]), count))
    renderer, path = (
        Renderer(portrait_bust(), Camera.from_fov(640, 480, 60), 0),
        RandomTrajectory(0),
    )
    face = [renderer.film(path(frame / FPS)) for frame in range(effort.pick(300, 30))]
    pictures = {
        "An empty room, for a minute": lambda: room,
        "Its first 5 s": lambda: room[: 5 * FPS],
        "An empty room, in an endless pan": lambda: (
            np.roll(image, 3 * frame, axis=1) for frame, image in enumerate(room)
        ),
        "A person from behind": lambda: (image for image in video[FROM_BEHIND] for _ in range(3)),
        "A face": lambda: face,
    }
    each_frame_ms([*face[:5], *video[-30:]], PersonFallback)  # loads every network
    rows = []
    for label, images in pictures.items():
        rounds = [
            [np.mean(each_frame_ms(images(), extend)) for extend in (None, PersonFallback)]
            for _ in range(effort.pick(3, 1))
        ]
        rows.append([label, *(f"{ms:.2f}" for ms in np.median(rounds, axis=0))])
    return Table(["CPU ms for a frame", "`fused` alone", "With the search for a body"], rows)
