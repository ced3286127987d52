"""Where each row's antennas point."""

import re

import numpy as np
from numpy.typing import NDArray

from .columns import (
    best_of,
    candidates,
    chosen_column,
    lookalikes,
    named_column,
    note_unused,
    refuse_other_unit,
)
from .names import plain, points_up
from .numbers import number, tidy
from .sheet import Floats, Sheet, counted, is_missing

_NO_DIRECTION = re.compile(r"omni.*|nd|n/d|non.?directional", re.IGNORECASE)
_DEGREES = re.compile(r"°|deg(?:rees?)?|[\[\]'\"]|^\((?=.*, )|\)$", re.IGNORECASE)
_OF_A_RESULT = {"station", "measured", "site", "azimuth_deg"}
"""Columns that only a result's own stations table has together."""
_BETWEEN = re.compile(r"[;/|\s]+|(?<=\d)-(?=\d)")


def note_unused_antennas(sheet: Sheet) -> None:
    """Name the columns that only a scenario with sectors would use."""
    unused = []
    for role in ("azimuth", "tilt"):
        given = _named(sheet, role)
        unused += lookalikes(sheet, role) if given is None else given
    if unused:
        names = ", ".join(map(sheet.name, dict.fromkeys(unused)))
        sheet.notes.warn(f"Not used without sectors: {names}. Set macro.sectors or macro.antenna.")


def read_antennas(sheet: Sheet) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Each antenna's row, azimuth anticlockwise from east, and tilt below the horizon."""
    angles: list[list[float]] = [[np.nan]] * len(sheet)
    from_east = False
    if (column := chosen_column(sheet, "azimuth")) is not None:
        angles = _angles(sheet, column, "an azimuth", -180, 360)
        for row in _omnidirectional(sheet):
            angles[row] = [np.nan]
        from_east = _counts_from_east(sheet, column)
    counts = np.array([len(some) for some in angles])
    row, given = np.repeat(np.arange(len(sheet)), counts), np.concatenate(angles, dtype=np.float64)
    azimuth = np.round(given if from_east else 90 - given, 9) % 360
    return row, azimuth, _tilts(sheet, counts)


def _omnidirectional(sheet: Sheet) -> set[int]:
    """The rows that a flag, an antenna type or a beamwidth of 360° gives no direction."""
    rows = set()
    for column, name in enumerate(map(plain, sheet.names)):
        if re.search("omni|directional|type|pattern|beamwidth", name):
            cells = [cell.lower() for cell in sheet.cells(column)]
            marks = {"360", "360.0"} if "beamwidth" in name else set()
            if "omni" in name:  # Beside D for directional, N is not a no.
                marks = {"n", "nd", "o"} if "d" in cells else {"y", "yes", "true", "1", "o", "nd"}
            found = [i for i, c in enumerate(cells) if c in marks or re.match("omni|non.?dir", c)]
            if found or "omni" in name:
                some = counted(len(found), sheet.row_word)
                sheet.notes.warn(f"By column {sheet.name(column)}, no azimuth is used for {some}.")
            rows.update(found)
    return rows


def _counts_from_east(sheet: Sheet, column: int) -> bool:
    """Lists have compass bearings, but a result's stations table has the plane's angles."""
    source = f"Azimuth is from column {sheet.name(column)}"
    if sheet.names[column] != "azimuth_deg":
        sheet.notes.add(f"{source}, clockwise from north.")
    elif _OF_A_RESULT.issubset(sheet.names):
        sheet.notes.add(f"{source}, anticlockwise from east as in a result's stations table.")
        return True
    else:
        sheet.notes.warn(
            f"{source}, clockwise from north. If it is from a result, which counts anticlockwise "
            "from east, give the stations table with all its columns."
        )
    return False


