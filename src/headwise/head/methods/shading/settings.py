"""The tuning of the shading tracker.

Angles are in radians, and a `sigma` is a standard deviation. A cosine is that between the surface's
normal and the direction to the camera. A correlation is that of rendered and observed detail.
"""

from dataclasses import dataclass
from enum import Enum, auto
from math import inf, radians


class Search(Enum):
    """The local search of LS-N-IPS."""

    NONE = auto()  # N-IPS, which needs hundreds of particles
    TRANSLATION = auto()  # a least-squares step of the position alone
    VOTES = auto()  # the paper's votes for a rotation, and then that step
    LEAST_SQUARES = auto()  # one step of all six degrees of freedom


@dataclass(frozen=True)
class Settings:
    """All tuning of the shading tracker."""

    # Surface
    points: int = 3000  # that carry an albedo, about 5 mm apart
    controls: int = 600  # of them compared in a frame; with fewer, the pose wanders more
    skull_share: float = 0.55  # the density of points beyond the face, whose shape is a guess
    back_mm: tuple[float, float] = (80.0, 160.0)  # behind the eyes, where they thin out to none
    min_rigidity: float = 0.02  # below it, the surface is the neck's
    rigidity_power: float = 0.2  # in a point's weight; low, since even a jaw shows the rotation
    grazing_cosine: float = 0.35  # a more oblique point is not used
    depth_tolerance_mm: float = 15.0  # a point this far behind the rendered surface is hidden
    detail_floor: float = 0.02  # added to a point's albedo detail, since bare shading helps too

    # Albedo
    shaded: bool = True  # False leaves out the directed light
    textured: bool = True  # False gives every point an albedo of 1, as in the paper
    final_cosine: float = 0.7  # above it, a better view no longer replaces the albedo
    replace_cosine_gain: float = 0.2  # a view that is this much better replaces it wholly
    adaptation_s: float = 1.5  # to absorb what Lambert's law leaves out; faster drifts

    # Particles
    particles: int = 12  # the search does most of the work; one alone loses the head
    seed: int = 0
    levels: tuple[int, ...] = (2, 1, 0, 0)  # of the pyramid; the filter steps once on each
    momentum: float = 0.7  # the share of its velocity that a head keeps from frame to frame
    rotation_sigma: float = radians(2)  # of the process noise in `frame_s`
    translation_sigma_mm: float = 6.0
    frame_s: float = 1 / 30
    interval_range_s: tuple[float, float] = (0.005, 0.1)  # frames may share a time, or stall
    diffusion_share: float = 0.15  # of the process noise, added between the steps of one frame
    search: Search = Search.LEAST_SQUARES
    search_range: float = 2.0  # λ, in sigmas of the process noise

    # Likelihood
    noise_ratio: float = 2.0  # the sigma of a grey level, over the typical residual of the light
    min_noise: float = 3.0  # grey levels; the albedo fits a resting head too well
    truncation: float = 2.5  # in those sigmas; a larger residual costs no more
    power: float = 30.0  # of the paper's likelihood, which alone hardly tells particles apart

    # Failure
    min_controls: int = 30  # fewer cannot show a pose
    min_correlation: float = 0.3  # below it, the head is lost
    learn_correlation: float = 0.5  # below it, the albedo could learn a hand
    resume_correlation: float = 0.55  # a recovery needs more, since its guess may be a wall
    max_view_angle: float = radians(100)  # beyond it, no face is left to follow


# A box gives only the mean head, whose rim may lie on the backdrop and would learn it.
MANUAL_START = Settings(grazing_cosine=0.5)
# The paper's filter, search and likelihood, with what video forces.
PURE = Settings(
    search=Search.VOTES,
    particles=50,
    controls=200,
    levels=(0,),
    momentum=0.4,
    translation_sigma_mm=2.0,
    adaptation_s=inf,
    power=1.0,
    truncation=1e3,  # none, in effect
)
