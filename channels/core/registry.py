"""Names for strategies: `register`, installed packages' entry points, and look-up."""

import re
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import TypeVar
from weakref import WeakSet

from .errors import InputError, suggest
from .strategy import KINDS, Strategy

ENTRY_POINT_GROUP = "twotier.strategies"

_LATECOMERS = (
    "twotier.agents.access.builtin.AsNeeded",
    "twotier.channels.propagation.antennas.FlatTop",
    "twotier.channels.propagation.antennas.Panel",
    "twotier.channels.propagation.own_gains.LossMatrix",
    "twotier.channels.propagation.own_gains.RadioMap",
)
"""Built-in strategies whose names an earlier release left free, so a plug-in may have them."""

_S = TypeVar("_S", bound=type[Strategy])
_registered: dict[str, dict[str, type[Strategy]]] = defaultdict(dict)
outdated: WeakSet[type] = WeakSet()
"""The classes that have been defined again since they were registered."""


def register(name: str) -> Callable[[_S], _S]:
    """Give a strategy class the name by which scenarios choose it.

    Defining the same class again, as when a notebook cell runs twice, replaces it. Another
    class of the same kind under the same name is an error.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\S+", name):
        raise InputError(f'register needs a name with no spaces, as in @register("mine"): {name!r}')

    def add(strategy: _S) -> _S:
        kind = kind_of(strategy)
        holder = _registered[kind].get(name, strategy)
        if _origin(holder) not in (_origin(strategy), *_LATECOMERS):
            raise InputError(
                f"the {kind} name {name!r} belongs to {_origin(holder)}, "
                f"so {_origin(strategy)} needs another one"
            )
        if _origin(holder) == _origin(strategy):
            outdated.add(holder)
        outdated.discard(strategy)
        _registered[kind][name] = strategy
        return strategy

    return add


def kind_of(strategy: type) -> str:
    """Which kind of strategy a class is."""
    for kind, base in KINDS.items():
        if isinstance(strategy, type) and issubclass(strategy, base):
            return kind
    bases = ", ".join(base.__name__ for base in KINDS.values())
    raise InputError(f"{strategy!r} is no strategy: it must be a subclass of one of {bases}")


def name_of(strategy: type[Strategy]) -> str:
    """The name under which a class is registered, or else its own."""
    names = _registered[kind_of(strategy)]
    return next((name for name in names if names[name] is strategy), strategy.__name__)


def find(kind: str, name: str) -> type[Strategy]:
    """The strategy of that kind and name. Installed packages are searched if it is not loaded."""
    known = _registered[kind] if name in _registered[kind] else available()[kind]
    if name not in known:
        raise InputError(
            f"unknown {kind} strategy. {suggest(name, known)}. "
            "Load one of your own with --plugin FILE.py, or import it first"
        )
    return known[name]


def registered() -> dict[str, dict[str, type[Strategy]]]:
    """The strategies that are already loaded, by kind and name. Nothing is imported."""
    return {kind: dict(_registered[kind]) for kind in KINDS}


def available() -> dict[str, dict[str, type[Strategy]]]:
    """Every strategy, by kind and name, installed packages' included.

    An entry point names a class, or a module that registers its own.
    """
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
        except Exception as error:
            raise InputError(
                f"the installed plug-in {entry.name!r} ({entry.value}) does not load: {error}"
            ) from error
        if isinstance(loaded, type):
            register(entry.name)(loaded)
    return registered()


def _origin(strategy: type) -> str:
    return f"{strategy.__module__}.{strategy.__qualname__}"
