"""`headwise batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise._errors import HeadwiseError, InputError
from headwise.cli.console import counted, say
from headwise.cli.options import (
    Calibration,
    CameraName,
    CameraTilt,
    End,
    Face,
    Format,
    Fov,
    Gallery,
    Heads,
    Landmarks,
    Method,
    Mirrored,
    Region,
    Rotate,
    Smooth,
    Start,
    Steadiness,
    check_room_for_face,
    checked_ending,
    pixels,
    span_of,
)
from headwise.pipeline.conflicts import check_face, check_gallery, check_photos


def batch(
    folders: Annotated[list[Path], Argument(help="Searched for videos, with their subfolders.")],
    output: Annotated[
        Path,
        Option(
            "--output", "-o", metavar="FOLDER", help="Where the results go, in the same subfolders."
        ),
    ],
    format: Format = "csv",
    workers: Annotated[
        int | None, Option(metavar="N", help="How many processes; one for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    method: Method = "fused",
    face: Face = False,
    landmarks: Landmarks = False,
    heads: Heads = 1,
    gallery: Gallery = False,
    steadiness: Steadiness = None,
    smooth: Smooth = False,
    photos: Annotated[
        bool,
        Option("--photos", help="Track images, each alone, into a photos.csv for each folder."),
    ] = False,
    fov: Fov = None,
    calibration: Calibration = None,
    camera_name: CameraName = None,
    camera_tilt: CameraTilt = 0.0,
    mirrored: Mirrored = False,
    rotate: Rotate = 0,
    region: Region = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Track every video in some folders. Run it again to resume."""
    from headwise.batch.runner import run_batch
    from headwise.batch.videos import SUMMARY
    from headwise.batch.work import Job

    ending = checked_ending(format, [], method, heads, photos)
    check_face(method, face, landmarks)
    check_room_for_face(format, [], face, landmarks)
    span_s = span_of(start, end)
    if photos:
        check_photos(smooth, steadiness, *span_s)
    if gallery:
        lens = fov is not None or calibration is not None
        check_gallery(method, heads, lens=lens, chosen=region is not None)
    options: dict[str, object] = {
        "method": method,
        "heads": heads,
        "steadiness": steadiness,
        "fov_deg": fov,
        "calibration": calibration and str(calibration.absolute()),
        "camera_name": camera_name,
        "camera_tilt_deg": camera_tilt,
        "mirrored": mirrored,
    }
    # An option that is not used stays out, so that results from before it existed are still fresh.
    later = {"rotate_deg": rotate, "photos": photos, "gallery": gallery}
    later |= {"face": face, "landmarks": landmarks}
    options |= {name: value for name, value in later.items() if value}
    if region is not None:
        options["region"] = pixels(region, "--region")
    job = Job(format, ending, smooth, *span_s, options)
    if scheduler is not None and workers is not None:
        raise InputError("--workers is for this computer. A cluster uses all that it has.")
    counts = run_batch(folders, output, job, workers, scheduler, say=say, progress=counted)
    line = ", ".join(f"{counts[kind]} {kind}" for kind in ("tracked", "skipped", "failed"))
    if counts["failed"]:
        raise HeadwiseError(f"Not every video has a result: {line}. See {output / SUMMARY}.")
    say(f"{line}. The summary is in {output / SUMMARY}.")
