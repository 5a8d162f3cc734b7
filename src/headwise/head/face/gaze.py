"""The gaze as ARKit's `eyeLook` weights."""

import math

FULL_LOOK = math.radians(30)  # the gaze at which an `eyeLook` shape has a weight of 1


def look_weights(gaze_yaw: float, gaze_pitch: float) -> dict[str, float]:
    """The eight `eyeLook` weights for a gaze, in radians and signed like the head's angles."""
    right, down = gaze_yaw / FULL_LOOK, gaze_pitch / FULL_LOOK
    signed = {"InLeft": right, "OutRight": right, "OutLeft": -right, "InRight": -right}
    signed |= {"DownLeft": down, "DownRight": down, "UpLeft": -down, "UpRight": -down}
    return {f"eyeLook{name}": min(max(value, 0.0), 1.0) for name, value in signed.items()}
