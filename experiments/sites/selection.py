"""Which rows are kept: those that pass `where` and `crop`, and can be read."""

import json
import math
import unicodedata

import numpy as np

from ...channels.core.errors import suggest
from ...des.scenario.listfile import Cell
from .columns import named_column
from .numbers import number
from .plane import bounds
from .positions import Positions
from .sheet import Mask, Sheet, counted, listed


def select(sheet: Sheet, positions: Positions) -> Mask:
    kept = np.ones(len(sheet.rows), dtype=bool)
    for name, wanted in (sheet.file.where or {}).items():
        values = wanted if isinstance(wanted, tuple) else (wanted,)
        option = f"where.{name} = {json.dumps(wanted, ensure_ascii=False)}"
        kept = _narrow(sheet, kept, _matching(sheet, name, values), option)
        if not kept.any():
            raise sheet.error("no row meets all the conditions in where.")
    placed = ~np.isnan(positions.east)
    if sheet.file.crop and (kept & placed).any():
        inside = _inside(sheet, sheet.file.crop, positions)
        if not (kept & inside).any():
            east, north = positions.east[kept & placed], positions.north[kept & placed]
            span = ", ".join(f"{edge:.8g}" for edge in bounds(east, north, positions.in_degrees))
            raise sheet.error(
                f"crop = {list(sheet.file.crop)} holds no row. It is [west, south, east, north], "
                f"and the list spans [{span}]."
            )
        kept = _narrow(sheet, kept, inside | ~placed, f"crop = {list(sheet.file.crop)}")
    return _without_faults(sheet, kept, sheet.file.skip_bad_rows)


def _narrow(sheet: Sheet, kept: Mask, passed: Mask, option: str) -> Mask:
    left = kept & passed
    before = counted(int(kept.sum()), sheet.row_word)
    sheet.notes.warn(f"{option} keeps {left.sum():,} of {before}.")
    return left


def _matching(sheet: Sheet, name: str, values: tuple[Cell, ...]) -> Mask:
    column = named_column(sheet, "where", name)
    cells = sheet.cells(column)
    keys = {cell: _comparable(cell) for cell in dict.fromkeys(cells)}
    wanted = {_comparable(str(value)): value for value in values}
    present = set(keys.values())
    for key, value in wanted.items():
        if key not in present:
            some = f" and {len(keys) - 30:,} more" if len(keys) > 30 else ""
            raise sheet.error(
                f"where.{name} = {value!r}: no {sheet.row_word} has that value. "
                f"{suggest(str(value), filter(None, list(keys)[:30]))}{some}"
            )
    return np.array([keys[cell] in wanted for cell in cells])


def _comparable(text: str) -> str | float:
    """Text without its case and spacing. Numbers compare by value, so 3000 meets "3000.0"."""
    value = number(text.strip())
    if math.isnan(value) or abs(value) >= 2**53:
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return value


def _inside(sheet: Sheet, box: tuple[float, float, float, float], positions: Positions) -> Mask:
    west, south, east, north = box
    x, y, in_degrees = positions
    if in_degrees and (max(abs(west), abs(east)) > 180 or max(abs(south), abs(north)) > 90):
        raise sheet.error(
            f"crop = {list(box)} must be [west, south, east, north] in degrees, "
            "with longitudes within ±180 and latitudes within ±90."
        )
    if west > east and not (in_degrees and west - east > 180):
        raise sheet.error(f"crop = {list(box)} must be [west, south, east, north], west first.")
    across = (x >= west) & (x <= east) if west < east else (x >= west) | (x <= east)
    return across & (y >= south) & (y <= north)


def _without_faults(sheet: Sheet, kept: Mask, skip: bool) -> Mask:
    bad = sorted(row for row in sheet.faults if kept[row])
    if not bad:
        return kept
    reason, how_many = sheet.faults[bad[0]], counted(len(bad), f"bad {sheet.row_word}")
    numbers = [sheet.row_numbers[row] for row in bad]
    if len(bad) == kept.sum():
        raise sheet.error(f"{reason}. No {sheet.row_word} can be read.", bad[0])
    if not skip:
        raise sheet.error(
            f"{reason}. To leave out {how_many} ({listed(numbers)}), set skip_bad_rows = true.",
            bad[0],
        )
    sheet.notes.warn(
        f"Skipped {how_many} ({listed(numbers)}). In {sheet.row_word} {numbers[0]}, {reason}."
    )
    kept[bad] = False
    return kept
