"""The tuning of the elliptical tracker.

A sample is 1/24 of the ellipse's width. A relative score is an ellipse's score over the running
mean of this head's scores.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """All tuning of the elliptical tracker."""

    # The outline (section 3)
    clip: float = 15.0  # grey levels a sample, above which a gradient counts no more
    momentum: float = 0.6  # the share of the last velocity that is kept; all of it doubles noise
    coasting_s: float = 0.1  # a longer stall carries the head no farther
    girth: float = 1.0  # the first width, over that of a bare head
    girth_range: tuple[float, float] = (1.0, 1.5)  # from bald to a great deal of hair
    min_width_px: float = 10.0  # a smaller ellipse has no outline to score
    size_gain: float = 0.5  # the share of a measured change of size that is applied
    jump_cost: float = 0.25  # taken from the score at the edge of the search
    peak_margin: float = 0.25  # sharpness is the share of states this far below the best score

    # Colours
    colour_weight: float = 0.8  # against the outline
    head_s: float = 2.0  # how long the head's recent colours are remembered
    surround_s: float = 0.3  # how long the colours round it are remembered
    first_share: float = 0.3  # of the head's colours that stay those of the start, against drift

    # Failure
    lost_share: float = 0.45  # the relative score below which the head is lost
    found_share: float = 0.8  # the one that finds it again; higher, since a wall can score too
    mean_score_s: float = 2.0  # the time constant of the running mean
    min_sharpness: float = 0.3  # a flatter peak is no head
    sweep: int = 2  # new places a frame in which a lost head is sought
    sweep_scales: tuple[float, ...] = (1.0, 0.75, 1.0, 1.3)  # of its last size, tried in turn
    restart_s: float = 1.0  # after so long a loss, a face is also sought as at the start
