"""The confidence in a pose: the map's own uncertainty, widened by what the evidence has shown.

The form and its constants were fitted on rendered people, and tested on real ones.
"""

from headwise.head.methods.fused.settings import ConfidenceSettings
from headwise.head.methods.fused.verification.history import History


def verified_variance(
    variance: float, reliability: float, history: History, settings: ConfidenceSettings
) -> float:
    """The variance of the rotation about one axis, given that of the alignment and the map.

    `reliability` is the mean over the keyframe's patches. Where it is low, a few patches
    have outvoted the rest, and they may follow a shadow or a hand.
    """
    misses = min(history.misses, settings.max_misses)
    failures = misses + settings.contradiction_weight * history.contradictions
    variance *= 1 + ((1 - history.visible) / settings.doubling_clipped) ** 2
    return variance / reliability**2 * max(history.mean_innovation, 1.0) * (1 + failures)


def confidence_of(variance: float, settings: ConfidenceSettings) -> float:
    return 1 / (1 + variance / settings.half_sigma**2)
