"""What a tracked frame costs, by counts, which unlike times are the same on every machine."""

import cProfile
import pstats
import subprocess
import sys

import numpy as np
import pytest
from helpers import posed
from numba.core.dispatcher import Dispatcher

import headwise
from headwise.networks.runtime import Network
from headwise.synth.renderer import Renderer

FRAMES = 600


def place_of(function):
    code = function.__code__
    return code.co_filename, code.co_firstlineno, code.co_name


@pytest.fixture(scope="module")
def calls(bust):
    """Calls a frame by function, in twenty seconds of a motion that the map has already seen."""
    renderer = Renderer(bust, headwise.Camera.from_fov(320, 240), 0)
    swing = [renderer.film(posed(20 * np.sin(t))) for t in np.linspace(0, 2 * np.pi, 60, False)]
    tracker, profile = headwise.Tracker(), cProfile.Profile()
    for frame in range(120 + FRAMES):
        if frame == 120:
            profile.enable()
        assert tracker.update(swing[frame % 60], frame / 30).state == "tracking"
    profile.disable()
    return {place: each[1] / FRAMES for place, each in pstats.Stats(profile).stats.items()}


def test_a_well_matched_head_needs_a_network_only_every_few_seconds(calls):
    assert 0 < 30 * calls[place_of(Network.__call__)] < 0.4


def test_python_calls_few_kernels(calls):
    modules = [module for name, module in sys.modules.items() if name.startswith("headwise.")]
    values = [value for module in modules for value in vars(module).values()]
    kernels = {place_of(value.py_func) for value in values if isinstance(value, Dispatcher)}
    assert 5 < sum(calls.get(place, 0) for place in kernels) < 13


def test_a_warm_start_loads_neither_numbas_compiler_nor_scipys_linear_algebra(clip):
    track = "import sys, headwise; list(headwise.track(sys.argv[1])); print(*sys.modules)"
    for _ in range(2):  # the first may have to compile
        modules = subprocess.check_output([sys.executable, "-c", track, clip], text=True).split()
    assert "numba.core.runtime" in modules
    assert not {"numba.np.arraymath", "scipy.linalg"} & set(modules)
