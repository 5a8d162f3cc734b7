"""Fill Numba's cache, so that the tests and their subprocesses start warm. `make setup` runs this.

Most kernels compile on first use, so every method tracks a few rendered frames.
"""

import tempfile
from pathlib import Path

import puppet
from bodies import track_bodies
from helpers import cli

from headwise.pipeline.methods import NAMES
from headwise.sources.images import read_image
from headwise.synth.bust import Bust
from headwise.synth.renderer import demo_portrait


def run(*arguments):
    result = cli(*arguments)
    if result.returncode:
        raise SystemExit(result.stderr)


def main():
    print("Compiling the kernels. This takes a few minutes, after each change to src.")
    with tempfile.TemporaryDirectory() as name:
        clip = Path(name, "clip.mp4")
        run("synth", demo_portrait(), "-o", clip, "--seconds=1")
        run("track", clip, "--smooth", "-o", Path(name, "a.mp4"), "-o", Path(name, "a.glb"))
        run("track", clip, "--face")
        for method in NAMES:
            run("track", clip, "--method", method)
    images = puppet.film(Bust.from_portrait(read_image(demo_portrait())), puppet.signalling()[:8])
    for method in ("fused", "shape"):
        track_bodies(images, method)


if __name__ == "__main__":
    main()
