"""Where a scenario names arrays of a user's own gains."""

from collections.abc import Mapping
from typing import Any

from ...channels.propagation.arrays import HeldArray, held
from .choice import Choice
from .editing import given_keys
from .model import Scenario

_ARRAYS = {"matrix": ("loss_db",), "map": ("path_gain", "cell_centers")}


def named_arrays(scenario: Scenario | Mapping[str, Any]) -> dict[str, str]:
    """The path of each array by its dotted key, in a scenario or in its unchecked tables."""
    found: dict[str, str] = {}
    for key, part in given_keys(scenario).items():
        part = part.as_table() if isinstance(part, Choice) else part
        if not isinstance(part, Mapping):
            continue
        if key in ("pathloss", "indoor_pathloss"):
            below = {name: part.get(name) for name in _ARRAYS.get(str(part.get("name")), ())}
        else:
            below = named_arrays(part)
        found |= {f"{key}.{name}": path for name, path in below.items() if isinstance(path, str)}
    return found


def with_arrays_read(scenario: Scenario, known: dict[str, HeldArray]) -> Scenario:
    """A scenario that holds its files' values, so that every worker and drop has the same."""
    values = {}
    for key, path in named_arrays(scenario).items():
        if not isinstance(path, HeldArray):
            values[key] = known[path] = known.get(path) or held(path)
    return scenario.replace(values) if values else scenario
