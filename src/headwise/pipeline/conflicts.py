"""Options that rule each other out. They can be checked before anything heavy is loaded."""

import warnings

from headwise._errors import HeadwiseWarning, InputError
from headwise.pipeline.names import OUTLINE_ONLY


def check_photos(
    smooth: bool, steadiness: float | None, start_s: float | None, end_s: float | None
) -> None:
    over_time = {
        "--smooth": smooth,
        "--steadiness": bool(steadiness),
        "--start": start_s is not None,
        "--end": end_s is not None,
    }
    for flag in (flag for flag, given in over_time.items() if given):
        raise InputError(
            f"With --photos each image stands alone, so {flag} has no use. Leave it out."
        )


def check_face(method: str, face: bool, landmarks: bool) -> None:
    if (face or landmarks) and method in OUTLINE_ONLY:
        flag = "--face" if face else "--landmarks"
        raise InputError(f"The method {method} fits no face for {flag}. Pick another.")


def check_gallery(method: str, heads: int, *, lens: bool, chosen: bool) -> None:
    """`lens` says that the camera is described, and `chosen` that a region or a box is given."""
    if method != "fused":
        raise InputError(f"--gallery is for the method fused, not {method}. Leave one of them out.")
    if lens:
        raise InputError(
            "With --gallery each face has a camera of its own, which no one lens describes. Leave "
            "out the field of view or the calibration."
        )
    if heads == 1 and not chosen:
        message = (
            "Only one face of the gallery is followed. Give --heads with the number of people, "
            "or --region round the one that you want."
        )
        warnings.warn(message, HeadwiseWarning, stacklevel=4)
