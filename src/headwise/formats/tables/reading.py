"""Read columns of a pose or skeleton CSV, as we wrote it or as a spreadsheet saved it."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from io import TextIOWrapper
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from headwise._errors import SourceError
from headwise.formats.tables.names import STATES
from headwise.formats.text import encoding_of
from headwise.geometry.arrays import Array

MAX_BYTES = 1 << 30  # about three days at 30 frames a second, or six hours with landmarks
_MAX_LINE = 1 << 16
_MAX_PREAMBLE = 20  # lines of title or notes above the header
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none"}


class _Header(NamedTuple):
    """The line that names a table's columns."""

    line_number: int
    delimiter: str
    keys: list[str]

    def has(self, name: str) -> bool:
        return _key(name) in self.keys


def read_columns(
    path: Path, names: Sequence[str], head: int = 0, *, optional: Sequence[str] = ()
) -> dict[str, Array]:
    """One head's rows of the named columns, and of those optional ones that the file has.

    What is unknown is NaN, and a `state` is given as its index in `STATES`.
    """
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SourceError(f"{path} is over the limit of 1 GB for a track. Split it.")
        # Only ASCII cells are read, so a wrong guess at a code page cannot change a value.
        with (
            path.open("rb") as raw,
            TextIOWrapper(raw, encoding_of(raw.peek()[:4]), "replace") as file,
        ):
            lines = _lines(path, file)
            header = _header(path, lines, names)
            names = [*names, *(name for name in optional if header.has(name))]
            values = array("d", _values(path, lines, header, names, head))
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except csv.Error as error:
        raise SourceError(f"{path} is not a readable CSV file: {error}.") from error
    if not values:
        if head:
            raise SourceError(f"{path} has no rows for head {head}. Heads count from 0.")
        raise SourceError(f"{path} has a header but no rows. Write or export it again.")
    return dict(zip(names, np.array(values).reshape(-1, len(names)).T, strict=True))


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    while line := file.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise SourceError(f"{path} has a line of over {_MAX_LINE} characters: not a track.")
        yield line


def _header(path: Path, lines: Iterator[str], names: Sequence[str]) -> _Header:
    """The first line that has all these names, and others beside if there is only one."""
    missing = list(names)
    for number, line in enumerate(islice(lines, _MAX_PREAMBLE), 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            header = _Header(number, delimiter, list(map(_key, cells)))
            absent = [name for name in names if not header.has(name)]
            if not absent and len(cells) > 1:
                return header
            missing = min(missing, absent, key=len)
    lacking = f"no column {', '.join(missing[:6])}" if missing else f"only the column {names[0]}"
    raise SourceError(f"{path} has {lacking}. Give a CSV file like those of headwise.")


def _key(heading: str) -> str:
    """What "Yaw (deg)" has in common with yaw_deg, and "Jaw Open" with jawOpen."""
    return re.sub(r"[\s_()\[\]-]+", "", heading.lower())


def _values(
    path: Path, lines: Iterator[str], found: _Header, names: Sequence[str], head: int
) -> Iterator[float]:
    above, delimiter, header = found
    places = {name: header.index(_key(name)) for name in ("head", *names) if found.has(name)}
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in rows:
        if not "".join(row).strip(" \t\x1a") or row[0].startswith("#"):
            continue
        where = f"{path}, line {above + rows.line_num}"
        if "".join(row[len(header) :]).strip():
            raise SourceError(f"{where} has more cells than the header. Check its separators.")
        values = {}
        for name, place in places.items():
            cell = row[place].strip() if place < len(row) else ""
            try:
                if name == "state":
                    values[name] = float(STATES.index(cell.lower()))
                else:
                    values[name] = _number(cell, required=name == "time_s")
            except ValueError:
                wanted = f"one of {', '.join(STATES)}" if name == "state" else "a number"
                raise SourceError(f"{where}: {name} is {cell[:40]!r}, not {wanted}.") from None
            if name == "frame" and values[name] % 1 > 0:
                raise SourceError(
                    f"{where}: frame is {cell[:40]!r}, not a whole number. "
                    "Write it with no thousands separator."
                )
        owner = values.get("head", math.nan)
        if head == (0 if math.isnan(owner) else owner):
            yield from (values[name] for name in names)


def _number(cell: str, *, required: bool) -> float:
    if cell.lower() in _UNKNOWN and not required:
        return math.nan
    cell = re.sub(r"(?<=\d)[\xa0\u202f '](?=\d{3}\b)", "", cell)  # other marks for thousands
    if "," in cell and "." in cell:  # the earlier of the two groups thousands
        cell = cell.replace(min(",.", key=cell.index), "")
    value = float(cell.replace(",", ".").replace("−", "-"))
    if not abs(value) < 1e15:
        raise ValueError(cell)
    return value
