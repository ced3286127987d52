"""Validated tables of keys, with errors that give the key, the value and what is allowed."""

from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from .errors import suggest

_KINDS = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


class Table(BaseModel):
    """A frozen table of keys. It refuses unknown keys, NaN, infinity and true for a number."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        fields = cls.model_fields
        values = {k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}
        for key, value in values.items():
            if key not in fields:
                raise refusal(key, value, f"unknown key. {suggest(str(key), fields)}")
            kinds = {kind for kind, _ in _choices(fields[key].annotation, [])}
            if isinstance(value, bool) and bool not in kinds and kinds & {int, float}:
                raise refusal(key, value, f"must be {allowed(fields[key])}")
        return values


def refusal(key: str, value: Any, reason: str) -> PydanticCustomError:
    """An error for a validator to raise about `key`, which lies below the thing validated."""
    return PydanticCustomError("refused", "refused", {"key": key, "value": value, "why": reason})


def allowed(field: FieldInfo) -> str:
    """What a key accepts, in words; empty for types that have no short description."""
    words = []
    for kind, notes in _choices(field.annotation, field.metadata):
        if get_origin(kind) is Literal:
            words += [f'"{choice}"' for choice in get_args(kind)]
        elif kind in _KINDS:
            limits = [
                f"{sign} {limit:,.10g}"
                for name, sign in _BOUNDS.items()
                for note in notes
                if (limit := getattr(note, name, None)) is not None
            ]
            words.append(f"{_KINDS[kind]} {' and '.join(limits)}".strip())
        elif kind is not NoneType:
            return ""
    return " or ".join(words)


def first_fault(table: type[BaseModel], error: ValidationError) -> tuple[str, Any, str]:
    """The dotted key, the value and the reason of the first fault in `error`."""
    fault = error.errors()[0]
    path, field, inside = [], None, table
    for part in fault["loc"]:
        if field is not None and inside is not None and get_origin(field.annotation) is dict:
            field = None  # This part is a name of the user's, and the table's keys follow.
        elif inside is not None and part in inside.model_fields:
            field = inside.model_fields[str(part)]
            inside = table_in(field.annotation)
        elif field is not None and allowed(field):
            break  # The rest names a branch of a union.
        path.append(str(part))
    context = fault.get("ctx", {})
    if fault["type"] == "refused":
        return ".".join([*path, str(context["key"])]), context["value"], context["why"]
    if fault["type"] == "value_error":
        reason = str(context["error"])
    elif fault["type"] == "missing":
        return ".".join(path), None, "needs a value"
    elif fault["type"] == "model_type" and inside is not None:
        reason = f"must be a table with keys from: {', '.join(inside.model_fields)}"
    elif fault["type"] == "dict_type" and inside is not None:
        reason = f"must be tables by name, as in [{path[-1]}.NAME]"
    elif fault["type"] == "tuple_type":
        reason = "must be a list, as in [a, b]"
    else:
        words = allowed(field) if field else ""
        reason = f"must be {words}" if words else fault["msg"].replace("Input should", "must")
    return ".".join(path), fault["input"], reason


def explain(key: str, value: Any, reason: str) -> str:
    """One fault as a sentence."""
    shown = str(value).lower() if isinstance(value, bool) else repr(value)
    return f"{key}: {reason}" if value is None else f"{key} = {shown}: {reason}"


def _choices(kind: Any, notes: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Each branch of a union, with the constraints that apply to it."""
    if get_origin(kind) is Annotated:
        inner, *extras = get_args(kind)
        found = [n for e in extras for n in (e.metadata if isinstance(e, FieldInfo) else [e])]
        yield from _choices(inner, notes + found)
    elif get_origin(kind) in (Union, UnionType):
        for branch in get_args(kind):
            yield from _choices(branch, notes)
    else:
        yield kind, notes


def table_in(kind: Any) -> type[BaseModel] | None:
    """The table of keys that a type holds, if it holds one."""
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        return kind
    return next(filter(None, map(table_in, get_args(kind))), None)
