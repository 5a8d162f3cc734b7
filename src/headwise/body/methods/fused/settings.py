"""The tuning of the default body tracker.

A `sigma` is a standard deviation. A step is 1/30 s, whatever the frame rate.
"""

import math
from dataclasses import dataclass

STEPS_PER_S = 30


@dataclass(frozen=True)
class Settings:
    """All tuning of the default body tracker."""

    # When the pose network runs
    mean_interval_s: float = 0.25  # the least on average, which bounds the cost
    burst: float = 8.0  # runs that quiet times can save up for a fast gesture
    first_burst: float = 3.0  # of those, how many there are at the start
    min_interval_s: float = 0.06  # while those are spent
    max_interval_s: float = 0.8  # even if the flow is certain, since it drifts
    hidden_interval_s: float = 0.3  # the most while a hand is hidden: no flow shows its return
    due_sigma_mm: float = 28.0  # a run is due when the flow of some joint is this uncertain
    urgent_sigma_mm: float = 40.0  # and the saved runs are spent when it is this uncertain

    # Finding a person
    search_interval_s: float = 0.5  # between runs of the detector while nobody is seen
    faceless_odds: float = 1.0  # log-odds that it needs where the head's tracker sees nobody
    search_side_mm: float = 1500.0  # of the region in which a known head's body is sought
    close_up_mm: float = 40.0  # by which the neck is below the picture, if no body is sought
    same_head_mm: float = 150.0  # a tracked head this near to the body's replaces it
    other_head_mm: float = 300.0  # one this far from it is somebody else's

    # The network's errors
    joint_sigma_mm: float = 14.0  # across the line of sight
    hidden_sigma_mm: float = 150.0  # the same, for a joint that it cannot see
    outside_trust: float = 0.8  # in a joint beyond the picture's edge, on a limb that shows
    rest_sigma_mm: float = 50.0  # of a limb out of view, from hanging at rest
    depth_sigma_mm: float = 150.0  # between the trunk's corners; a bias, which no averaging removes
    slant_sigma: float = 0.45  # of the sine of an arm bone's slant towards the camera
    slant_biases: tuple[float, float] = (0.35, 0.1)  # upper arm, forearm: it leans them forwards
    hip_share: float = 0.85  # it marks the hips at the skin; the joints are this far out
    shoulder_drop: float = 0.05  # it marks a shoulder's top; the joint is this far towards the hips
    min_visibility: float = 0.5  # of a shoulder or the head; with less, nobody is there
    unseen_visibility: float = 0.3  # below it, the network only invents a limb

    # The flow
    flow_iterations: int = 8  # the most of Gauss-Newton, on each level
    flow_momentum: float = 0.5  # the share of a velocity in the image that lasts one step
    flow_noise: float = 25.0  # grey levels; high, since neighbouring samples err alike
    flow_cauchy_scale: float = 16.0  # grey levels of mismatch that halve a sample's weight
    flow_reach_mm: float = 25.0  # the sigma of a joint's unforeseen move in a step
    slip_share: float = 0.25  # its sigma, over the distance that a joint has moved
    mismatch_sigma_mm: float = 36.0  # added in each step in which a limb does not match
    drift_sigma_mm: float = 2.0  # added in every step

    # The arms
    example_sigma_mm: float = 16.0  # by which the nearest examples miss a joint
    raised_elbow_cost: float = 8.0  # log-odds against a level upper arm; actors raise it more
    direction_sigma: float = 0.21  # of a bone's unit vector, beyond what the examples show
    arm_bone_sigma_mm: float = 20.0  # of its apparent length; a sleeve hides where an elbow is
    arm_posture_sigma_mm: float = 80.0  # so that the Gaussian of all postures says little of arms

    # The body
    wrist_sigma_mm: float = 80.0  # of a wrist's unforeseen move in a step; the trunk's is less
    translation_share: float = 0.1  # of that, for a move of the whole body
    momentum: float = 0.3  # the share of a velocity that lasts one step
    posture_sigma_mm: float = 7.0  # of each coordinate, beyond what the examples show
    bone_sigma_mm: float = 10.0  # of a bone's apparent length
    start_rounds: int = 2  # of weighing the arms and fitting, when there is no prediction

    # The bone lengths: how many runs of the network count as much as an adult's proportions
    fit_prior_runs: int = 20  # in the fit; the network errs alike for as long as a posture lasts
    reported_prior_runs: int = 1  # in the results; one run errs about as much as people differ


# For a file that is to be smoothed, accuracy comes before time: the network sees every frame.
THOROUGH = Settings(
    mean_interval_s=0.03,
    min_interval_s=0.0,
    max_interval_s=0.0,
    hidden_interval_s=0.0,
    due_sigma_mm=math.inf,
)
