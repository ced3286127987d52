"""The base of everything that a user can swap: a plain class with validated options."""

import inspect
from collections.abc import Collection, Iterator
from copy import deepcopy
from functools import cache
from typing import Any, ClassVar, Self, dataclass_transform, get_origin, get_type_hints

from pydantic import ConfigDict, Field, ValidationError, create_model

from .errors import InputError
from .validation import Table, explain, first_fault

_PLAIN = (bool, int, float, str)
KINDS: dict[str, type["Strategy"]] = {}
"""The base class of each kind of strategy. One enters by `class Base(Strategy, kind="…")`."""


class _Options(Table):
    model_config = ConfigDict(arbitrary_types_allowed=True, protected_namespaces=())


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(Field,))
class Strategy:
    """A policy or model with options.

    An option is an annotated class attribute, such as `window: int = Field(500, ge=1)`, or, in
    a class with an `__init__` of its own, a parameter of that `__init__`.
    """

    reads: ClassVar[Collection[str] | None] = None
    """The fields that it reads of what it is given, and "station" if it uses `self.station`.

    A class that does not say is taken to read everything. A subclass with methods of its own must
    say again.
    """

    def __init_subclass__(cls, kind: str | None = None, **more: Any) -> None:
        super().__init_subclass__(**more)
        if kind:
            KINDS[kind] = cls

    def __new__(cls, *args: Any, **options: Any) -> Self:
        strategy = super().__new__(cls)
        strategy.__dict__["_arguments"] = (args, options)
        return strategy

    def __init__(self, **options: Any) -> None:
        self.__dict__.update(validated(_attribute_table(type(self)), options))

    def __repr__(self) -> str:
        options = ", ".join(f"{key}={value!r}" for key, value in options_of(self).items())
        return f"{type(self).__name__}({options})"


@cache
def option_table(strategy: type[Strategy]) -> type[Table]:
    """The table that validates the options of a strategy class."""
    if _has_own_init(strategy):
        return _table(strategy, dict(_parameters(strategy)))
    return _attribute_table(strategy)


def validated(table: type[Table], options: dict[str, Any]) -> dict[str, Any]:
    """All the options of a strategy's table, checked, with defaults for those not given."""
    try:
        return dict(table(**options))
    except ValidationError as error:
        key, value, reason = first_fault(table, error)
        raise InputError(explain(f"{table.__name__}.{key}", value, reason)) from None


def options_of(strategy: Strategy) -> dict[str, Any]:
    """The options with which a fresh copy of a configured strategy is made."""
    cls = type(strategy)
    if not _has_own_init(cls):
        return {name: getattr(strategy, name) for name in option_table(cls).model_fields}
    args, options = strategy.__dict__["_arguments"]
    return dict(zip(option_table(cls).model_fields, args, strict=False)) | options


def instantiate(strategy: type[Strategy], options: dict[str, Any]) -> Any:
    """A new instance from options that are already validated. It shares no mutable value."""
    if options:
        options = {k: v if isinstance(v, _PLAIN) else deepcopy(v) for k, v in options.items()}
    if _has_own_init(strategy):
        return strategy(**options)
    instance = object.__new__(strategy)
    instance.__dict__.update(options)
    return instance


@cache
def batched_form_applies(strategy: type, base: type, per_slot: str, batched: str) -> bool:
    """Whether a class has a batched method that still stands for its per-slot one.

    It does not once a subclass has replaced the per-slot method alone.
    """
    for owner in strategy.__mro__:
        if batched in vars(owner) or per_slot in vars(owner):
            return batched in vars(owner) and owner is not base
    return False


@cache
def may_read(strategy: type, *names: str) -> bool:
    """False only if a class declares what it `reads`, and none of these names is among them."""
    for owner in strategy.__mro__:
        own = vars(owner)
        if isinstance(declared := own.get("reads"), tuple | list | set | frozenset) and all(
            isinstance(name, str) for name in declared
        ):
            return not set(declared).isdisjoint(names)
        if any(hasattr(member, "__get__") for name, member in own.items() if name[:2] != "__"):
            break
    return True


def _has_own_init(strategy: type[Strategy]) -> bool:
    return strategy.__init__ is not Strategy.__init__


@cache
def _attribute_table(strategy: type[Strategy]) -> type[Table]:
    return _table(strategy, dict(_attributes(strategy)))


def _table(strategy: type[Strategy], fields: dict[str, Any]) -> type[Table]:
    if "name" in fields:
        raise InputError(
            f"{strategy.__name__} has an option called 'name', which in a scenario chooses the "
            "strategy itself. Call the option something else"
        )
    return create_model(strategy.__name__, __base__=_Options, **fields)


def _attributes(strategy: type[Strategy]) -> Iterator[tuple[str, Any]]:
    for name, kind in get_type_hints(strategy, include_extras=True).items():
        is_state = name.startswith("_") or not (hasattr(strategy, name) or kind in _PLAIN)
        if not is_state and ClassVar not in (kind, get_origin(kind)):
            yield name, (kind, getattr(strategy, name, ...))


def _parameters(strategy: type[Strategy]) -> Iterator[tuple[str, Any]]:
    hints = get_type_hints(strategy.__init__, include_extras=True)
    for parameter in list(inspect.signature(strategy.__init__).parameters.values())[1:]:
        if parameter.kind is parameter.VAR_KEYWORD:
            yield from _attributes(strategy)
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            default = ... if parameter.default is parameter.empty else parameter.default
            guess = {bool: bool, str: str, float: float, int: int | float}.get(type(default), Any)
            yield parameter.name, (hints.get(parameter.name, guess), default)
