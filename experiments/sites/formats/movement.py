"""ns-2 movement files, and the CSV form of SUMO's floating car data (FCD)."""

import re
from typing import Any

from ....channels.core.errors import InputError
from ..names import plain
from ..sheet import Sheet, quoted

NS2 = re.compile(r"^[ \t]*\$(?:node_\(|ns_ +at )", re.MULTILINE)
_NUMBER = r"\s+([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)"
_COMMAND = re.compile(
    rf'\s*(?:\$ns_\s+at{_NUMBER}\s+"\s*)?\\?\$node_\((\w+)\)\s+'
    rf'(?:set\s+([XY])_{_NUMBER}|setdest{_NUMBER * 3})[\s";]*(?:#.*)?'
)


def ns2_records(name: str, text: str) -> list[dict[str, Any]]:
    """The corners of each node's path. A `setdest` ends the leg before it, arrived or not."""
    starts: dict[str, dict[str, float]] = {}
    legs: dict[str, list[tuple[float, complex, float]]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not re.match(r"[^#]*(?:setdest|set\s+[XY]_)", line):
            continue
        time, node, axis, value, x, y, speed = (
            found.groups("0") if (found := _COMMAND.fullmatch(line)) else [""] * 7
        )
        if not found or float(speed) < 0 or (found[3] and float(time)):
            raise InputError(
                f"{name}, line {number}: {quoted(line)} is not read. A node has X_ and Y_ at time "
                '0, and then moves by $ns_ at TIME "$node_(ID) setdest X Y SPEED".'
            )
        start, own = starts.setdefault(node, {}), legs.setdefault(node, [])
        if found[3]:
            start[axis] = float(value)
        else:
            own.append((float(time), complex(float(x), float(y)), float(speed)))
    records = []
    for node, start in starts.items():
        if len(start) < 2:
            raise InputError(f"{name}: node {node} has no start. Set its X_ and Y_.")
        place, own = complex(start["X"], start["Y"]), sorted(legs[node], key=lambda leg: leg[0])
        path = {} if own else {0.0: place}
        for index, (time_s, goal, speed_mps) in enumerate(own, 1):
            path[time_s] = place
            if speed_mps and goal != place:
                takes_s = abs(goal - place) / speed_mps
                end_s = min([time_s + takes_s, *(leg[0] for leg in own[index : index + 1])])
                path[end_s] = place = place + (goal - place) * (end_s - time_s) / takes_s
        records += [
            {"user": node, "time_s": t, "x_m": at.real, "y_m": at.imag} for t, at in path.items()
        ]
    return records


def fold_sumo(sheet: Sheet) -> None:
    """SUMO gives vehicles and persons columns of their own, and an empty time step a row."""
    names = list(map(plain, sheet.names))
    groups = [
        list(map(names.index, wanted))
        for kind in ("vehicle", "person", "container")
        if set(wanted := [kind + part for part in ("id", "x", "y")]) <= set(names)
    ]
    if not groups or "timesteptime" not in names or sheet.named.time:
        return
    sheet.names[names.index("timesteptime")], sheet.has_own_ids = "time_s", True
    rows, numbers = [], []
    for row, number in zip(sheet.rows, sheet.row_numbers, strict=True):
        for columns in (columns for columns in groups if row[columns[0]].strip()):
            rows.append([*(row[column] for column in columns), *row])
            numbers.append(number)
    faulty = {sheet.row_numbers[row]: fault for row, fault in sheet.faults.items()}
    sheet.faults = {row: faulty[number] for row, number in enumerate(numbers) if number in faulty}
    sheet.names, sheet.rows, sheet.row_numbers = ["user", "x", "y", *sheet.names], rows, numbers
