"""VRM's preset expressions, derived from ARKit's 52 blend shapes."""

from collections.abc import Mapping

from headwise.head.expression.signals import ramp


def presets(shapes: Mapping[str, float]) -> dict[str, float]:
    """Blinks, and vowels from the mouth's opening and width. The vowels add up to 1 at most."""

    def both(name: str) -> float:
        return (shapes[f"{name}Left"] + shapes[f"{name}Right"]) / 2

    # In units of `jawOpen`. The factors are how far each shape parts the head model's lips.
    gap = shapes["jawOpen"] - shapes["mouthClose"] + 0.4 * shapes["mouthFunnel"]
    gap += 0.2 * (both("mouthLowerDown") + both("mouthUpperUp"))
    width = both("mouthSmile") + both("mouthStretch")
    width -= shapes["mouthPucker"] + shapes["mouthFunnel"]
    parted, wide, round_ = ramp(gap, 0.05, 0.6), ramp(width, 0.1, 0.7), ramp(-width, 0.1, 0.7)
    left, right = shapes["eyeBlinkLeft"], shapes["eyeBlinkRight"]
    return {
        # Older EVMC4U knows only VRM 0's names for a blink, and SnekStudio only VRM 1's. A
        # receiver that knows both keeps one weight for the two.
        **{"Blink_L": left, "Blink_R": right, "blinkLeft": left, "blinkRight": right},
        "A": parted * (1 - wide - round_),
        "I": (1 - parted) * wide,
        "U": (1 - parted) * round_,
        "E": parted * wide,
        "O": parted * round_,
    }
