"""Changing a scenario's nested tables by dotted key, before they are validated."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ...channels.core.errors import InputError
from ...channels.core.strategy import Strategy
from ...channels.core.validation import table_in
from .choice import Choice, kind_chosen_by
from .classes import UserClass
from .fields import ByName
from .listfile import ListFile, as_path
from .places import ChannelSettings, LayoutSettings
from .sections import Femto, Macro, Run, SmallCells

_BY_NAME = {"small_cells": SmallCells, "user_classes": UserClass}
_SECTIONS = _BY_NAME | {
    "run": Run,
    "layout": LayoutSettings,
    "macro": Macro,
    "femto": Femto,
    "channel": ChannelSettings,
}
_LISTS = ("stations", "users", "file")


def override(tables: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`tables` with dotted keys set. A strategy is set before its options, whatever the order."""
    changed: Any = dict(tables)
    for key in sorted(values, key=lambda key: key.count(".")):
        changed = _with(changed, [], key.split("."), values[key], changed)
    return changed


def given_keys(part: Any) -> Any:
    """A validated scenario as nested tables of only the keys that were given."""
    if isinstance(part, BaseModel):
        return {key: given_keys(value) for key, value in part if key in part.model_fields_set}
    if isinstance(part, ByName):
        return {name: given_keys(value) for name, value in part.items()}
    return [given_keys(item) for item in part] if isinstance(part, tuple) else part


def dotted(part: Any, path: Sequence[str] = ()) -> Iterator[tuple[str, Any]]:
    """Each value in nested tables, with its dotted key."""
    part = part.as_table() if isinstance(part, Choice) else part
    if not isinstance(part, dict | list):
        yield ".".join(path), part
        return
    for key, value in part.items() if isinstance(part, dict) else enumerate(part):
        yield from dotted(value, [*path, str(key)])


def with_stored_choices(part: Any, path: Sequence[str] = ()) -> Any:
    """Stored tables with each strategy as a `Choice` that has not been looked up."""
    if isinstance(part, list | tuple):
        return [with_stored_choices(item, path) for item in part]
    kind = _kind_at(path)
    if kind == "fading" and isinstance(part, str):
        return Choice(kind, part)
    if not isinstance(part, Mapping):
        return part
    if kind and "name" in part:
        return Choice(kind, part["name"], {k: value for k, value in part.items() if k != "name"})
    return {key: with_stored_choices(value, [*path, key]) for key, value in part.items()}


def _field_at(path: Sequence[str]) -> FieldInfo | None:
    """The key at the end of a path that leaves out the positions in lists."""
    section, field = _SECTIONS.get(path[0]) if path else None, None
    for key in path[2:] if path and path[0] in _BY_NAME else path[1:]:
        field = section.model_fields.get(key) if section else None
        section = table_in(field.annotation) if field else None
    return field


def _kind_at(path: Sequence[str]) -> str | None:
    """The kind of strategy that a key takes, if it takes one."""
    if (field := _field_at(path)) is None:
        return None
    # The key `agent` also takes a list, and so has a validator of its own.
    return "agent" if path[-1] == "agent" else kind_chosen_by([field.annotation, *field.metadata])


def _with(part: Any, above: list[str], below: list[str], value: Any, tables: Any) -> Any:
    if not below:
        return value
    step, part = below[0], _spelled_out(_usual(above, tables) if part is None else part, above)
    if isinstance(part, list) and step.isdecimal() and int(step) < len(part):
        part[int(step)] = _with(part[int(step)], above, below[1:], value, tables)
    elif isinstance(part, dict):
        part[step] = _with(part.get(step), [*above, step], below[1:], value, tables)
    else:
        key = ".".join(above)
        raise InputError(f"{'.'.join(above + below)} = {value!r}: {key} has no part {step!r}")
    return part


def _usual(path: list[str], tables: Mapping[str, Any]) -> Any:
    """What an unset key stands for, when a key below it is set."""
    if (kind := _kind_at(path)) == "antenna":
        return "3gpp"
    if path[0] == "small_cells" and path[2:] == ["pathloss"]:
        return dict(tables.get("macro") or {}).get("pathloss", "power-law")
    field = _field_at(path)
    return field.default if kind and field and field.default is not None else {}


def _spelled_out(part: Any, path: list[str]) -> Any:
    """A copy of `part` in which one more key can be set: short forms become tables."""
    if isinstance(part, Choice):
        return dict(part.given or {**part.options, "name": part.known_class or part.name})
    if isinstance(part, str | type | Strategy) and _kind_at(path):
        return {"name": part}
    if isinstance(part, ListFile):
        return given_keys(part)
    if path[:1] == ["layout"] and path[-1] in _LISTS and isinstance(as_path(part), str):
        return {"path": part}
    if isinstance(part, Mapping):
        return dict(part)
    return list(part) if isinstance(part, list | tuple) else part
