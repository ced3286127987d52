"""Changing a scenario's nested tables by dotted key, before they are validated."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from ...channels.core.errors import InputError
from ...channels.core.strategy import Strategy
from .choice import Choice, kind_chosen_by
from .listfile import ListFile, as_path
from .places import Layout
from .sections import Femto, Group, Macro, Run

_SECTIONS = {"run": Run, "layout": Layout, "macro": Macro, "femto": Femto}
# The key `agent` also takes a list, and so has a validator of its own.
_STRATEGY_KINDS = {"agent": "agent"} | {
    key: kind
    for section in (*_SECTIONS.values(), Group)
    for key, field in section.model_fields.items()
    if (kind := kind_chosen_by([field.annotation, *field.metadata]))
}
_LISTS = ("stations", "users", "file")


def override(tables: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`tables` with dotted keys set. A strategy is set before its options, whatever the order."""
    changed: Any = dict(tables)
    for key in sorted(values, key=lambda key: key.count(".")):
        changed = _with(changed, [], key.split("."), values[key])
    return changed


def given_keys(part: Any) -> Any:
    """A validated scenario as nested tables of only the keys that were given."""
    if isinstance(part, BaseModel):
        return {key: given_keys(value) for key, value in part if key in part.model_fields_set}
    return [given_keys(item) for item in part] if isinstance(part, tuple) else part


def with_stored_choices(part: Any, key: str = "") -> Any:
    """Stored tables with each strategy as a `Choice` that has not been looked up."""
    if isinstance(part, list | tuple):
        return [with_stored_choices(item, key) for item in part]
    if not isinstance(part, Mapping) or key in _LISTS:
        return part
    if key in _STRATEGY_KINDS and "name" in part:
        options = {name: value for name, value in part.items() if name != "name"}
        return Choice(_STRATEGY_KINDS[key], part["name"], options)
    return {name: with_stored_choices(value, name) for name, value in part.items()}


def _with(part: Any, above: list[str], below: list[str], value: Any) -> Any:
    if not below:
        return value
    step, part = below[0], _spelled_out(part, above)
    if isinstance(part, list) and step.isdecimal() and int(step) < len(part):
        part[int(step)] = _with(part[int(step)], above, below[1:], value)
    elif isinstance(part, dict):
        part[step] = _with(part.get(step), [*above, step], below[1:], value)
    else:
        key = ".".join(above)
        raise InputError(f"{'.'.join(above + below)} = {value!r}: {key} has no part {step!r}")
    return part


def _spelled_out(part: Any, path: list[str]) -> Any:
    """A copy of `part` in which one more key can be set: short forms become tables."""
    if part is None and len(path) == 2 and path[0] in _SECTIONS and path[1] in _STRATEGY_KINDS:
        field = _SECTIONS[path[0]].model_fields.get(path[1])
        part = field.default if field else None
    if part is None:
        return {"name": "3gpp"} if path == ["macro", "antenna"] else {}
    if isinstance(part, Choice):
        return {**part.options, "name": part.known_class or part.name}
    if isinstance(part, str | type | Strategy) and path[-1] in _STRATEGY_KINDS:
        return {"name": part}
    if isinstance(part, ListFile):
        return given_keys(part)
    if path[:1] == ["layout"] and path[-1] in _LISTS and isinstance(as_path(part), str):
        return {"path": part}
    if isinstance(part, Mapping):
        return dict(part)
    return list(part) if isinstance(part, list | tuple) else part
