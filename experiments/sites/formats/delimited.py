"""CSV and its relatives, and the rows of a workbook: from a header to the data below it."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from ....channels.core.errors import InputError
from ....des.scenario.listfile import Columns, ListFile
from ..columns import how_to_name_positions
from ..names import plain, unit_called
from ..sheet import Notes, Sheet, counted, is_missing, listed, quoted
from .header import COMMENT_MARKS, SEARCHED_ROWS, Header, find_header, repeats

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)', re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|count|average)\W*$", re.IGNORECASE)
_ANGLE_UNIT = re.compile("(?:decimal)?(?:deg|degrees?|dd|grad)?[ne]?")


def read_delimited(path: str, text: str, file: ListFile, notes: Notes) -> Sheet:
    lines, named = list(io.StringIO(text.replace("\ufeff", ""))), file.columns or Columns()
    declared = _DECLARED_SEPARATOR.match(text)
    heads: dict[str | None, list[list[str]]] = {}
    for separator in declared[1] if declared else _SEPARATORS:
        rows = heads[separator] = []
        with suppress(csv.Error, ValueError):
            rows.extend(islice(_split(lines, separator), SEARCHED_ROWS))
    header = find_header(heads, named)
    if header is None:
        raise InputError(" ".join([no_header(path, lines, named), *notes.warnings]))
    separator = str(header.separator)
    notes.add(f"Columns are separated by {_SEPARATORS.get(separator, quoted(separator))}.")
    return below_header(path, header, _records(path, lines, separator), file, notes)


def below_header(
    path: str,
    header: Header,
    records: Iterator[tuple[int, list[str]]],
    file: ListFile,
    notes: Notes,
) -> Sheet:
    """The data among numbered rows, without titles, comments, units and totals."""
    head = list(islice(records, header.start))
    above = [line for line, row in head if "".join(row).strip()]
    names = header.names if header.absent or len(head) < 2 else _with_upper(header, head[-2][1])
    if header.absent:
        notes.add(f"There is no header: {header.absent}.")
    else:
        notes.add(f"The header is row {above.pop()}.")
    if names != header.names:
        notes.add(f"Row {above.pop()} names the columns that it leaves blank.")
    if above:
        say = notes.warn if header.absent else notes.add
        say(f"Skipped {counted(len(above), 'row')} above the table ({listed(above)}).")
    sheet = Sheet(path, file, names, [], [], notes, separator=header.separator)
    _add_rows(sheet, header, records)
    _take_units(sheet, header)
    _remove_footer(sheet, header)
    _even_out(sheet)
    return sheet


def _with_upper(header: Header, upper: list[str]) -> list[str]:
    """In a header of two rows, a name that spans both stands in the upper one. A title does not."""
    cells = [cell.strip() for cell in upper]
    is_header = len(cells) == len(header.names) and sum(map(bool, cells)) > 1
    if not is_header or cells[0].startswith(COMMENT_MARKS):
        return header.names
    return [name or cell for name, cell in zip(header.names, cells, strict=True)]


def _split(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    """A `csv` reader of `lines`."""
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _records(path: str, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line that it starts on."""
    reader, done = _split(lines, separator), 0
    try:
        for row in reader:
            if reader.line_num > done + 1:  # A stray quote would swallow rows unnoticed.
                list(_split(lines[done : reader.line_num], separator, strict=True))
            yield done + 1, row
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f'{path}, row {done + 1}: a cell opens with a quotation mark (") that is not '
            "closed, or is too long. Close or remove the mark."
        ) from None


def _add_rows(sheet: Sheet, header: Header, records: Iterator[tuple[int, list[str]]]) -> None:
    skipped: defaultdict[str, list[int]] = defaultdict(list)
    first_name = header.names[0].casefold()
    for line, row in records:
        if not "".join(row).strip():
            continue
        first = row[0].strip()
        if (header.absent or first.casefold() == first_name) and repeats(header, row):
            skipped["repeated header"].append(line)
        elif first.startswith(COMMENT_MARKS) and not _starts_with_label(row, header):
            skipped["comment row"].append(line)
        else:
            sheet.rows.append(row)
            sheet.row_numbers.append(line)
    for kind, numbers in skipped.items():
        sheet.notes.warn(f"Skipped {counted(len(numbers), kind)} ({listed(numbers)}).")


