"""Numbers as people write them: decimal commas, thousands separators, units and angles."""

import math
import re
import unicodedata
from itertools import chain

import numpy as np

from .names import unit_called
from .sheet import Floats, Sheet, is_missing

_TYPOGRAPHY = str.maketrans("−–‐’′″”º˚", "---''\"\"°°")
_GAP = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([A-Za-z]+|')")
_INCHES = re.compile(r"""(\d+)' ?(\d+(?:\.\d+)?)(?:"|'')""")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1.234 and 1,234 are each a thousand in some countries."""
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PART = r"(\d+(?:[.,]\d+)?)"
_LETTERED = re.compile(rf"(?<=\d)m(?:\s*{_PART}s)?")
"""The end of 52d12m25s, whose s is not south."""
_LETTER_INSIDE = re.compile(
    r"(\d{1,3}) ?([NSEW]) ?(\d\d(?=\d\d)|\d\d(?:[.,]\d+)?|\d(?='))[' ]*(.*)"
)
"""51N15'00" and 51N1500, where the hemisphere stands for the degree sign."""
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([+-]?){_PART}"
    rf"(?:\s*(?:°|DEG|D|:|\s|(?<=\d)-(?=\s*\d))\s*(?:{_PART}(?:\s*(?:'|:|\s|-(?=\s*\d))\s*(?:{_PART}\s*(?:\"|'')?)?)?)?)?"
    r"\s*([NSEW]?)"
)


def tidy(cell: str) -> str:
    """A cell with plain signs and spaces, and without a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY))
    cell = cell.strip().removeprefix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def number(text: str, decimal: str | None = None) -> float:
    """The number in `text`, or NaN. With no `decimal`, a lone point or comma is the mark."""
    text = _GAP.sub("", text)
    for mark in decimal or (",." if text.count(",") == 1 else ".,"):
        if _WRITTEN_WITH[mark].fullmatch(text):
            return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return math.nan


def angle(text: str, hemispheres: str) -> float:
    """Degrees from "52,2", "52.2° N" or "52°12'25.7\"N", or NaN. `hemispheres` is "NS" or "EW"."""
    if "E" not in text or not _LETTER_INSIDE.fullmatch(text):  # float takes 19E30 for 19 × 10³⁰.
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass
    text = tidy(text)
    if inside := _LETTER_INSIDE.fullmatch(text):
        text = f"{inside[1]}°{inside[3]}'{inside[4]}{inside[2]}"
    match = _ANGLE.fullmatch(_LETTERED.sub(r"'\1", text).upper())
    if not match:
        return math.nan
    before, sign, *parts, after = match.groups("0")
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
    letter = before + after
    fraction_too_soon = (minutes and degrees % 1) or (seconds and minutes % 1)
    if letter not in ("", *hemispheres) or minutes >= 60 or seconds > 60 or fraction_too_soon:
        return math.nan
    if sign == "-" and letter == hemispheres[0]:
        return math.nan
    size = degrees + minutes / 60 + seconds / 3600
    return -size if sign == "-" or letter == hemispheres[1] else size


def lettered_columns(row: list[str]) -> list[int]:
    """The one cell whose letter makes it a latitude, and the one longitude; or neither."""
    north, east = (
        [
            column
            for column, cell in enumerate(map(tidy, row))
            # "E5" is more likely a name, and "20.5 W" a power.
            if re.search(f"[{letters}]", cell)
            and re.search(r"[°':]|[.,]\d{3}|\d[NSEW]\d\d|\d \d", cell)
            and abs(angle(cell, letters)) <= limit
        ]
        for letters, limit in (("NS", 90), ("EW", 180))
    )
    return north + east if len(north) == len(east) == 1 else []


def read_numbers(sheet: Sheet, column: int) -> tuple[Floats, dict[int, str]]:
    """A column's numbers, NaN where there is none, and the unit of each cell that has one."""
    cells, decimal = sheet.cells(column), sheet.file.decimal
    if sheet.separator in (",", None) and decimal != ",":
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            pass
        else:
            return values, {}
    texts, units = [], {}
    for row, cell in enumerate(map(tidy, cells)):
        if match := _INCHES.fullmatch(cell):
            cell = f"{int(match[1]) + float(match[2]) / 12:f}'".replace(".", decimal or ".")
        if match := _WITH_UNIT.fullmatch(cell):
            cell, units[row] = match.groups()
        texts.append(cell)
    unclear = next((row for row, text in enumerate(texts) if _EITHER.fullmatch(text)), None)
    mark = decimal
    if mark is None and unclear is not None:
        mark = _decimal_mark(sheet, column, texts, unclear)
    values = np.array(
        [number(text, mark if _EITHER.fullmatch(text) else decimal) for text in texts]
    )
    commas = mark == "," or any("," in text and _mark_of(text) == "," for text in texts)
    if commas:
        sheet.notes.add(f"Column {sheet.name(column)} has decimal commas.")
    unread = np.isnan(values) & [not is_missing(cell) for cell in cells]
    hint = f' with decimal = "{decimal}"' if decimal else ""
    sheet.reject(unread, column, f"is not a number{hint}")
    return values, units


def scaled(
    sheet: Sheet,
    column: int,
    values: Floats,
    unit: str | None,
    in_cells: dict[int, str],
    sizes: dict[str, float],
) -> Floats:
    """Values times the size of each cell's own unit, or else of the column's."""
    scale = np.full(len(values), sizes.get(unit or "", 1.0))
    for row, word in in_cells.items():
        scale[row] = sizes.get(unit_called(word) or "", np.nan)
    sheet.reject(np.isnan(scale), column, f"is not in one of the units {', '.join(sizes)}")
    return values * scale


def _decimal_mark(sheet: Sheet, column: int, texts: list[str], unclear: int) -> str:
    """The mark that the column's other cells use, or else the one that the file uses."""
    has_point = "." in texts[unclear]
    marks = {*filter(None, map(_mark_of, texts))}
    if not marks:
        marks = {*filter(None, map(_mark_of, chain.from_iterable(sheet.rows[:1000])))}
        if has_point and sheet.separator != ";" and marks != {","}:
            return "."
    if len(marks) == 1:
        return marks.pop()
    raise sheet.error(
        f"{sheet.shown(unclear, column)} could have a decimal mark or a thousands separator. "
        'Give the decimal mark: decimal = "." or decimal = ",".',
        unclear,
    )


def _mark_of(text: str) -> str | None:
    """The decimal mark, if `text` is a number with only one of the two."""
    fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
    return fits[0] if len(fits) == 1 else None
