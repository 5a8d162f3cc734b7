"""The tuning of the KLT tracker.

Angles are in radians, and a `sigma` is a standard deviation. A sample is one pixel of the image
pyramid, about 2.4 mm on the face. A point is confirmed when it matches its template and lies where
the pose puts it. A share is of the points in use.
"""

from dataclasses import dataclass, field
from math import radians

from headwise.imaging.flow import FlowSettings


@dataclass(frozen=True)
class Settings:
    """All tuning of the KLT tracker."""

    # Points
    points: int = 32  # followed at a time
    point_spacing: float = 5.0  # samples, so that patches hardly overlap
    spare_corners: int = 16  # more than are wanted, so that the best placed can be chosen
    min_corner_share: float = 0.02  # of the strongest corner's strength; weaker ones are noise
    new_cosine: float = 0.6  # of the angle to the camera, the least for a new point
    grazing_cosine: float = 0.25  # a more oblique point is not used
    template_angle: float = radians(35)  # from its template's view, beyond which it is replaced
    max_template_angle: float = radians(55)  # the limit when too few points are left
    suspension_s: float = 0.3  # for which a point is not used after it failed to match
    replenish_s: float = 0.06  # between searches for new points
    replenish_below: float = 0.75  # of `points`; no search is made while more are in use
    replenish_share: float = 0.6  # confirmed; with fewer, new points could be an occluder's
    max_points: int = 400  # remembered; then the newest are overwritten

    # Measurements
    flow: FlowSettings = field(default_factory=FlowSettings)
    min_correlation: float = 0.7  # of a match, by flow or with the template
    sigma: float = 0.3  # samples, of a confirmed point
    flow_sigma: float = 0.8  # samples, of one that only the flow has followed
    slant_sigma_mm: float = 5.0  # of the depth of a point on a slope of 45°
    cauchy_scale: float = 3.0  # a squared residual, in σ², that halves a point's weight
    gate: float = 4.0  # a residual, in σ, that rejects it
    remeasure_share: float = 0.75  # with fewer confirmed, they are sought again from the new pose

    # Filter
    rotation_acceleration: float = 10.0  # rad/s^1.5 about the neck
    translation_acceleration: float = 500.0  # mm/s^1.5
    interval_range_s: tuple[float, float] = (1e-3, 0.2)  # frames may share a time, or stall
    focal_sigma_share: float = 0.03  # the prior sigma of an unknown focal length, over its value

    # Failure
    min_usable_share: float = 1 / 3  # of `points`; with fewer, suspended points are used too
    min_inlier_share: float = 1 / 3  # with fewer, the head is lost
    min_confirmed_share: float = 1 / 4  # with fewer, only the flow carries the head
    unconfirmed_s: float = 0.3  # how long it may do so, since flow drifts
    confirmed_weight: float = 0.7  # of the confirmed share in the confidence; the rest is inliers'
    max_view_angle: float = radians(100)  # beyond it, no face is left to follow

    # Recovery
    resume_interval_s: float = 0.1  # a guess is as uncertain as a prediction over this time
    resume_passes: int = 6  # of match and update, since a guess may be several samples off
    resume_inlier_share: float = 0.6  # of `points`; high, since the guess may be a wall
