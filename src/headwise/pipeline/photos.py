"""The options that unrelated photographs rule out. They are checked before anything is loaded."""

from headwise._errors import InputError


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
