"""`headwise score`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise._errors import InputError
from headwise.cli.console import printable


def score(
    result: Annotated[Path, Argument(help="A CSV from `track` or `body`, or a folder of them.")],
    truth: Annotated[
        Path,
        Argument(
            help="A CSV with `frame` and the true rotation, box, face or joints, in the "
            "result's columns; or a folder with a NAME.truth.csv or NAME.csv for each result."
        ),
    ],
    head: Annotated[int, Option(metavar="NUMBER", help="Which head, of several.")] = 0,
    as_json: Annotated[bool, Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Compare a track or a skeleton with the truth, and print the errors."""
    from headwise.scoring.files import mean_figures, score_files, score_folders

    if result.is_dir() and truth.is_dir():
        clips = score_folders(result, truth, head)
        mean = mean_figures(clips)
        report = {"clips": clips, "mean": mean}
        print(json.dumps(report, indent=1) if as_json else _table(clips, mean))
    elif result.is_dir() or truth.is_dir():
        folder, other = (result, truth) if result.is_dir() else (truth, result)
        raise InputError(
            f"{folder} is a folder, and {other} is not. Give two files or two folders."
        )
    else:
        figures = score_files(result, truth, head)
        lines = (f"{name:16}{value:z9.2f}" for name, value in figures.items())
        print(json.dumps(figures, indent=1) if as_json else "\n".join(lines))


def _table(clips: Mapping[str, Mapping[str, float]], mean: Mapping[str, float]) -> str:
    """A row for each clip and a column for each figure, with - where a clip cannot show it."""
    rows = [["clip", *mean]]
    for clip, figures in [*clips.items(), ("mean", mean)]:
        cells = (f"{figures[name]:z.2f}" if name in figures else "-" for name in mean)
        rows.append([printable(clip), *cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
