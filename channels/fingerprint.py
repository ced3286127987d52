"""A digest of code that changes when its behaviour may, and is the same in every process."""

import hashlib
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator, Mapping
from functools import lru_cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGES = {"numpy", "scipy", "numba", "llvmlite", "pandas", "pydantic", "simpy"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def fingerprint(*things: Any) -> str:
    """Digest functions, classes and plain values, with the globals and closures that they use."""
    digest = hashlib.sha256()
    for part in _parts(things, set(), ()):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        digest.update(b"\0")
    return digest.hexdigest()[:20]


def names_in(code: CodeType) -> list[str]:
    """The global and attribute names that a piece of code mentions."""
    inner = [names_in(const) for const in code.co_consts if isinstance(const, CodeType)]
    return sorted(set(code.co_names).union(*inner))


@lru_cache(maxsize=4096)
def _digest_of_code(code: CodeType) -> str:
    return fingerprint(code.co_code, code.co_consts, code.co_names)


def _parts(thing: Any, seen: set[int], attributes: tuple[str, ...]) -> Iterator[str | bytes]:
    """`attributes` are the names that the code at hand may look up in a module."""
    if thing is None or isinstance(thing, bool | int | float | str | bytes | np.generic | np.dtype):
        yield repr(thing)
    elif isinstance(thing, CodeType):
        yield _digest_of_code(thing)
    elif isinstance(thing, np.ndarray):
        yield from (f"{thing.dtype}{thing.shape}", thing.tobytes())
    elif isinstance(thing, set | frozenset):
        yield from sorted(map(repr, thing))
    elif id(thing) not in seen:
        seen.add(id(thing))
        if isinstance(thing, FunctionType):
            attributes = tuple(names_in(thing.__code__))
        yield "("
        for item in _contents(thing, attributes):
            yield from _parts(item, seen, attributes)
        yield ")"
        seen.remove(id(thing))


def _contents(thing: Any, attributes: tuple[str, ...]) -> list[Any]:
    if isinstance(thing, tuple | list | deque):
        return list(thing)
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, ModuleType):
        own = () if _is_library(thing.__name__) else attributes
        return [thing.__name__, *(vars(thing).get(name) for name in own)]
    if isinstance(thing, FunctionType | type) and _is_library(thing.__module__):
        return [thing.__module__, thing.__qualname__]
    if isinstance(thing, type) and thing.__module__.startswith("twotier."):
        return [thing.__qualname__, getattr(thing, "_fields", None)]
    if isinstance(thing, FunctionType):
        used = [thing.__globals__[name] for name in attributes if name in thing.__globals__]
        cells = [_held_by(cell) for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, cells]
    if isinstance(thing, type):
        members = {k: v for k, v in vars(thing).items() if callable(v) or not k.startswith("__")}
        return [thing.__bases__, sorted(members.items())]
    wrapped = [
        getattr(thing, name, None)
        for name in ("py_func", "__func__", "fget", "func", "__wrapped__")
    ]
    state = None if _is_library(type(thing).__module__) else getattr(thing, "__dict__", None)
    return [type(thing), getattr(thing, "__name__", None), *wrapped, state]


def _is_library(module: str | None) -> bool:
    """Whether a module is known by its name alone. A user's own sched.py is not."""
    name = (module or "").partition(".")[0]
    if name in sys.stdlib_module_names and name in sys.modules:
        return getattr(sys.modules[name], "__file__", _STANDARD_LIBRARY).startswith(
            _STANDARD_LIBRARY
        )
    return name in _PACKAGES


def _held_by(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # Not assigned yet.
        return None
