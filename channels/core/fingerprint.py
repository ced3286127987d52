"""A digest of code that changes when its behaviour may, and is the same in every process.

Objects count by value, as pickle would save them. One that does not show its value, such as a
generator or a connection, makes a digest that no other object and no other process gives.
"""

import copyreg
import hashlib
import io
import os
import random
import sys
import threading
import warnings
import weakref
from abc import ABC
from collections.abc import Iterable, Mapping
from copy import copy
from functools import lru_cache
from importlib.util import find_spec
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

from .inspection import globals_in, is_built_in, is_users_own, names_in, package_of

_PLAIN = {type(None), type(...), bool, int, float, complex, range, str}
_CONTAINERS = {tuple, list, dict, MappingProxyType}
_BY_VALUE = (CodeType, frozenset, np.ndarray, np.generic, np.dtype)
"""Like containers, equal ones count the same whether or not they are one object."""
_NO_VALUE = tuple(map(type, (threading.Lock(), threading.RLock(), vars(ABC)["_abc_impl"])))
_OUTPUT_PACKAGES = {"logging", "loguru", "rich", "tqdm"}
_GLOBAL_GENERATORS: Any = (vars(random)["_inst"], vars(np.random.mtrand)["_rand"])
"""Libraries' objects refer to these, and each process seeds them afresh."""

_unreadable: dict[int, tuple[str, Any]] = {}
"""A token for each object with no readable value. It is kept alive, so its id stays its own."""


def fingerprint(*things: Any) -> str:
    """Digest functions, classes and values, with the globals and closures that they use.

    It stops at the code of installed packages, other than twotier and those of `things`.
    """
    return examine(*things)[0]


def examine(*things: Any) -> tuple[str, list[str]]:
    """The fingerprint, and each value in it that cannot be read and so may have changed."""
    walk = _Walk(things)
    return walk.digest.hexdigest()[:20], sorted(walk.unread)


def jitted_in(function: Any) -> list[Any]:
    """The users' own numba functions that a function reaches, each after those that it calls."""
    return _Walk((function,)).jitted


class _Named(dict[str, Any]):
    """Values by the names that a user knows them by."""


