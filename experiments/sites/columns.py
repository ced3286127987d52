"""Which column holds what."""

import re
from collections.abc import Sequence

from ...channels.core.errors import suggest
from ...des.scenario.listfile import Columns
from .names import likeness, other_unit_in, plain, spelling, unit_in
from .sheet import Sheet, quoted

POSITION_ROLES = (("latitude", "longitude"), ("position",), ("x", "y"))
"""The ways to give a position, in the order of trust: grids come in feet too."""
_NUMERIC = re.compile(r"""[\s"'=(\[+−–-]*[.,]?\d""")
_KEY = re.compile(r"""["']([^"']{1,60})["']: ?[\["'-]*\d""")
"""Of a number in an object."""
_SAMPLED_ROWS = 1000


def position_roles(named: Columns) -> Sequence[tuple[str, ...]]:
    """The ways to give a position that the user's choice of columns leaves open."""
    chosen = [roles for roles in POSITION_ROLES if any(getattr(named, role) for role in roles)]
    return chosen or POSITION_ROLES


def how_to_name_positions(header: str) -> str:
    """Advice for a list whose header names no position."""
    x, y = (re.search(rf"(?i)\b(?:{axis}_\w+|\w+_{axis})\b", header) for axis in "xy")
    example = f', as in columns = {{ x = "{x[0]}", y = "{y[0]}" }}' if x and y else ""
    return (
        "Give the names, or the numbers from 1, in columns.latitude and columns.longitude, in "
        f"columns.position if one column holds both, or in columns.x and columns.y{example}. "
        'Name a national grid in crs, such as crs = "EPSG:27700" for Britain\'s.'
    )


def called(names: Sequence[str], wanted: str | int) -> list[int]:
    """The columns with this name, or else the one with this number."""
    if isinstance(wanted, str):
        exact = [i for i, name in enumerate(names) if name == wanted]
        close = [i for i, name in enumerate(names) if plain(name) == plain(wanted) != ""]
        if close or exact or not wanted.isdecimal():
            return exact or close
    return [int(wanted) - 1] if 1 <= int(wanted) <= len(names) else []


def named_column(sheet: Sheet, key: str, wanted: str | int) -> int:
    """The column that the option `key` names."""
    found = called(sheet.names, wanted)
    if not found:
        others = suggest(str(wanted), filter(None, sheet.names))
        raise sheet.error(f"{key}: there is no column {quoted(str(wanted))}. {others}")
    if _differ(sheet, found):
        raise sheet.error(
            f"{key}: columns {found[0] + 1} and {found[1] + 1} are both called "
            f"{sheet.name(found[0])}. Give the column's number in place of its name."
        )
    return found[0]


def candidates(sheet: Sheet, role: str) -> list[tuple[int, int]]:
    """The rank and index of each column that has values and a name for `role`, best first."""
    spelled = ((spelling(plain(name), role), i) for i, name in enumerate(sheet.names))
    return sorted((found.rank, i) for found, i in spelled if found and not sheet.is_empty(i))


def find_column(sheet: Sheet, role: str) -> int | None:
    """The column for `role`: the one that the user named, or the one with the best name."""
    wanted = getattr(sheet.named, role)
    if wanted is not None:
        return named_column(sheet, f"columns.{role}", wanted) if wanted else None
    return best_of(sheet, role, candidates(sheet, role))


def chosen_column(sheet: Sheet, role: str) -> int | None:
    """The column for `role`, with a note of those that were passed over."""
    column = find_column(sheet, role)
    if getattr(sheet.named, role) is None:
        note_unused(sheet, role, [] if column is None else [column])
    return column


def lookalikes(sheet: Sheet, role: str) -> list[int]:
    """The columns of numbers whose names look like `role`, the likeliest first."""
    ranked = [(likeness(name, role), i) for i, name in enumerate(sheet.names)]
    found = sorted((rank, i) for rank, i in ranked if rank is not None)
    return [i for _, i in found if any(map(_NUMERIC.match, sheet.cells(i)))]


def note_unused(sheet: Sheet, role: str, used: Sequence[int], in_doubt: bool = False) -> None:
    if others := [sheet.name(column) for column in lookalikes(sheet, role) if column not in used]:
        say = sheet.notes.add if used and not in_doubt else sheet.notes.warn
        say(
            f"Not taken as the antenna's {role}: {', '.join(others)}. "
            f"If that is wrong, set columns.{role} = {others[0]}."
        )


def note_nested(sheet: Sheet, roles: Sequence[str]) -> None:
    """Name the numbers that look like one of `roles`, and lie in objects within cells."""
    for column in range(len(sheet.names)):
        cells = (row[column] for row in sheet.rows[:_SAMPLED_ROWS])
        keys = dict.fromkeys(k for cell in cells if "{" in cell[:2] for k in _KEY.findall(cell))
        if found := [key for key in keys if any(likeness(key, r) is not None for r in roles)]:
            sheet.notes.warn(
                f"Not used, being nested in column {sheet.name(column)}: "
                f"{', '.join(map(quoted, found))}. Give each a column of its own."
            )


def best_of(sheet: Sheet, role: str, ranked: Sequence[tuple[int, int]]) -> int | None:
    """The first of `ranked`, unless another as good has other values."""
    best = [column for rank, column in ranked if rank == ranked[0][0]]
    if _differ(sheet, best):
        first, second = sheet.name(best[0]), sheet.name(best[1])
        raise sheet.error(
            f"columns {best[0] + 1} ({first}) and {best[1] + 1} ({second}) could both be the "
            f"{role}. Choose with columns.{role} = {first if first != second else best[0] + 1}."
        )
    return best[0] if best else None


def unit_of(sheet: Sheet, column: int, role: str) -> str | None:
    """The unit that the file gives to a column, in its name or below it."""
    return unit_in(sheet.names[column], role) or sheet.units.get(column)


def refuse_other_unit(sheet: Sheet, column: int, is_angle: bool) -> None:
    if unit := other_unit_in(sheet.names[column], is_angle):
        usual = "degrees" if is_angle else "metres"
        raise sheet.error(
            f"column {sheet.name(column)} is in {unit}, which is not read. Convert it to {usual}."
        )


def _differ(sheet: Sheet, columns: Sequence[int]) -> bool:
    return any(sheet.cells(other) != sheet.cells(columns[0]) for other in columns[1:])