def _tilts(sheet: Sheet, counts: NDArray[np.intp]) -> Floats:
    """The sum of the tilt columns, for `counts` antennas in each row."""
    total, parts = np.full(counts.sum(), np.nan), []
    stated = sheet.stated.tilt
    for column in _tilt_columns(sheet):
        cells = _angles(sheet, column, "a tilt", -90, 90)
        sizes = np.array([len(some) for some in cells])
        reason = "must have one tilt, or one for each azimuth"
        sheet.reject((sizes > 1) & (sizes != counts), column, reason)
        each = [
            some if len(some) == n else some[:1] * n
            for some, n in zip(cells, counts.tolist(), strict=True)
        ]
        sense = stated or ("up" if points_up(sheet.names[column]) else "down")
        tilt = np.concatenate(each) * (1 if sense == "down" else -1)
        total = np.where(np.isnan(total), tilt, total + np.nan_to_num(tilt)) + 0.0
        parts.append(f"{sheet.name(column)} (positive is {sense})")
    if parts:
        sheet.notes.add(f"Tilt is from column {' plus '.join(parts)}.")
    if not stated and (total < 0).sum() > (total > 0).sum():
        sheet.notes.warn(
            'Most tilts point above the horizon. Say which way is positive: units.tilt = "up" '
            'or "down".'
        )
    return total


def _tilt_columns(sheet: Sheet) -> list[int]:
    """The total tilt, or the electrical and the mechanical one."""
    if (given := _named(sheet, "tilt")) is not None:
        return given
    total, *parts = (
        best_of(sheet, "tilt", candidates(sheet, role))
        for role in ("tilt", "electrical tilt", "mechanical tilt")
    )
    parts = [column for column in parts if column is not None]
    used = parts if len(parts) == 2 or total is None else [total]
    # Beside only one part, a column called "Tilt" may be the other part and not the total.
    note_unused(sheet, "tilt", used, in_doubt=total is not None and len(parts) == 1)
    return used


def _named(sheet: Sheet, role: str) -> list[int] | None:
    if (wanted := getattr(sheet.named, role)) is None:
        return None
    several = wanted if isinstance(wanted, tuple) else (wanted,)
    return [named_column(sheet, f"columns.{role}", one) for one in several if one]


def _angles(sheet: Sheet, column: int, what: str, low: int, high: int) -> list[list[float]]:
    """The angles in each cell, or one NaN."""
    refuse_other_unit(sheet, column, is_angle=True)
    cells = sheet.cells(column)
    texts = {cell: _DEGREES.sub("", tidy(cell)).strip() for cell in dict.fromkeys(cells)}
    comma = "." if (sheet.file.decimal or _decimal_mark(sheet, column, texts)) == "," else " "
    found, bad = {}, set()
    for cell, text in texts.items():
        found[cell] = [np.nan]
        if not is_missing(text) and not _NO_DIRECTION.fullmatch(text):
            pieces = _BETWEEN.split(text.replace(", ", " ").replace(",", comma).strip())
            angles = [number(piece) for piece in pieces]
            if all(low <= angle <= high for angle in angles):
                found[cell] = angles
            else:
                bad.add(cell)
    reason = f"is not {what} from {low}° to {high}°"
    sheet.reject(np.array([cell in bad for cell in cells]), column, reason)
    return [found[cell] for cell in cells]


def _decimal_mark(sheet: Sheet, column: int, texts: dict[str, str]) -> str:
    """A comma parts angles in "0,120,240", but not in "120,5"."""
    doubtful = [cell for cell, text in texts.items() if re.search(r"\d,\d", text)]
    if not doubtful or any(re.search(r"\d,\d+,\d|\.\d", text) for text in texts.values()):
        return "."
    if any(re.search(r"\d,(?:0\d*|5|50+)(?!\d)", texts[cell]) for cell in doubtful):
        return ","
    row = sheet.cells(column).index(doubtful[0])
    raise sheet.error(
        f"{sheet.shown(row, column)} could be one angle or two. Give the decimal mark: "
        'decimal = "," for one, or decimal = "." for two.',
        row,
    )
