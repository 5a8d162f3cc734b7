"""The tuning of the face's measurements.

Lengths are on the face. A time in seconds is a time constant, unless it says otherwise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RestSettings:
    """How a resting value is learned."""

    tolerance: float  # in the value's units: smaller residuals are averaged, larger ones voted on
    quantile: float = 0.5
    memory_s: float = 60.0  # long, so that a held expression stays one
    stiffness: float = 1.5  # samples' worth of belief that the value does not depend on the view


@dataclass(frozen=True)
class MouthSettings:
    """Weights are those of the head model's shapes."""

    rest: RestSettings = RestSettings(tolerance=0.03)
    jaw_quantile: float = 0.25  # a talker's jaw is open more often than shut
    correction_s: float = 0.12  # with which the network's weights replace the flow's
    flow_gain: float = 0.6  # the network follows about this share of a movement
    main_cost: float = 0.04  # the smallest weight of a main shape that shows
    minor_cost: float = 0.1  # the other shapes resemble the main ones, so they must be clearer


@dataclass(frozen=True)
class BrowSettings:
    """Heights are above the brows' resting place."""

    rest: RestSettings = RestSettings(tolerance=0.3, stiffness=0.05)
    noise_mm: float = 0.2  # smaller steps are damped, or they would add up to a drift
    noise_mm_per_deg: float = 0.15  # more, for the parallax of a turn
    correction_s: float = 1.3  # slow, because the network barely sees a small lift
    network_noise_mm: float = 1.5
    faded_s: float = 1.5  # for which a height that the correction took away is remembered
    dead_zone_mm: float = 0.3
    raised_mm: float = 8.0  # for a weight of 1, as in the head model
    lowered_mm: float = 5.0


@dataclass(frozen=True)
class EyeSettings:
    """An eye's openness is its iris's contrast over that at rest. Its gap is the network's."""

    rest: RestSettings = RestSettings(tolerance=0.05, memory_s=2.0, stiffness=0.1)  # light changes
    gap_rest: RestSettings = RestSettings(tolerance=0.3, quantile=0.7)
    usual_gap_mm: float = 8.0  # between the lids, before this person's is known
    shut_gaps: tuple[float, float] = (0.8, 0.6)  # shares of it; the network's lids never meet
    open: float = 0.74  # the openness at which a blink begins
    shut: float = 0.42
    shut_weight: float = 0.03  # of a shut eye in learning the rest, so that it can stay shut
    smiling: float = 0.65  # the openness of an eye above a full smile
    wink: tuple[float, float] = (0.15, 0.5)  # differences in openness: noise, and surely a wink
    gaze_s: tuple[float, float] = (0.03, 0.05)  # smoothing of yaw and pitch
    ahead_s: float = 60.0  # the mean gaze over this time is straight ahead


@dataclass(frozen=True)
class Settings:
    """All tuning of a face's reader."""

    mouth: MouthSettings = MouthSettings()
    brows: BrowSettings = BrowSettings()
    eyes: EyeSettings = EyeSettings()
    network_interval_s: float = 0.09  # at least; every third frame of 30 a second
    max_flow_s: float = 0.11  # over a longer time between frames, a patch is lost
    max_light_ratio: float = 1.4  # between two frames; more is a lamp switched on or off
    landmarks_s: float = 0.1  # smoothing of the network's points
    relax_s: float = 0.15  # with which a hidden part returns to neutral
    min_range: float = 0.7  # no person's largest weight is taken to be smaller
    range_s: float = 60.0  # with which a larger one is forgotten
