"""A digest of code that changes when its behaviour may, and is the same in every process.

Objects count by value, as pickle would save them. One that does not show its value, such as a
generator or a connection, makes a digest that no other object and no other process gives.
"""

import copyreg
import gc
import hashlib
import io
import os
import random
import re
import sys
import threading
import warnings
import weakref
from abc import ABC
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

from .inspection import globals_in, imports_in, is_installed, is_users_own, package_of

_PLAIN = {type(None), type(...), bool, float, complex, range}
_CONTAINERS = {tuple, list, dict, MappingProxyType, type({}.keys()), type({}.values())}
_SHARED_OR_NOT = (CodeType, frozenset, np.ndarray, np.generic, np.dtype)
"""Like containers, equal ones count the same whether or not they are one object."""
_NO_VALUE = tuple(map(type, (threading.Lock(), threading.RLock(), vars(ABC)["_abc_impl"])))
_OUTPUT_PACKAGES = {"logging", "loguru", "rich", "tqdm"}
_OF_EXTENSIONS = ("_cython_", "pybind11_builtins")
"""Modules with no file, which hold the types of compiled libraries' functions."""
_COMPILER_TYPES = ("numba.core.types.", "llvmlite.ir.")
_GLOBAL_GENERATORS: Any = (vars(random)["_inst"], vars(np.random.mtrand)["_rand"])
"""Libraries' objects refer to these, and each process seeds them afresh."""

_unreadable: dict[int, tuple[str, Any]] = {}
"""A token for each object with no readable value. It is kept alive, so its id stays its own."""


def fingerprint(*things: Any) -> str:
    """Digest functions, classes and values, with the globals and closures that they use.

    The walk stops at the code of installed packages, other than twotier and those of `things`.
    """
    return examine(*things)[0]


def examine(*things: Any) -> tuple[str, list[str]]:
    """The fingerprint, and the name and type of each value in it that could not be read.

    Such a value may have changed even where the fingerprint has not.
    """
    walk = _walked(things)
    return walk.digest.hexdigest()[:20], sorted(walk.unread)


def jitted_in(function: Any) -> list[Any]:
    """The users' own numba functions that a function reaches, each after those that it calls."""
    return _walked((function,)).jitted


def _walked(things: tuple[Any, ...]) -> "_Walk":
    homes = {
        package_of(thing.__module__) for thing in things if isinstance(thing, FunctionType | type)
    }
    walk = _Walk({"twotier", *homes})
    walk.add_named(("", thing) for thing in things)
    walk.add_what_is_looked_up()
    return walk


class _Named(dict[str, Any]):
    """Values by the names that a user knows them by."""