class _Walk:
    def __init__(self, things: tuple[Any, ...]) -> None:
        self.digest, self.unread, self.jitted = hashlib.sha256(), set[str](), list[Any]()
        self._homes = {package_of(t.__module__) for t in things if _is_code(t)} - {"twotier"}
        self._seen: dict[int, tuple[int, Any]] = {}
        self._count = 0
        self._add(things, "a value")

    def _add(self, thing: Any, name: str = "") -> None:
        kind = type(thing)
        if kind in _PLAIN or kind is bytes:
            text = thing if kind is bytes else ascii(thing).encode()
            self.digest.update(f"{kind.__name__}{len(text)}:".encode() + text)
        elif id(thing) in self._seen:
            self.digest.update(b"#%d" % self._seen[id(thing)][0])
        else:
            self._count += 1
            self._seen[id(thing)] = self._count, thing
            self.digest.update(f"({kind.__name__}".encode())
            try:
                for part in self._parts(thing):
                    self._add(part, part[0] if kind is _Named else name)
            except Exception:
                self._add(self._token(thing, f"{name} ({kind.__name__})"))
            self.digest.update(b")")
            if kind in _CONTAINERS or isinstance(thing, _BY_VALUE):
                del self._seen[id(thing)]

    def _parts(self, thing: Any) -> Iterable[Any]:
        kind = type(thing)
        if kind in _CONTAINERS or kind is _Named:
            return list(thing.items() if isinstance(thing, Mapping) else thing)
        if kind is CodeType:
            return [_digest_of_code(thing)]
        if thing is os.environ or thing is os.getenv:
            return sorted(os.environ.items())
        if kind is np.ndarray or isinstance(thing, np.generic):
            array = np.asarray(thing)
            as_bytes = not (array.dtype.hasobject or array.dtype.names)  # Not addresses or padding.
            return [str(array.dtype), array.shape, array.tobytes() if as_bytes else array.tolist()]
        if kind in (set, frozenset):
            return sorted(map(self._apart, thing))
        if isinstance(thing, ModuleType):
            return [_members(thing) if self._is_theirs(thing.__name__) else thing.__name__]
        if not _is_code(thing):
            return self._object(thing)
        if kind is FunctionType:
            return self._function(thing)
        if self._is_theirs(thing.__module__):
            return [thing.__bases__, _members(thing)]
        return [thing.__module__, thing.__qualname__, getattr(thing, "_fields", None)]

    def _function(self, function: FunctionType) -> list[Any]:
        code, known, home = function.__code__, function.__globals__, function.__module__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        held = _Named({name: cell.cell_contents for name, cell in cells})
        given = [function.__defaults__, function.__kwdefaults__, held]
        if not (is_built_in(home) or self._is_theirs(home)):
            return [home, function.__qualname__, given * ("<locals>" in function.__qualname__)]
        names = globals_in(code)
        if {"eval", "exec", "globals"}.intersection(names):
            names = sorted(name for name in known if name[:2] != "__")
        used = _Named({name: known[name] for name in names if name in known})
        parts = [code, given, used, _members(function)]
        for module in used.values():  # Of twotier's modules, only what the code names counts.
            if isinstance(module, ModuleType) and is_built_in(module.__name__):
                parts += [vars(module).get(name) for name in names_in(code)]
        if is_built_in(home):
            return parts
        outside = {"environ": os.environ, "getenv": os.environ, "argv": sys.argv}
        parts += [outside[name] for name in names_in(code) if name in outside]
        package = known.get("__package__")
        for module in names_in(code, ("IMPORT_NAME",)):
            if self._is_theirs(module) or (
                package and find_spec(f"{package}.{package_of(module)}")
            ):
                what = f"{module} (a module imported inside {function.__name__})"
                parts.append(self._token(code, what))
        return parts

    def _object(self, thing: Any) -> list[Any]:
        kind, state = type(thing), getattr(thing, "__dict__", {})
        if _changes_no_result(thing):
            return []
        if kind.__module__.startswith(("numba.core.types.", "llvmlite.ir.")):
            return [str(thing)]
        if isinstance(thing, MethodType | staticmethod | classmethod):
            return [thing.__func__, getattr(thing, "__self__", None)]
        if isinstance(thing, weakref.ref):
            return [thing()]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, getattr(sys.modules.get("torch"), "Tensor", ())):
            return [thing.detach().cpu().numpy()]  # Its own pickle holds an address.
        function = state.get("py_func") or state.get("__wrapped__")
        if function and package_of(kind.__module__) in ("numba", "twotier"):
            self._add(function)
            if hasattr(thing, "recompile") and self._is_theirs(function.__module__):
                self.jitted.append(thing)
            return []
        with warnings.catch_warnings(action="ignore"):
            reduce = copyreg.dispatch_table.get(kind)
            recipe: Any = reduce(thing) if reduce else thing.__reduce_ex__(4)
        if isinstance(recipe, str):  # A name, which says nothing of a function that it wraps.
            if recipe.endswith("(vectorized)"):
                raise TypeError("np.frompyfunc does not show its function")
            return [getattr(thing, "__module__", None), recipe, state.get("__wrapped__")]
        # A user's class may leave out of its pickle what it still reads.
        more = _Named(state if self._is_theirs(kind.__module__) else {})
        return [*recipe[:3], *(list(items or ()) for items in recipe[3:5]), more]

    def _apart(self, member: Any) -> bytes:
        """The digest of a set's member, which must not depend on the order of the others."""
        walk = copy(self)
        walk.digest, walk._seen = hashlib.sha256(), dict(self._seen)
        walk._add(member)
        return walk.digest.digest()

    def _token(self, thing: Any, what: str) -> bytes:
        self.unread.add(what)
        return _unreadable.setdefault(id(thing), (uuid4().hex, thing))[0].encode()

    def _is_theirs(self, module: str | None) -> bool:
        return package_of(module) in self._homes or is_users_own(module)


@lru_cache(maxsize=4096)
def _digest_of_code(code: CodeType) -> str:
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return fingerprint(
        code.co_code, code.co_exceptiontable, code.co_consts, code.co_names, arguments
    )


def _changes_no_result(thing: Any) -> bool:
    """Whether it is a lock, or something that is only written to, such as a logger."""
    return (
        isinstance(thing, _NO_VALUE)
        or any(thing is other for other in (*_GLOBAL_GENERATORS, sys.stdout, sys.stderr))
        or (isinstance(thing, io.IOBase) and not thing.closed and not thing.readable())
        or any(package_of(base.__module__) in _OUTPUT_PACKAGES for base in type(thing).__mro__)
    )


def _is_code(thing: Any) -> bool:
    return isinstance(thing, FunctionType | type)


def _members(owner: Any) -> _Named:
    members = sorted(vars(owner).items())
    return _Named({name: value for name, value in members if callable(value) or name[:2] != "__"})
