"""A trace's times: numbers, or dates, clock times and durations, which pandas reads."""

import re
from typing import Any

import numpy as np

from .columns import called, unit_of
from .numbers import read_numbers, scaled, tidy
from .sheet import Floats, Sheet

_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "days": 86400.0}
_NO_NUMBER = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\dT\d")


def read_times(sheet: Sheet, column: int) -> tuple[Floats, bool]:
    """Each row's time in seconds, and whether only their differences have a meaning."""
    cells = sheet.cells(column)
    if is_dated := 2 * sum(bool(_NO_NUMBER.search(c)) for c in cells) > sum(map(bool, cells)):
        time_s = _elapsed_s(sheet, column, cells)
    else:
        times, in_cells = read_numbers(sheet, column)
        stated = sheet.stated.time or unit_of(sheet, column, "time")
        if stated not in _SECONDS_IN and not in_cells:
            sheet.notes.assume("times in seconds", "units.time")
        time_s = scaled(sheet, column, times, stated, in_cells, _SECONDS_IN)
    reason = "is not a time such as 12.5, 08:00:00 or 2020-05-04 08:00:00"
    sheet.reject(~np.isfinite(time_s), column, reason)
    return time_s, is_dated


def _elapsed_s(sheet: Sheet, column: int, cells: list[str]) -> Floats:
    """A clock time takes its day from any column "date"."""
    import pandas as pd

    def elapsed_s(times: Any) -> Floats:
        return (times - times.min()).dt.total_seconds().to_numpy(float, copy=True)

    texts = pd.Series([tidy(cell) if _NO_NUMBER.search(cell) else "" for cell in cells])
    texts = texts.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    if len(days := called(sheet.names, "date")) == 1 and days != [column]:
        day = pd.Series([cell.partition(" ")[0] + " " for cell in sheet.cells(days[0])])
        texts = texts.mask(texts.str.match(r"\d\d?:"), day + texts)
    texts = texts.mask(texts.str.fullmatch(r"\d+:[\d.]+"), "")  # Hours first, or minutes?
    if (spans := pd.to_timedelta(texts, errors="coerce")).count() > (texts != "").sum() / 2:
        return elapsed_s(spans)
    first, second = texts.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]").astype(float).max()
    orders = (True,) if first > 12 else (True, False) if second <= 12 else (False,)
    time_s, *others = (
        elapsed_s(pd.to_datetime(texts, "coerce", dayfirst, utc=True, format="mixed"))
        for dayfirst in orders
    )
    if others and (differs := abs(time_s - others[0]) > 0).any():
        fault = "could have the day or the month first. Write dates as 2020-05-04."
        raise sheet.error(f"{sheet.shown(row := int(differs.argmax()), column)} {fault}", row)
    return time_s
