"""Where moving users are, and when."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import best_of, candidates, find_column
from .names import VAGUE_USER
from .numbers import number
from .positions import Positions
from .selection import select
from .sheet import Floats, Sheet, counted, is_missing, quoted
from .times import read_times

_LONG_GAP = 10
"""A step is a gap if it is this many times as long as its user's median step."""


class Moments(NamedTuple):
    """Whose each row is, and when."""

    user: NDArray[np.int64]
    time_s: Floats
    ids: tuple[str, ...] | None
    """The file's name for each user, unless it numbers them."""

    def who(self, row: int) -> str:
        return f"user {quoted(self.ids[self.user[row]]) if self.ids else self.user[row]}"


def read_trace(sheet: Sheet, positions: Positions) -> tuple[NDArray[np.intp], Moments]:
    """The rows that are kept, by user and time."""
    if (when := find_column(sheet, "time")) is None:
        raise sheet.error(
            f"a trace needs times, but no time was found among {', '.join(sheet.names)}. "
            "Name it in columns.time."
        )
    who = _user_column(sheet, when)
    cells = ["0"] * len(sheet) if who is None else sheet.cells(who)
    numbers = {cell: _whole(cell, sheet.file.decimal) for cell in set(cells)}
    numbered = np.array([numbers[cell] for cell in cells])
    if who is not None:
        sheet.reject(np.array(list(map(is_missing, cells))), who, "is not a user's number or name")
        is_strict = sheet.file.skip_bad_rows or (
            sheet.named.user is None and sheet.names[who] == "user"
        )
        if is_strict and not sheet.has_own_ids and (numbered >= 0).mean() > 0.5:
            reason = "is not a user's number, as most are. If they are names, set columns.user"
            sheet.reject(numbered < 0, who, reason)
        sheet.notes.add(
            f"Users are from column {sheet.name(who)}, and times from {sheet.name(when)}."
        )
    time_s, is_dated = read_times(sheet, when)
    rows = np.flatnonzero(select(sheet, positions))
    user, time_s, ids = numbered[rows], time_s[rows], None
    if is_dated:
        sheet.notes.add(f"Times count from {sheet.shown(rows[time_s.argmin()], when)}.")
        time_s -= time_s.min()
    if sheet.has_own_ids or who is None or (user < 0).any():
        ids = tuple(sorted({cells[row] for row in rows}, key=lambda name: (len(name), name)))
        index = {name: at for at, name in enumerate(ids)}
        user = np.array([index[cells[row]] for row in rows])
        if not sheet.has_own_ids and (texts := [name for name in ids if numbers[name] < 0]):
            sheet.notes.warn(f"{quoted(texts[0])} is no number, so the trace's users are new ones.")
    order = user.argsort(kind="stable")
    return _in_order(sheet, rows[order], Moments(user[order], time_s[order], ids))


def _whole(cell: str, decimal: str | None) -> int:
    """The user's number in a cell, or −1."""
    value = number(cell, decimal) if cell[:1].isdecimal() else np.nan
    return int(value) if value < 2**53 and value == int(value) else -1


def _user_column(sheet: Sheet, when: int) -> int | None:
    """A column "id" in which no value comes twice counts the rows, unless they have one time."""
    if sheet.named.user is not None:
        return find_column(sheet, "user")
    ranked, has_steps = candidates(sheet, "user"), len(set(sheet.cells(when))) > 1
    counters = [i for _, i in ranked if has_steps and len(set(sheet.cells(i))) == len(sheet)]
    ranked = [(rank, i) for rank, i in ranked if rank < VAGUE_USER or i not in counters]
    if (column := best_of(sheet, "user", ranked)) is None:
        sheet.notes.warn("No column tells users apart, so all rows are one user's (columns.user).")
    return column


def _in_order(
    sheet: Sheet, rows: NDArray[np.intp], moments: Moments
) -> tuple[NDArray[np.intp], Moments]:
    """Users' rows may be mixed, but each user's must go forward in time."""
    user, time_s, ids = moments
    step_s = np.where(user[1:] == user[:-1], np.diff(time_s), np.nan)
    if (wrong := (step_s < 0) | ((step_s == 0) & (not sheet.file.skip_bad_rows))).any():
        at = int(wrong.argmax())
        earlier = f"{sheet.row_word} {sheet.row_numbers[rows[at]]}"
        fault = (
            f"is at {time_s[at]:.15g} s twice, here and in {earlier}. To keep the first, set "
            "skip_bad_rows = true. If they are two users, set columns.user."
            if step_s[at] == 0
            else f"goes back in time, to {time_s[at + 1]:.15g} s from {time_s[at]:.15g} s in "
            f"{earlier}. Sort each user's {sheet.row_word}s by time."
        )
        raise sheet.error(f"{moments.who(at)} {fault}", rows[at + 1])
    if not (new := np.append(True, step_s != 0)).all():
        sheet.notes.warn(f"Skipped {counted(int((~new).sum()), 'repeated time')}.")
    if np.isnan(step_s).all():
        sheet.notes.warn("No user has two rows, so nobody moves. Check columns.user.")
    moments = Moments(user[new], time_s[new], ids)
    if sheet.row_word != "waypoint":  # Those of ns-2 are as far apart as its legs are long.
        _note_gaps(sheet, moments)
    return rows[new], moments


def _note_gaps(sheet: Sheet, moments: Moments) -> None:
    gaps, (user, time_s, _) = [], moments
    for own in np.split(np.arange(len(user)), np.flatnonzero(np.diff(user)) + 1):
        if len(step_s := np.diff(time_s[own])):
            usual_s = np.quantile(step_s, 0.5, method="lower")
            gaps += own[:-1][step_s > _LONG_GAP * usual_s].tolist()
    if gaps:
        at = max(gaps, key=lambda at: time_s[at + 1] - time_s[at])
        sheet.notes.warn(
            f"Users cross {counted(len(gaps), 'long gap')} in a straight line. The longest is "
            f"that of {moments.who(at)}, from {time_s[at]:g} s to {time_s[at + 1]:g} s."
        )