class _Walk:
    def __init__(self, followed: set[str]) -> None:
        self.digest, self.unread = hashlib.sha256(), set[str]()
        self._followed, self._name = followed, ""
        self._seen: dict[int, tuple[int, Any]] = {}
        self._words: set[str] = set()
        """Every name and text met: what the code may look up in a module or the environment."""
        self._namespaces: dict[str, Mapping[str, Any]] = {}
        self._evaluates = False
        """Whether any text may be a formula, whose names are looked up."""
        self.jitted: list[Any] = []

    def add_named(self, values: Iterable[tuple[str, Any]]) -> None:
        outer = self._name
        for name, value in values:
            self._name = name or outer
            try:
                self._add(name, value)
            except RecursionError:
                self._add(self._token(value))
        self._name = outer

    def add_what_is_looked_up(self) -> None:
        """Add the entries of users' modules, and of the environment, that anything met names."""
        done: set[tuple[str, str]] = set()
        while wanted := sorted(
            (place, word)
            for place, entries in self._namespaces.items()
            for word in self._names().intersection(entries)
            if (place, word) not in done and not word.startswith("__")
        ):
            done.update(wanted)
            self.add_named((word, self._namespaces[place][word]) for place, word in wanted)

    def _names(self) -> set[str]:
        within = re.findall(r"\w+", " ".join(self._words)) if self._evaluates else ()
        return self._words.union(within)

    def _write(self, kind: str, content: bytes = b"") -> None:
        self.digest.update(f"{kind}:{len(content)}:".encode())
        self.digest.update(content)

    def _add(self, *things: Any) -> None:
        for thing in things:
            kind = type(thing)
            if kind in _PLAIN or kind is int:
                self._write(hex(thing) if kind is int else repr(thing))
            elif kind is str:
                self._words.add(thing)
                self._write("str", thing.encode(errors="surrogatepass"))
            elif kind in (bytes, bytearray):
                self._write("bytes", thing)
            elif kind is _Named:
                self.add_named(thing.items())
            elif id(thing) in self._seen:
                self._write(f"#{self._seen[id(thing)][0]}")
            else:
                self._seen[id(thing)] = len(self._seen), thing
                self._write(f"({kind.__name__}")
                self._add(*self._contents(thing))
                self._write(")")
                if _is_jitted(thing) and not self._is_ours_or_library(thing.py_func):
                    self.jitted.append(thing)
                if kind in _CONTAINERS or isinstance(thing, _SHARED_OR_NOT):
                    del self._seen[id(thing)]

    def _contents(self, thing: Any) -> Iterable[Any]:
        kind = type(thing)
        if kind in _CONTAINERS:
            return list(thing.items() if isinstance(thing, Mapping) else thing)
        if kind is CodeType:
            digest, words = _digest_of_code(thing)
            self._words.update(words)
            return [digest]
        if kind in (np.ndarray, memoryview) or isinstance(thing, np.generic):
            array = np.asarray(thing)
            as_bytes = not (array.dtype.hasobject or array.dtype.names)  # Not addresses or padding.
            return [str(array.dtype), array.shape, array.tobytes() if as_bytes else array.tolist()]
        if isinstance(thing, set | frozenset):
            members = sorted(map(self._apart, thing))
            return members if kind in (set, frozenset) else [members, kind, thing.__getstate__()]
        if thing is os.environ or thing is os.getenv or thing is os:
            self._namespaces["os.environ"] = os.environ
            return []
        if isinstance(thing, ModuleType):
            if thing is sys or not self._is_library(thing.__name__):
                entries = {"argv": sys.argv} if thing is sys else vars(thing)
                self._namespaces[thing.__name__] = entries
            return [thing.__name__.encode()]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        return self._object(thing)

    def _function(self, function: FunctionType) -> list[Any]:
        code, known = function.__code__, function.__globals__
        cells = _Named(
            zip(code.co_freevars, map(_held_by, function.__closure__ or ()), strict=True)
        )
        given = [function.__defaults__, function.__kwdefaults__, cells]
        if self._is_library(function.__module__):
            made_to_order = "<locals>" in function.__qualname__
            return [f"{function.__module__}.{function.__qualname__}", given * made_to_order]
        used = _Named({name: known[name] for name in globals_in(code) if name in known})
        if package_of(function.__module__) == "twotier":
            return [code, given, used, _members(function)]
        if by_text := {"eval", "exec", "globals"}.intersection(globals_in(code)):
            self._namespaces[f"globals of {function.__module__}"] = known
            self._evaluates |= by_text != {"globals"}
        return [code, given, used, _members(function), *self._imported(function)]

    def _imported(self, function: FunctionType) -> Iterator[Any]:
        """What a function imports as it runs. A user's own module has no value until then."""
        home = package_of(function.__module__)
        for package in (name or home for name in imports_in(function.__code__)):
            if package in ("os", "sys"):
                yield sys.modules[package]
            elif package not in ("", "twotier") and is_users_own(package):
                self.unread.add(f"{package} (a module imported inside {function.__name__})")
                yield _lasting_token(function.__code__)

    def _class(self, cls: type) -> list[Any]:
        if self._is_library(cls.__module__):
            return [f"{cls.__module__}.{cls.__qualname__}"]
        if package_of(cls.__module__) == "twotier":
            return [cls.__qualname__, getattr(cls, "_fields", None)]
        return [cls.__bases__, _members(cls)]

    def _object(self, thing: Any) -> list[Any]:
        kind = type(thing)
        if _changes_no_result(thing):
            return []
        if any(base.__module__.startswith(_COMPILER_TYPES) for base in kind.__mro__):
            return [str(thing)]
        if isinstance(thing, MethodType):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, weakref.ref):
            return [thing()]
        if isinstance(thing, getattr(sys.modules.get("torch"), "Tensor", ())):
            with suppress(Exception):
                return [thing.detach().cpu().numpy()]  # Its own pickle holds an address.
        if isinstance(thing, partial):
            return [kind, thing.func, thing.args, thing.keywords, _members(thing)]
        if isinstance(thing, np.ufunc) and thing.__name__.endswith("(vectorized)"):
            # One from `np.frompyfunc` shows its function only to the garbage collector.
            held = [part for part in gc.get_referents(thing) if callable(part)]
            return held or [self._token(thing)]
        try:
            state = getattr(thing, "__dict__", {})
            own = not self._is_library(kind.__module__)
            if "py_func" in state or ("__wrapped__" in state and not own):
                return [state.get("py_func") or state["__wrapped__"]]
            # A user's class may leave out of its pickle what it still reads.
            return [kind, _reduced(thing), _Named(state if own else {})]
        except Exception:
            return [self._token(thing)]

    def _apart(self, member: Any) -> bytes:
        """The digest of a set's member, which must not depend on the order of the others."""
        walk = copy(self)
        walk.digest = hashlib.sha256()
        if type(member) not in (str, int, float):
            walk._seen = dict(self._seen)
        walk._add(member)
        return walk.digest.digest()

    def _token(self, thing: Any) -> str:
        self.unread.add(f"{self._name or 'a value'} ({type(thing).__name__})")
        return _lasting_token(thing)

    def _is_ours_or_library(self, function: FunctionType) -> bool:
        return package_of(function.__module__) == "twotier" or self._is_library(function.__module__)

    def _is_library(self, module: str | None) -> bool:
        if str(module).startswith(_OF_EXTENSIONS):
            return True
        loaded = sys.modules.get(module or "")
        return (
            package_of(module) not in self._followed and loaded is not None and is_installed(loaded)
        )


