"""Each row's position, in WGS 84 degrees or in metres."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .columns import (
    best_of,
    candidates,
    find_column,
    how_to_name_positions,
    position_roles,
    refuse_other_unit,
    unit_of,
)
from .crs import known_crs
from .numbers import angle, lettered_columns, number, read_numbers, scaled, tidy
from .pairs import holds_points, split_pairs
from .plane import to_wgs84
from .sheet import Floats, Mask, Sheet, quoted

if TYPE_CHECKING:
    from pyproj import CRS

METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_MAX_GRID = 1e8


class Positions(NamedTuple):
    """NaN for a row that has no usable position."""

    east: Floats
    north: Floats
    in_degrees: bool


def read_positions(sheet: Sheet) -> Positions:
    columns = _position_columns(sheet)
    unit = sheet.stated.xy
    if "position" in columns:
        both = (columns["position"], columns["position"])
        texts = split_pairs(sheet, both[0], sheet.file.order)
        source = f"column {sheet.name(both[0])}"
        if not unit and (in_name := unit_of(sheet, both[0], "position")) in METRES_IN:
            unit = in_name
    else:
        east_role, north_role = ("x", "y") if "x" in columns else ("longitude", "latitude")
        both = (columns[east_role], columns[north_role])
        texts = (sheet.cells(both[0]), sheet.cells(both[1]))
        source = f"columns {sheet.name(both[0])} (east) and {sheet.name(both[1])} (north)"
    crs = known_crs(sheet, sheet.file.crs)
    if "latitude" in columns:
        if unit in METRES_IN or (crs and crs.is_projected):
            sheet.notes.warn("The degrees are trusted; to use a grid, set columns.x and columns.y.")
        unit, crs = "degrees", crs if crs and crs.is_geographic else None
    elif crs:
        named = [unit_of(sheet, i, role) for role, i in columns.items() if role != "position"]
        crs = _fitting(sheet, crs, unit or next(filter(METRES_IN.__contains__, named), None))

    in_degrees = (
        crs.is_geographic if crs else unit == "degrees" or (not unit and "x" not in columns)
    )
    for column in () if sheet.stated.xy else both:
        if not (in_degrees and crs):  # An old system has a unit of its own.
            refuse_other_unit(sheet, column, is_angle=in_degrees)
    if in_degrees:
        east, north = _degrees(sheet, both, texts)
        frame = "degrees"
        if crs and sheet.stated.xy == "degrees":  # Some old systems count in grads.
            per_degree = round(math.radians(1) / crs.axis_info[0].unit_conversion_factor, 12)
            east, north = east * per_degree, north * per_degree
    else:
        lengths = _lengths(crs)
        if "position" in columns:
            size, frame = lengths.get(unit or "", 1.0), unit
            east, north = (
                size * np.array([number(tidy(t), sheet.file.decimal) for t in axis])
                for axis in texts
            )
        else:
            east, north, frame = _grid(sheet, both, unit, lengths)
        if not (frame or crs):
            _refuse_likely_degrees(sheet, both[0], east, north)
            sheet.notes.assume("positions in metres", "crs, units.xy")
        frame = frame or (crs.axis_info[0].unit_name if crs else "m")
        for column, values in zip(both, (east, north), strict=True):
            _discard(sheet, values, ~(abs(values) <= _MAX_GRID), column, "is not a coordinate")
    if crs:
        east, north = to_wgs84(sheet, crs, east, north)
        _discard(sheet, east, ~np.isfinite(east + north), both[0], f"lies outside {crs.name}")
        frame = f"{crs.name} ({frame})" + ", converted to WGS 84" * (crs.name != "WGS 84")
    sheet.notes.add(f"Positions are from {source}, in {frame}.")
    unusable = ~np.isfinite(east + north)
    east[unusable] = north[unusable] = np.nan
    return Positions(east, north, in_degrees=in_degrees or crs is not None)


def _fitting(sheet: Sheet, crs: "CRS", unit: str | None) -> "CRS | None":
    """`crs`, if positions in `unit` can be in it. One that the file declares gives way."""
    if unit is None or (unit == "degrees") == crs.is_geographic:
        return crs
    if not sheet.file.crs:
        sheet.notes.warn(f"Positions in {unit} cannot be in {crs.name}, so that is not used.")
        return None
    raise sheet.error(
        f"the positions are in {unit}, but crs = {quoted(sheet.file.crs)} is "
        f"{'in degrees' if crs.is_geographic else 'a grid'}. Correct crs or units.xy."
    )


def _lengths(crs: "CRS | None") -> dict[str, float]:
    """Each unit in that of the grid, which pyproj takes. A grid in feet has its own foot."""
    grid_m = crs.axis_info[0].unit_conversion_factor if crs else 1.0
    return {
        unit: 1.0 if math.isclose(metres, grid_m, rel_tol=1e-4) else metres / grid_m
        for unit, metres in METRES_IN.items()
    }


def _position_columns(sheet: Sheet) -> dict[str, int]:
    ways = position_roles(sheet.named)
    if sheet.geometry is not None and len(ways) > 1:
        return {"position": sheet.geometry}
    lettered = (
        next(filter(None, map(lettered_columns, sheet.rows[:20])), []) if len(ways) > 1 else []
    )
    by_letters: dict[str, int] = dict(zip(("latitude", "longitude"), lettered, strict=False))
    for roles in ways:
        found = {role: i for role in roles if (i := _column(sheet, role)) is not None}
        if len(found) < len(roles):
            continue
        if len(set(found.values())) < len(roles):
            raise sheet.error(
                f"columns.{roles[0]} and columns.{roles[1]} are the same column. "
                "If it holds both coordinates, name it in columns.position."
            )
        return by_letters if "x" in found and set(found.values()) == set(lettered) else found
    if by_letters:
        return by_letters
    names = [name + " (empty)" * sheet.is_empty(i) for i, name in enumerate(sheet.names) if name]
    raise sheet.error(
        f"no columns with positions in them were found among {', '.join(names)}. "
        f"{how_to_name_positions(' '.join(sheet.names))}"
    )


def _column(sheet: Sheet, role: str) -> int | None:
    if role == "position" and sheet.named.position is None:
        ranked = [found for found in candidates(sheet, role) if holds_points(sheet, found[1])]
        return best_of(sheet, role, ranked)
    return find_column(sheet, role)


def _degrees(
    sheet: Sheet, columns: tuple[int, int], texts: tuple[list[str], list[str]]
) -> tuple[Floats, Floats]:
    east = np.array([angle(text, "EW") for text in texts[0]])
    north = np.array([angle(text, "NS") for text in texts[1]])
    swapped = (abs(north) > 90) & (abs(north) <= 180) & (abs(east) <= 90)
    if columns[0] == columns[1]:
        swap, grid = 'set order = "lat-lon" or "lon-lat"', 'set crs or units.xy = "m"'
    else:
        swap = (
            f"set columns.latitude = {sheet.name(columns[0])} and "
            f"columns.longitude = {sheet.name(columns[1])}"
        )
        grid = "name it in columns.x and columns.y, with its crs or units.xy"
    reason = f"has a latitude beyond 90°. If the coordinates are swapped, {swap}"
    _discard(sheet, north, swapped, columns[1], reason)
    for column, values, what, low, high in (
        (columns[1], north, "latitude", -90, 90),
        (columns[0], east, "longitude", -180, 360),
    ):
        _discard(sheet, values, ~np.isfinite(values), column, f"is not a {what}")
        reason = f"is not a {what} from {low}° to {high}°. If this is a grid, {grid}"
        _discard(sheet, values, (values < low) | (values > high), column, reason)
    if (east > 180).any():
        sheet.notes.warn("Longitudes above 180° are taken as west of Greenwich.")
        east[east > 180] -= 360
    from_origin = np.hypot(east, north)
    if not ((from_origin > 0) & (from_origin < 1)).any():
        reason = "puts it at 0°, 0°, which stands for an unknown position"
        _discard(sheet, east, from_origin == 0, columns[1], reason)
    return east, north


def _grid(
    sheet: Sheet, columns: tuple[int, int], unit: str | None, lengths: dict[str, float]
) -> tuple[Floats, Floats, str]:
    """Both axes in the grid's unit, and any units that they were stated in."""
    in_names = [unit_of(sheet, i, role) for i, role in zip(columns, "xy", strict=True)]
    given = [unit or (name if name in lengths else None) for name in in_names]
    axes, stated = [], list(filter(None, given))
    for column, default in zip(columns, (given[0] or given[1], given[1] or given[0]), strict=True):
        values, in_cells = read_numbers(sheet, column)
        axes.append(scaled(sheet, column, values, default, in_cells, lengths))
        stated += in_cells.values()
    return axes[0], axes[1], " and ".join(dict.fromkeys(stated))


def _refuse_likely_degrees(sheet: Sheet, column: int, east: Floats, north: Floats) -> None:
    """GIS programs export degrees under the names X and Y."""
    known = np.isfinite(east) & np.isfinite(north)
    east, north = np.where(known, east, 0), np.where(known, north, 0)
    smaller, larger = np.minimum(abs(east), abs(north)), np.maximum(abs(east), abs(north))
    in_range = known & (smaller <= 90) & (larger <= 180)
    like_degrees = in_range & ((east % 0.5 != 0) | (north % 0.5 != 0))
    if like_degrees.any() and in_range.sum() >= 0.9 * known.sum():
        row = int(like_degrees.argmax())
        raise sheet.error(
            f"{sheet.shown(row, column)} could be in degrees or in metres. Set units.xy = "
            '"degrees" (x is the longitude) or units.xy = "m".',
            row,
        )


def _discard(sheet: Sheet, values: Floats, rows: Mask, column: int, reason: str) -> None:
    sheet.reject(rows, column, reason)
    values[rows] = np.nan
