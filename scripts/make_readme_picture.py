"""Make docs/demo.gif: a generated person who talks, beside the overlay of `track --face`."""

import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import av
import numpy as np
from PIL import Image
from scipy.cluster.vq import kmeans2

from headwise import Camera
from headwise.sinks.video.movie import MovieWriter
from headwise.sources.images import read_image
from headwise.synth.bust import Bust
from headwise.synth.dressing import groomed, on_shoulders
from headwise.synth.performance import Performance
from headwise.synth.renderer import Renderer, demo_portrait
from headwise.synth.trajectory import head_pose

PICTURE = Path(__file__).parent.parent / "docs/demo.gif"
CAMERA, REST_MM = Camera.from_fov(380, 300, 50), np.array([0.0, -12.0, 520.0])
SECONDS, FPS, EVERY, SEED = 6, 30, 3, 0
COLOURS, STILL_LEVELS = 64, 18


def pose_at(time_s):
    """A motion that ends as it began, so that the picture loops."""
    phase = 2 * np.pi * time_s / SECONDS
    angles_deg = 26 * np.sin(phase), 6 * np.sin(3 * phase), 5 * np.sin(2 * phase)
    return head_pose(*np.radians(angles_deg), REST_MM)


def film(clip):
    bust = groomed(Bust.from_portrait(read_image(demo_portrait())), SEED)
    renderer, performance = Renderer(bust, CAMERA, SEED), Performance(SEED)
    with closing(MovieWriter(clip)) as movie:
        for time_s in np.arange(SECONDS * FPS) / FPS:
            pose = pose_at(time_s)
            renderer.bust = on_shoulders(bust.expressing(*performance(time_s)), pose[:, :3])
            movie.write(renderer.film(pose), time_s)


def frames_of(video):
    with av.open(video) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)][::EVERY]


def without_noise(frames):
    """A pixel keeps its colour until it clearly changes, since a GIF pays for every change."""
    shown = frames[0]
    for frame in frames:
        changed = np.abs(frame - shown.astype(int)).max(2, keepdims=True) > STILL_LEVELS
        yield (shown := np.where(changed, frame, shown))


def palette_of(frames):
    """Colours chosen by k-means, which gives the skin enough and keeps the overlay's few."""
    pixels = np.random.default_rng(SEED).choice(frames.reshape(-1, 3), 30_000)
    distinct = np.unique(frames.reshape(-1, 3) // 8, axis=0) * 8 + 4
    means = kmeans2(np.vstack([pixels, distinct]).astype(float), COLOURS, minit="++", seed=SEED)[0]
    palette = Image.new("P", (1, 1))
    palette.putpalette(means.round().astype(np.uint8).tobytes())
    return palette


def main():
    with tempfile.TemporaryDirectory() as folder:
        clip, overlay = Path(folder, "clip.mp4"), Path(folder, "overlay.mp4")
        film(clip)
        track = [sys.executable, "-m", "headwise", "track", clip, "--face", "-o", overlay]
        subprocess.run(track, check=True)
        pairs = np.concatenate([frames_of(clip), frames_of(overlay)], axis=2)
    palette = palette_of(pairs[::4])
    first, *rest = (
        Image.fromarray(pair).quantize(palette=palette, dither=Image.Dither.NONE)
        for pair in without_noise(pairs)
    )
    first.save(PICTURE, append_images=rest, duration=EVERY * 1000 // FPS, loop=0, optimize=True)


if __name__ == "__main__":
    main()
