"""The header of a table that may have a title, and with it the separator of a delimited file."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ....des.scenario.listfile import Columns
from ..columns import called, position_roles
from ..names import plain, spelling
from ..numbers import lettered_columns

SEARCHED_ROWS = 200
COMMENT_MARKS = ("#", "//")

_OPENCELLID_RADIOS = {"GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT"}
_OPENCELLID_NAMES = [
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
]
_STARTS_AS_NUMBER = re.compile(r"""[\s"'=(\[+−–-]*(?:[NSEW]\s*)?[.,]?\d|\s*(?i:point|srid|\{)""")


class Header(NamedTuple):
    separator: str | None
    names: list[str]
    start: int
    """How many rows come before the data."""
    position: list[int]
    """The columns that hold the position."""
    absent: str | None = None
    """Where the names come from, if the file has none."""


def find_header(heads: Mapping[str | None, list[list[str]]], named: Columns) -> Header | None:
    """The first row that names the position and has data below it, or else the nearest thing.

    `heads` has the first rows as each possible separator splits them.
    A title or a comment can also have "latitude" or "location" in it, so two coordinate columns
    count for more than one, and a row counts for more if the rows below are as wide.
    """
    best, best_score = None, ()
    for separator, rows in heads.items():
        for header in _possible_headers(rows, separator, named):
            below = [row for row in rows[header.start :] if _has_content(row)][:20]
            has_data = bool(below) and _has_position(below[0], header.position)
            is_pair = len(header.position) == 2 and (has_data or separator != " ")
            if has_data and is_pair and separator != " " and not header.absent:
                return header
            as_wide = sum(len(row) == len(header.names) for row in below) / max(len(below), 1)
            score = (is_pair, has_data, as_wide > 0.5, separator != " ", len(header.names))
            if score > best_score:
                best, best_score = header, score
    return best or _above_hemispheres(heads, named)


def _above_hemispheres(
    heads: Mapping[str | None, list[list[str]]], named: Columns
) -> Header | None:
    """Cells that say N and E tell the position's columns, whatever those are called."""
    for separator, rows in heads.items() if len(position_roles(named)) > 1 else ():
        for index, row in enumerate(rows):
            if _has_content(row) and (position := lettered_columns(row)):
                return _above(rows, index, separator, position)
    return None


def _above(rows: list[list[str]], first: int, separator: str | None, position: list[int]) -> Header:
    """The header of the data that starts in row `first`, or numbers in its place."""
    above = [i for i in range(first) if _has_content(rows[i])]
    if above and len(rows[above[-1]]) == len(rows[first]):
        return Header(
            separator, [name.strip() for name in rows[above[-1]]], above[-1] + 1, position
        )
    numbers = [str(number + 1) for number in range(len(rows[first]))]
    return Header(separator, numbers, first, position, "columns go by their numbers")


def _possible_headers(
    rows: list[list[str]], separator: str | None, named: Columns
) -> Iterator[Header]:
    numbered = _numbered_position(named)
    for index, row in enumerate(rows):
        names = [name.strip() for name in row]
        if _is_opencellid(names):
            absent = "the columns are those of an OpenCelliD export"
            # Rows of a radio that is not known here may come first.
            start = next(
                i for i in range(index + 1) if i == index or _has_position(rows[i], [6, 7])
            )
            yield Header(separator, _OPENCELLID_NAMES, start, [6, 7], absent)
            return
        if numbered and _has_content(row) and _has_position(row, numbered):
            yield _above(rows, index, separator, numbered)
            return
        has_object = separator == " " and "{" in "".join(names)  # Its keys are not a header.
        if not numbered and not has_object and (position := _position_columns(names, named)):
            yield Header(separator, names, index + 1, position)


def _numbered_position(named: Columns) -> list[int]:
    """The position's columns, if the user gave them all by number."""
    wanted = [str(getattr(named, role)) for role in position_roles(named)[0]]
    return [int(number) - 1 for number in wanted] if all(map(str.isdecimal, wanted)) else []


def _position_columns(names: list[str], named: Columns) -> list[int]:
    plain_names = [plain(name) for name in names]

    def matches(role: str) -> list[int]:
        if (wanted := getattr(named, role)) is not None:
            return called(names, wanted)
        return [i for i, name in enumerate(plain_names) if spelling(name, role)]

    for roles in sorted(position_roles(named), key=len, reverse=True):
        if all(found := [matches(role) for role in roles]):
            return [columns[0] for columns in found]
    return []


def repeats(header: Header, row: list[str]) -> bool:
    """Whether a row below the header is a header too, as in files that were joined."""
    if _has_position(row, header.position):
        return False
    if header.absent:
        return _position_columns(row, Columns()) in (header.position, header.position[::-1])
    return [cell.strip().casefold() for cell in row] == [name.casefold() for name in header.names]


def _is_opencellid(row: list[str]) -> bool:
    return (
        len(row) >= len(_OPENCELLID_NAMES)
        and not any(row[len(_OPENCELLID_NAMES) :])
        and row[0].upper() in _OPENCELLID_RADIOS
        and row[1].removesuffix(".0").isdecimal()
    )


def _has_content(row: list[str]) -> bool:
    return bool("".join(row).strip()) and not row[0].startswith(COMMENT_MARKS)


def _has_position(row: list[str], columns: list[int]) -> bool:
    cells = [row[i] if i < len(row) else "" for i in columns]
    split_wrongly = len(cells) == 2 and re.search(r"[;\t|]", cells[0].strip() + cells[1].strip())
    return not split_wrongly and all(map(_STARTS_AS_NUMBER.match, cells))
