"""What a strategy can read, told from its code without running it."""

import dis
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ..channels.core.inspection import is_users_own

_ANYTHING = "*"
_REFLECTION = {"getattr", "vars", "__dict__", "asdict", "astuple", "eval", "exec", _ANYTHING}
_WRAPPED = ("py_func", "__wrapped__", "__func__", "fget", "func")
# These hand every value on, whether or not a strategy looks at it.
_CARRIERS = (
    "twotier.channels.core.",
    *(f"twotier.agents.scheduling.{name}" for name in ("base", "compiled", "metric")),
)


@cache
def mentions(strategy: type) -> frozenset[str]:
    """The names in a class's methods, and in the functions and classes that those lead to."""
    names, seen, pending = set(), {}, [strategy]
    while pending:
        thing: Any = pending.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, type):
            pending += _members(thing) if _is_open(thing.__module__) else []
        elif isinstance(thing, dict | list | tuple):
            items = thing.values() if isinstance(thing, dict) else thing
            pending += [item for item in items if not isinstance(item, int | float | str)]
        elif isinstance(thing, FunctionType) and _is_open(thing.__module__):
            names |= (own := set(_names(thing.__code__)))
            pending += _within_reach(thing, own)
        elif not isinstance(thing, ModuleType):
            pending += [type(thing), *_unwrapped(thing)]
    return frozenset(names)


def may_read(strategy: type, *names: str) -> bool:
    """False only if a class's code has none of these names, and no way to make them up."""
    return not mentions(strategy).isdisjoint((*names, *_REFLECTION))


def _is_open(module: str | None) -> bool:
    """Whether code is the user's or a built-in strategy's, and not a library's."""
    name = module or ""
    if name.startswith("twotier."):
        return not name.startswith(_CARRIERS)
    return name == "__main__" or name not in sys.modules or not _is_library(sys.modules[name])


def _is_library(module: ModuleType) -> bool:
    """A package of plug-ins is installed too, but has something of twotier's at its top."""
    bases = (base for v in vars(module).values() if isinstance(v, type) for base in v.__mro__)
    owners = (str(getattr(base, "__module__", "")) for base in bases)
    return not is_users_own(module.__name__) and not any(
        owner.startswith("twotier.") for owner in owners
    )


def _members(cls: type) -> Iterator[Any]:
    """Those that are not overridden, or that an overriding one reaches through `super`."""
    hidden: set[str] = set()
    for owner in cls.__mro__:
        for name, member in vars(owner).items():
            if name not in hidden and (callable(member) or not name.startswith("__")):
                yield member
                codes = [getattr(f, "__code__", None) for f in (member, *_unwrapped(member))]
                if not any(code and "super" in set(_names(code)) for code in codes):
                    hidden.add(name)


def _unwrapped(thing: Any) -> list[Any]:
    try:
        return [inner for name in _WRAPPED if callable(inner := getattr(thing, name, None))]
    except Exception:
        return []


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    if dis.opmap["IMPORT_NAME"] in code.co_code[::2]:
        yield _ANYTHING
    for const in code.co_consts:
        if isinstance(const, CodeType):
            yield from _names(const)
        for text in const if isinstance(const, tuple) else (const,):
            if isinstance(text, str) and text.isidentifier():
                yield text


def _within_reach(function: FunctionType, names: set[str]) -> list[Any]:
    found = [function.__globals__[name] for name in names & function.__globals__.keys()]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found += [cell.cell_contents] if name != "__class__" else []
        except ValueError:
            continue
    modules: list[ModuleType] = []
    for thing in found:  # It grows, by what is named within the user's modules.
        if isinstance(thing, ModuleType) and thing not in modules and _is_open(thing.__name__):
            modules.append(thing)
            found += [vars(thing)[name] for name in names & vars(thing).keys()]
    return [*found, *(function.__defaults__ or ())]
