"""The tuning of the paper's body tracker. A `sigma` is a standard deviation."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Settings:
    """All tuning of CONDENSATION, and of the choice among views."""

    samples: int = 300  # of the particle filter, in each view
    iterations: int = 5  # on each frame (section 5.4)
    candidates: int = 10  # M, the best samples, whose ambiguity counts
    report_mean: bool = True  # of the samples; the best single one trembles

    # Propagation (section 4.2.1)
    step: float = 0.5  # in a cluster's sigmas, in a frame's first iteration
    cooling: float = 0.7  # the factor on the step with each further iteration
    limit: float = 2.5  # sigmas from the cluster's centre; one would exclude most examples
    revert: bool = True  # steps keep the cluster's distribution; else unseen joints wander off
    restart_share: float = 0.3  # of the samples start anew in any cluster, each frame

    # Local search
    pull: float = 0.8  # the share of the way that a sample's hands are moved to the skin
    pull_range_mm: float = 200.0  # a patch of skin that is farther off is not that hand
    patch_sigma_mm: float = 30.0  # of a patch of skin, as a measurement of a hand

    # Fitness (section 5.2)
    edge_mm: float = 12.0  # Q: a mean distance to the edges that costs a factor √e
    hand_mm: float = 40.0  # P: the same for the hands' summed distance
    product: bool = True  # both cues must fit; else they are added
    neck_sigma: float = 0.3  # radians between the head's direction and the shoulders'
    gradient_search_px: int = 4  # to either side of the outline, where gradients are sought

    # Views (section 5.6)
    choice_s: float = 0.3  # a view's score is averaged for so long, or the choice would flicker
    smoothing_s: float = 0.04  # of the joints, which would jump when the view changes


# Eq. 4 to 9 as published. The paper gives no P or Q.
PAPER = Settings(
    step=1.0,
    cooling=1.0,
    limit=1.0,
    revert=False,
    restart_share=0.0,
    pull=0.0,
    edge_mm=2.0,
    hand_mm=12.0,
    product=False,
    neck_sigma=1e9,
)
# For `shape-pure`. P, Q and the search's length are the best of a grid on the rendered front clips.
PURE = replace(PAPER, report_mean=False, edge_mm=1.0, hand_mm=10.0)