@lru_cache(maxsize=4096)
def _digest_of_code(code: CodeType) -> tuple[bytes, set[str]]:
    walk = _Walk(set())
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    walk._add(code.co_code, code.co_exceptiontable, code.co_consts, code.co_names, arguments)
    return walk.digest.digest(), walk._words


def _lasting_token(thing: Any) -> str:
    return _unreadable.setdefault(id(thing), (uuid4().hex, thing))[0]


def _is_jitted(thing: Any) -> bool:
    return package_of(str(type(thing).__module__)) == "numba" and hasattr(thing, "recompile")


def _reduced(thing: Any) -> Any:
    """What pickle would save of an object: its name, or a recipe with its state and its items."""
    with warnings.catch_warnings(action="ignore"):
        reduce = copyreg.dispatch_table.get(type(thing))
        recipe: Any = reduce(thing) if reduce else thing.__reduce_ex__(4)
    if isinstance(recipe, str):
        return recipe
    return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]


def _changes_no_result(thing: Any) -> bool:
    """Whether it is a lock, or something that is only written to, such as a logger."""
    if isinstance(thing, io.IOBase) and not isinstance(thing, io.StringIO | io.BytesIO):
        mode = str(getattr(thing, "mode", "r" if thing.closed or thing.readable() else "w"))
        if "r" not in mode and "+" not in mode:
            return True
    return (
        isinstance(thing, _NO_VALUE)
        or any(package_of(base.__module__) in _OUTPUT_PACKAGES for base in type(thing).__mro__)
        or any(thing is other for other in (*_GLOBAL_GENERATORS, sys.stdout, sys.stderr))
    )


def _members(owner: Any) -> _Named:
    members = sorted(vars(owner).items())
    return _Named({name: value for name, value in members if callable(value) or name[:2] != "__"})


def _held_by(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # Not assigned yet.
        return None