def _starts_with_label(row: list[str], header: Header) -> bool:
    """Whether a row that looks like a comment is data, with a first cell such as "#12"."""
    if len(row) != len(header.names):
        return False
    first = row[0].strip()
    is_number = re.match(r"#\d", first) is not None and 0 not in header.position
    return is_number or re.fullmatch(r"#(?:N/A|[A-Z/0]+[!?])", first) is not None


def _take_units(sheet: Sheet, header: Header) -> None:
    """Take the first row as the columns' units, if it has units in place of a position."""
    first = [cell.strip() for cell in sheet.rows[0]] if sheet.rows else []
    units = {i: unit for i, cell in enumerate(first) if (unit := unit_called(plain(cell)))}
    angles = {i for i, cell in enumerate(first) if cell and _ANGLE_UNIT.fullmatch(plain(cell))}
    has_unit = units or any("°" in first[i] or len(plain(first[i])) > 1 for i in angles)
    is_data = any(re.fullmatch(r"[\d.,+-]*\d", cell) for cell in first)
    blank = {i for i, cell in enumerate(first) if is_missing(cell)}
    if has_unit and not is_data and angles.union(units, blank).issuperset(header.position):
        sheet.units = units
        del sheet.rows[0]
        sheet.notes.add(f"Row {sheet.row_numbers.pop(0)} gives the units.")


def _remove_footer(sheet: Sheet, header: Header) -> None:
    """Remove totals and remarks from the end. A last row that only lacks its position stays."""
    footer: list[int] = []
    while len(sheet.rows) > 1:
        row = sheet.rows[-1]
        filled = [cell.strip() for cell in row if cell.strip()]
        is_remark = (
            len(filled) == 1 < len(header.names)
            and re.search(r"[^\W\d]{3}", filled[0]) is not None
            and (len(row) == 1 or len(filled[0].split()) > 2 or ":" in filled[0])
        )
        is_rule = len(row) == 1 and not plain(row[0])
        if not is_remark and not is_rule and not _TOTAL.match(filled[0]):
            break
        sheet.rows.pop()
        footer.insert(0, sheet.row_numbers.pop())
    if footer:
        sheet.notes.warn(f"Skipped {counted(len(footer), 'footer row')} ({listed(footer)}).")


def _even_out(sheet: Sheet) -> None:
    width, short = len(sheet.names), []
    for index, row in enumerate(sheet.rows):
        if len(row) < width:
            if any(sheet.names[len(row) :]):
                short.append(sheet.row_numbers[index])
            row += [""] * (width - len(row))
        elif len(row) > width and "".join(row[width:]).strip():
            sheet.faults[index] = (
                f"it has {len(row)} cells for {counted(width, 'column')}. A cell with the "
                "separator in it, such as a decimal comma, needs quotation marks"
            )
    if short:
        sheet.notes.warn(
            f"Took the missing last cells of {counted(len(short), 'short row')} as empty "
            f"({listed(short)})."
        )


def no_header(path: str, lines: list[str], named: Columns) -> str:
    head = [line for line in lines[:SEARCHED_ROWS] if line.strip()]
    if not head:
        return f"{path} is empty."
    worded = [line for line in head[:20] if any(map(str.isalpha, line))]
    widest = max(worded or head[:1], key=lambda line: max(map(line.count, ",;\t|")))
    keys = ("latitude", "longitude", "x", "y", "position")
    given = [f"columns.{key} = {quoted(str(v))}" for key in keys if (v := getattr(named, key))]
    wanted = f"a position with {' and '.join(given)}" if given else "the columns of a position"
    return (
        f"{path}: no header names {wanted}. Row {lines.index(widest) + 1} reads "
        f"{' '.join(widest.split())[:300]!r}. {how_to_name_positions(widest)}"
    )
