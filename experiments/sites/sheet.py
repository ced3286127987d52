"""A list as rows of text, whatever its format, and what has been said about it so far."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError, suggest
from ...des.scenario.listfile import Columns, ListFile, ListUnits

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Names = NDArray[np.object_]

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    """Text as a message shows it: in double quotes, on one line, and cut if it is long."""
    line = " ".join(text.split())
    return f'"{line}"' if len(line) <= 60 else f'"{line[:57]}..."'


def listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:5])) + (", ..." if len(numbers) > 5 else "")


@dataclass
class Notes:
    """Sentences on what was understood. Warnings are those that can change a result."""

    all: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    """What the list does not say, each with the option that would."""
    chosen: set[str] = field(default_factory=set)
    """The options, such as `sheet`, for which the file had something to choose."""

    def add(self, note: str) -> None:
        self.all.append(note)

    def warn(self, note: str) -> None:
        self.all.append(note)
        self.warnings.append(note)

    def assume(self, what: str, option: str) -> None:
        self.assumed.append(f"{what} ({option})")

    def close(self) -> None:
        """Put all the assumptions into one warning."""
        if self.assumed:
            self.warn(f"Assumed (with the option that changes it): {'; '.join(self.assumed)}.")


def choose(
    path: str, key: str, wanted: str | int | None, names: list[str], lists: list[str], notes: Notes
) -> int:
    """The index of the sheet, member or layer that is wanted, or of the only one with a list."""
    if wanted is None:
        if len(lists) != 1:
            options = [json.dumps(name, ensure_ascii=False) for name in lists or names]
            if not options:
                raise InputError(f"{path} is empty.")
            raise InputError(
                f"{path}: {len(lists) or 'none'} of its {key}s could be the list. Choose among "
                f"{', '.join(options[:20])}{', ...' * (len(options) > 20)}, "
                f"as in {key} = {options[0]}."
            )
        wanted = lists[0]
    folded, typed = [name.strip().casefold() for name in names], str(wanted).strip().casefold()
    numbers = [str(number + 1) for number in range(len(names))]
    if wanted in names:
        index = names.index(str(wanted))
    elif typed in numbers:
        index = numbers.index(typed)
    elif typed in folded:
        index = folded.index(typed)
    else:
        raise InputError(
            f"{path}: there is no {key} {quoted(str(wanted))}. {suggest(str(wanted), names[:30])}"
        )
    notes.chosen.add(key)
    notes.add(f"The {key} is {quoted(names[index])}.")
    return index


@dataclass
class Sheet:
    """The data rows of a file. A row is known by its index, and a column by its index in names."""

    path: str
    file: ListFile
    """The user's options."""
    names: list[str]
    rows: list[list[str]]
    """Each at least as long as `names`."""
    row_numbers: list[int]
    """What each row is called in messages: its line, or its place among the features."""
    notes: Notes
    row_word: str = "row"
    separator: str | None = None
    geometry: int | None = None
    """The column that holds the geometries of a format that has them."""
    crs: str | None = None
    """The coordinate reference system that the file declares."""
    has_own_ids: bool = False
    """Whether the format names its users, so that a number there is only a name."""
    units: dict[int, str] = field(default_factory=dict)
    """The units that a row below the header gives to columns."""
    faults: dict[int, str] = field(default_factory=dict)
    """Why a row cannot be used. That matters only if no filter removes the row."""

    @property
    def named(self) -> Columns:
        return self.file.columns or Columns()

    @property
    def stated(self) -> ListUnits:
        return self.file.units or ListUnits()

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def is_empty(self, column: int) -> bool:
        return all(is_missing(row[column].strip()) for row in self.rows)

    def name(self, column: int) -> str:
        return quoted(self.names[column])

    def shown(self, row: int, column: int) -> str:
        """A cell as a message shows it."""
        return f"{quoted(self.rows[row][column])} in column {self.name(column)}"

    def reject(self, rows: Mask, column: int, reason: str) -> None:
        """Record a fault of the cells in `rows`. A row keeps its first fault."""
        for row in np.flatnonzero(rows).tolist():
            self.faults.setdefault(row, f"{self.shown(row, column)} {reason}")

    def error(self, message: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", {self.row_word} {self.row_numbers[row]}"
        return InputError(f"{self.path}{place}: {message}")
