"""An experiment: a scenario, a grid over it, and each point ready to simulate."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...channels.core.errors import InputError
from ...channels.core.registry import name_of
from ...channels.core.strategy import Strategy, option_table, options_of
from ...channels.propagation.arrays import HeldArray
from ...des.drop import queue_slots
from ...des.limits import check_memory
from ...des.scenario.choice import Choice
from ...des.scenario.gain_arrays import with_arrays_read
from ...des.scenario.listfile import as_path, named_lists
from ...des.scenario.model import Scenario, choices
from ...des.sites import Sites
from ...des.warmup import enough_slots
from ...des.warnings.before import warnings_before
from ...des.warnings.unused import unused
from ..planner.planning import with_optimal_shares
from ..results.manifest import Label, describe
from ..sites import sites_of
from .warnings import merged

MOST_POINTS = 100_000


@dataclass(frozen=True)
class Point:
    """One combination of the varied values."""

    labels: dict[str, Label]
    """What the tables show for each varied key."""
    scenario: Scenario
    """With numbers in place of "optimal" and "auto"."""
    sites: Sites | None


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    vary: dict[str, list[Any]]
    points: list[Point]
    notes: list[str]
    """What was done to the lists in reading them."""
    warnings: list[str]


def prepare(scenario: Scenario, vary: Mapping[str, Iterable[Any]], on_disk: bool) -> Experiment:
    """Validate every point, read its lists, and settle its shares and its warm-up."""
    if any(choice.is_outdated for choice in choices(scenario)):
        scenario = scenario.replace({})
    grid = {key: _values(key, values) for key, values in vary.items()}
    labels = {key: _labels(key, values) for key, values in grid.items()}
    count = math.prod(map(len, grid.values()))
    if count > MOST_POINTS:
        raise InputError(f"the sweep has {count:,} points. Allowed: at most {MOST_POINTS:,}")
    points, lists, warnings, warmup = [], {}, [], 0
    arrays: dict[str, HeldArray] = {}
    for values, shown in zip(_combined(grid), _combined(labels), strict=True):
        try:
            given = with_arrays_read(scenario.replace(values) if values else scenario, arrays)
            for choice in choices(given):
                _ = choice.strategy  # A stored scenario may name one that is not loaded.
            sites = _read_once(given, lists)
            check_memory(given, sites, 1 if on_disk else given.run.drops * count)
            own, caveats = with_optimal_shares(given)
            warnings.append((shown, caveats + warnings_before(own, sites)))
            if own.run.warmup_slots == "auto":
                warmup = max(warmup, enough_slots(own, sites, queue_slots))
        except InputError as error:
            if not values:
                raise
            raise InputError(f"at {describe(shown)}: {error}") from None
        points.append(Point(shown, own, sites))
    # With one warm-up, all the points are measured on the same slots of the same channel.
    points = [replace(point, scenario=_warmed(point.scenario, warmup)) for point in points]
    idle = unused([(point.scenario, point.sites) for point in points])
    notes = list(dict.fromkeys(note for _, found in lists.values() for note in found))
    return Experiment(_warmed(scenario, warmup), grid, points, notes, idle + merged(warnings))


def plain(value: Any) -> Any:
    """A varied value as a scenario file would give it, without options at their defaults."""
    if isinstance(value, Choice):
        return value.as_table()
    if isinstance(value, Strategy):
        fields = option_table(type(value)).model_fields
        options = {k: v for k, v in options_of(value).items() if repr(v) != repr(fields[k].default)}
        return plain({"name": type(value), **options} if options else type(value))
    if isinstance(value, type) and issubclass(value, Strategy):
        return name_of(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray) and value.ndim > 1:
        with suppress(ValueError):
            return HeldArray.of(value)
    return as_path(value)


def _warmed(scenario: Scenario, slots: int) -> Scenario:
    is_auto = scenario.run.warmup_slots == "auto"
    return scenario.replace({"run.warmup_slots": slots}) if is_auto else scenario


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given := as_path(given), str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key} = {given!r}: a varied key needs a list of values")
    values = [value.item() if isinstance(value, np.generic) else value for value in given]
    if not values:
        raise InputError(f"{key} = []: a varied key needs at least one value")
    return values


def _labels(key: str, values: list[Any]) -> list[Label]:
    """The values themselves where one column can hold them all, and else their text."""
    kinds = {type(value) for value in values}
    if kinds == {int, float}:
        labels: list[Label] = [float(value) for value in values]
    elif kinds in ({int}, {float}, {bool}):
        labels = values
    else:
        labels = [_text(plain(value)) for value in values]
    if len(set(labels)) < len(labels):
        raise InputError(f"{key} = {labels}: each varied value must come once")
    return labels


def _text(value: Any) -> str:
    if isinstance(value, Mapping) and "name" in value:
        options = ", ".join(f"{k}={_text(v)}" for k, v in value.items() if k != "name")
        return f"{value['name']}({options})" if options else str(value["name"])
    if value is None:
        return "unset"
    return value if isinstance(value, str) else json.dumps(value, default=repr, ensure_ascii=False)


def _combined(grid: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _read_once(
    scenario: Scenario, lists: dict[str, tuple[Sites | None, list[str]]]
) -> Sites | None:
    names = scenario.tier_names, list(scenario.user_classes)
    antennas = scenario.macro.has_sectors, [bool(tier.antenna) for tier in scenario.tiers]
    key = repr((named_lists(scenario), antennas, names))
    if key not in lists:
        lists[key] = sites_of(scenario)
    return lists[key][0]
