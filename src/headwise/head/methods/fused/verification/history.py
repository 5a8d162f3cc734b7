"""What the checks of one head have shown so far."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from headwise.geometry.arrays import Array


class Origin(Enum):
    """Where a candidate pose came from."""

    DETECTOR = auto()  # only a box, which gives the landmark network a badly centred crop
    CENTRING = auto()  # the landmark network on that crop
    CONTRADICTION = auto()  # a check that contradicted the aligned pose


class Candidate(NamedTuple):
    """A pose other than the aligned one, at which the next check should look for the face."""

    camera_T_head: Array
    origin: Origin


@dataclass
class History:
    """Only the verifier writes it. The schedule, the confidence and keyframe insertion read it."""

    checked_s: float  # when the last check was due
    detected_s: float  # when a face was last seen, or the detector last ran
    mean_innovation: float = 1.0  # a running mean; above 1, the variances are too small
    confirmed: bool = True  # by the last check
    contradictions: int = 0  # since the last confirmation
    misses: int = 0  # checks at the aligned pose since the last confirmation
    drift_variance: float = 0.0  # of the rotation, gathered since the last check
    visible: float = 1.0  # the share of the face inside the picture, when it was last seen
    candidate: Candidate | None = None
