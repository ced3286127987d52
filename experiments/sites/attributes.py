"""Each row's power, height and tier."""

import re
from collections.abc import Sequence

import numpy as np

from ...channels.core.errors import suggest
from .columns import best_of, candidates, chosen_column, find_column, refuse_other_unit, unit_of
from .names import UNCERTAIN_TIER, is_radiated, plain, spelling, unit_called, words
from .numbers import read_numbers, scaled
from .positions import METRES_IN
from .sheet import Floats, Names, Sheet, is_missing, quoted

_DB_ABOVE_MILLIWATT = {"dBm": 0, "dBW": 30, "mW": 0, "W": 30, "kW": 60}
_MAX_POWER_DBM = 100
_MAX_HEIGHT_M = 50_000
_CELL_TYPES = {
    "femto": re.compile(r"(?:micro|pico|femto|small|mini|metro|nano)(?:cells?|site)?|ucell|he?nb"),
    "macro": re.compile(r"macro(?:cells?|site)?"),
}
_ANTENNA_SHAPES = re.compile(r"(?:tri)?sector(?:ed|i[sz]ed|i?al)?|omni|(?:omni)?directional|panel")


def read_power(sheet: Sheet, sectors: bool) -> Floats:
    """In dBm; NaN where the file gives none."""
    column = chosen_column(sheet, "power")
    if column is None:
        return np.full(len(sheet.rows), np.nan)
    values, in_cells = read_numbers(sheet, column)
    default = sheet.stated.power or unit_of(sheet, column, "power")
    units = np.full(len(values), default if default in _DB_ABOVE_MILLIWATT else "", dtype="U3")
    for row, word in in_cells.items():
        units[row] = unit_called(word) or "?"
    given = ~np.isnan(values)
    if (unknown := given & (units == "")).any():
        row = int(unknown.argmax())
        raise sheet.error(
            f'{sheet.shown(row, column)} has no unit. Set units.power = "dBm", "dBW" or "W", '
            'or leave the column out with columns.power = "".',
            row,
        )
    power = np.full(len(values), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for unit, offset in _DB_ABOVE_MILLIWATT.items():
            rows = units == unit
            level = values[rows] if unit.startswith("dB") else 10 * np.log10(values[rows])
            power[rows] = level + offset
    sheet.reject(
        given & ~(abs(power) <= _MAX_POWER_DBM),
        column,
        f"is not a power within ±{_MAX_POWER_DBM} dBm. Its unit can be set in units.power",
    )
    used = " and ".join(np.unique(units[given])) or default
    sheet.notes.add(f"Power is from column {sheet.name(column)}, in {used}.")
    if sectors and is_radiated(sheet.names[column]):
        sheet.notes.warn(
            f"Column {sheet.name(column)} is radiated power, which includes an antenna's gain, and "
            "the gain of macro.antenna comes on top of it. Lower that antenna's peak gain to "
            '0 dBi, or set columns.power = "" and macro.power_dbm.'
        )
    return power


def read_height(sheet: Sheet) -> Floats:
    """In metres above the ground; NaN where the file gives none."""
    column = chosen_column(sheet, "height")
    if column is None:
        return np.full(len(sheet.rows), np.nan)
    values, in_cells = read_numbers(sheet, column)
    if not (stated := sheet.stated.height):
        refuse_other_unit(sheet, column, is_angle=False)
        stated = unit_of(sheet, column, "height")
    unit = stated if stated in METRES_IN else "m"
    height = scaled(sheet, column, values, unit, in_cells, METRES_IN)
    reason = f"is not a height from 0 to {_MAX_HEIGHT_M:,} m"
    sheet.reject((height < 0) | (height > _MAX_HEIGHT_M), column, reason)
    own = "each cell's own unit or else in " if in_cells else ""
    sheet.notes.add(f"Height is from column {sheet.name(column)}, in {own}{unit}.")
    if stated != unit and len(in_cells) < np.isfinite(values).sum():
        sheet.notes.assume("heights in metres", "units.height")
    return height


def read_class(sheet: Sheet, classes: Sequence[str] | None) -> Names:
    """Each user's class, or "". With `classes`, it is one of those."""
    column = find_column(sheet, "user_class")
    if column is None or classes == ():
        if column is not None:
            sheet.notes.warn(f"Column {sheet.name(column)} is not used: there are no user_classes.")
        return np.full(len(sheet), "", object)
    known = {plain(name): name for name in classes or ()}
    names = [known.get(plain(c), "" if is_missing(c) else c) for c in sheet.cells(column)]
    if classes:
        reason = f"is none of the scenario's user_classes ({', '.join(classes)})"
        sheet.reject(~np.isin(names, ["", *classes]), column, reason)
    sheet.notes.add(f"Classes are from column {sheet.name(column)}.")
    return np.array(names, object)


def read_tier(sheet: Sheet, tier_names: Sequence[str] | None) -> Names:
    """The name of each row's tier; "" where the file gives none."""
    own = {plain(name) or name: tier for name, tier in (sheet.file.tiers or {}).items()}
    for name, tier in (sheet.file.tiers or {}).items():
        if tier_names and tier not in tier_names:
            raise sheet.error(
                f"tiers.{name} = {quoted(tier)}: the scenario has no such tier. "
                f"{suggest(tier, tier_names)} A further tier needs its own [small_cells.NAME]."
            )
    further = [name for name in tier_names or own.values() if name not in _CELL_TYPES]
    own = {plain(name) + end: name for end in ("cell", "") for name in further} | own
    column = _tier_column(sheet, own)
    if column is None:
        if sheet.file.tiers:
            raise sheet.error("tiers is set, but no column has cell types. Set columns.tier.")
        return np.full(len(sheet), "", object)
    cells = sheet.cells(column)
    tiers = {cell: _tier(cell, own) for cell in dict.fromkeys(cells)}
    for row in (row for row, cell in enumerate(cells) if tiers[cell] is None):
        cure = f'as in tiers = {{ {quoted(cells[row])} = "macro" }}, or set columns.tier = ""'
        reason = f"{sheet.shown(row, column)} is not a known cell type. Give its tier, {cure}"
        sheet.faults.setdefault(row, reason)
    meanings = [
        f"{tier} for {', '.join(found[:12])}{', ...' if len(found) > 12 else ''}"
        for tier in dict.fromkeys(("macro", "femto", *further))
        if (found := [quoted(cell) for cell in tiers if tiers[cell] == tier])
    ]
    sheet.notes.add(f"Tier is from column {sheet.name(column)}: {'; '.join(meanings) or 'none'}.")
    return np.array([tiers[cell] or "" for cell in cells], object)


def _tier_column(sheet: Sheet, own: dict[str, str]) -> int | None:
    if sheet.named.tier is not None:
        return find_column(sheet, "tier")
    ranked = []
    for rank, column in candidates(sheet, "tier"):
        values = set(sheet.cells(column))
        if rank < UNCERTAIN_TIER or any(_tier(cell, own, shapes=False) for cell in values):
            ranked.append((rank, column))
        elif any(_tier(cell, own) for cell in values):
            ranked.append((rank + 1, column))
        elif not spelling(plain(sheet.names[column]), "user_class"):
            sheet.notes.add(
                f"Column {sheet.name(column)} has no known cell types, so it is not the tier. "
                "To use it, set tiers."
            )
    return best_of(sheet, "tier", sorted(ranked))


def _tier(cell: str, own: dict[str, str], shapes: bool = True) -> str | None:
    """The tier of a cell type: "" for an empty cell, and None for an unknown type."""
    if (key := plain(cell) or cell) in own:
        return own[key]
    if is_missing(cell):
        return ""
    parts = words(cell)
    named = [tier for tier, pattern in _CELL_TYPES.items() if any(map(pattern.fullmatch, parts))]
    if named:
        return named[0] if len(named) == 1 else None
    return "macro" if shapes and any(map(_ANTENNA_SHAPES.fullmatch, parts)) else None
