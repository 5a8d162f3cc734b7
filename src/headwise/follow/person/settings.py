"""The tuning of the search for a person, and of their track.

A head, as a length, is its height in the picture. Odds are the person detector's log-odds: from
behind, people score 1 to 4, and furniture up to about 1.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """All tuning of the fallback on a person's body."""

    # The networks
    least_odds: float = 0.0  # of a detection that earns a closer look, or that keeps a track
    sure_odds: float = 1.0  # of one that starts a track, at that closer look
    candidates: int = 2  # closer looks in one search, which bounds a frame's delay
    view_heads: float = 12.0  # the side of a closer look; the detector is surest at this scale
    body_heads: float = 4.0  # the radius of the detector's circle round a body
    max_lean_deg: float = 60.0  # a speaker is upright, and false detections lie any way up

    # The background
    sample_s: float = 0.09  # between its updates
    memory_s: float = 20.0  # a lasting change is new for about a ninth of this
    noise: float = 0.04  # the least standard deviation of a cell, over the mean brightness
    foreground_sigmas: float = 3.0  # noise seldom reaches this in any of the cells
    new_view_share: float = 0.4  # so much foreground is another view or another light
    arrival_share: float = 0.25  # of the cells round a head that has just come, at the least
    stir_share: float = 0.1  # of those to its sides, at the most; a pan changes more

    # The search
    eager_interval_s: float = 0.19  # between runs of the networks, at the least
    still_interval_s: float = 4.0  # between searches while nothing is new
    searches_per_s: float = 1.0  # in the long run, however the picture changes
    burst: float = 25.0  # searches that may be saved up: a sweep, and an entrance
    tile: float = 0.35  # of the picture's longer side; a body must fill a quarter of a square
    blob_margin: float = 3.0  # a square's side over a blob's, which may be only part of a body
    wait_s: float = 1.0  # for so long, only the place of a lost head is searched

    # The track
    max_trust_s: float = 2.0  # for which the template may go unchecked
    agreement_heads: float = 0.3  # the networks' own noise stays below this
    travel_heads: float = 1.5  # a longer move changes the head's look, and ends the trust
    min_correlation: float = 0.7  # a poorer match is none
    reach_heads: float = 1.5  # how far from its place a head is sought in the next frame
    heads_per_s: float = 6.0  # a brisk walk
    size_gain: float = 0.5  # the share of a measured change of size that is applied
    unseen_s: float = 0.35  # a track outlives the networks' first miss by this, or by its trust
