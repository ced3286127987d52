"""Both coordinates in one cell: "48.86, 2.33", well-known text, or an object."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

from .crs import declared_crs
from .names import order_in, plain, spelling
from .numbers import angle, tidy
from .sheet import Sheet

_POINT = re.compile(
    r"(?:SRID=(.+);)?\s*POINT\s*(?:ZM?|M)?\s*\(\s*(\S+)\s+([^\s)]+)(\s+[^\s)]+)*\s*\)",
    re.IGNORECASE | re.DOTALL,
)
# From the surest way to part two coordinates to the least sure.
_BETWEEN = [
    re.compile(pattern)
    for pattern in (
        r"\s*[;/|]\s*",
        r"\s*,\s+",
        r"(?<=[NSEW])[\s,]*(?=\d)",
        r"[\s,]+(?=[NSEW]\s*\d)",
        r"\s+",
        r",",
    )
]


def split_pairs(sheet: Sheet, column: int, order: str | None) -> tuple[list[str], list[str]]:
    """The text of each row's longitude (or x) and of its latitude (or y)."""
    east, north = [""] * len(sheet.rows), [""] * len(sheet.rows)
    unordered: dict[int, list[str]] = {}
    has_third, system = False, None
    for row, cell in enumerate(sheet.cells(column)):
        if point := _POINT.fullmatch(_from_object(cell)):
            east[row], north[row] = (
                (point[3], point[2]) if order == "lat-lon" else point.group(2, 3)
            )
            has_third |= bool(point[4] and point[4].strip(" 0."))
            if point[1] and point[1] != (system := system or point[1]):
                sheet.faults[row] = "it has another coordinate reference system than the first"
        elif not (parts := _two_parts(cell)):
            sheet.faults.setdefault(row, f"{sheet.shown(row, column)} is not a single point")
        elif re.search("[NS]", parts[0]):
            north[row], east[row] = parts
        elif re.search("[NS]", parts[1]):
            east[row], north[row] = parts
        else:
            unordered[row] = parts
    if system:
        sheet.crs = f"EPSG:{system}" if system.isdecimal() else system
    if has_third:
        sheet.notes.add("A point's third coordinate is elevation, and is not taken as a height.")
    if unordered:
        order = order or order_in(sheet.names[column]) or _order_by_size(sheet, column, unordered)
        sheet.notes.add(f"The order in column {sheet.name(column)} is {order}.")
        for row, parts in unordered.items():
            east[row], north[row] = parts if order == "lon-lat" else parts[::-1]
    return east, north


def holds_points(sheet: Sheet, column: int) -> bool:
    """Whether a column called "Location", say, has coordinates in it and not addresses."""
    return any(map(_is_point, filter(None, sheet.cells(column))))


def _is_point(cell: str) -> bool:
    if _POINT.fullmatch(_from_object(cell)):
        return True
    parts = _two_parts(cell)
    return parts is not None and all(re.fullmatch(r"[\W\dNSEWdms]+", part) for part in parts)


def point_text(geometry: Any) -> str:
    """A GeoJSON point, or an object that names its coordinates, as well-known text.

    Any other geometry gives the name of its type.
    """
    if not isinstance(geometry, dict):
        return "" if geometry is None else str(geometry)
    kind, place = str(geometry.get("type")), geometry.get("coordinates")
    point = f"SRID={crs};POINT" if (crs := declared_crs(geometry)) else "POINT"
    if kind.lower() == "multipoint" and isinstance(place, list) and len(place) == 1:
        kind, place = "Point", place[0]
    if kind.lower() == "point" and isinstance(place, list | tuple):
        return f"{point} ({' '.join(map(str, place))})"
    for roles in (("longitude", "latitude"), ("x", "y")):
        east, north = (
            [v for k, v in geometry.items() if spelling(plain(str(k)), r)] for r in roles
        )
        if len(east) == len(north) == 1:
            return f"{point} ({east[0]} {north[0]})"
    return kind if "type" in geometry else str(geometry)


def _from_object(cell: str) -> str:
    """An object in JSON, or in Python's notation, which is how pandas saves one."""
    if cell.startswith("{") and len(cell) < 10_000:
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return point_text(parse(tidy(cell)))
    return cell


def _two_parts(cell: str) -> list[str] | None:
    text = tidy(cell).strip("()[] ")
    for between in _BETWEEN:
        parts = between.split(text)
        if len(parts) == 2 and all(re.search(r"\d", part) for part in parts):
            # "48,86" is one number with a decimal comma.
            return None if re.fullmatch(r"[+-]?\d+,\d+", text) else parts
    return None


def _order_by_size(sheet: Sheet, column: int, pairs: dict[int, list[str]]) -> str:
    """Only a longitude can be beyond 90°. One stray value does not decide for the whole list."""
    first, second = (
        sum(abs(angle(parts[side], "EW")) > 90 for parts in pairs.values()) > len(pairs) / 2
        for side in (0, 1)
    )
    if first != second:
        return "lon-lat" if first else "lat-lon"
    row = next(iter(pairs))
    raise sheet.error(
        f"{sheet.shown(row, column)} could have either coordinate first. "
        'Set order = "lat-lon" (north first) or order = "lon-lat" (east first).',
        row,
    )
