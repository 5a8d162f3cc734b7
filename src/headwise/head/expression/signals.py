"""Small functions that every part of the face applies to its measurements."""

import math


def gain(elapsed_s: float, time_constant_s: float) -> float:
    """The share of the way to its input that a first-order filter goes in this time."""
    return -math.expm1(-elapsed_s / time_constant_s)


def ramp(value: float, start: float, end: float) -> float:
    """0 at the start and before it, and 1 at the end and beyond."""
    return min(max((value - start) / (end - start), 0.0), 1.0)


def shrunk(value: float, noise: float) -> float:
    """An empirical Wiener filter: values well above the noise pass, and smaller ones vanish."""
    return value**3 / (value**2 + noise**2)
