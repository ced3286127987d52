"""A run's warnings: each is one line, and comes once however many points and drops gave it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...des.warnings.after import warnings_after
from ..results.estimates import Estimates, columns_by_point
from ..results.manifest import describe
from .capture import distinct, kind_of

_NOT_OF_THE_MODEL = ("record", "run.drops", "run.memory_limit_gb")


def merged(points: Sequence[tuple[Mapping[str, Any], Sequence[str]]]) -> list[str]:
    """The warnings of all points, given each one's labels and own. They say where they hold."""
    kinds: dict[tuple[str, int], list[tuple[Mapping[str, Any], str]]] = {}
    for labels, messages in points:
        own: list[str] = []
        for message in dict.fromkeys(" ".join(message.splitlines()) for message in messages):
            own.append(kind := kind_of(message))
            kinds.setdefault((kind, own.count(kind)), []).append((labels, message))
    lines = []
    for (labels, message), *others in kinds.values():
        if len(others) + 1 < len(points) or any(text != message for _, text in others):
            more = f"; likewise at {len(others):,} more of the {len(points):,} points"
            message += f" (at {describe(labels)}{more * bool(others)})"
        lines.append(message)
    return lines


def shown_by(result: Estimates, told: Sequence[str]) -> list[str]:
    """What the drops raised as they ran, and what their figures show, but for those `told`."""
    raised: dict[int, dict[str, None]] = {}
    for chunk in result.chunks("warnings", ["point", "message"]):
        for point, message in chunk.drop_duplicates().itertuples(index=False):
            raised.setdefault(point, {})[message] = None
    points, by_point = [], columns_by_point(result.drops)
    for point, drops in by_point.items():
        found = distinct(raised.get(point, ())) + warnings_after(result.scenario_at(point), drops)
        points.append(({key: drops[key][0] for key in result.vary}, found))
    lines = [*_without_effect(list(result.vary), list(by_point.values()), told), *merged(points)]
    return [line for line in lines if line not in told]


def _without_effect(
    varied: list[str], points: list[dict[str, np.ndarray]], told: Sequence[str]
) -> Iterator[str]:
    """Points share their random numbers, so a key that moves nothing gives identical figures."""
    leads = [found[1] for line in told if (found := re.match(r"(.*) ha(s|ve) no effect", line))]
    named = [*_NOT_OF_THE_MODEL, *re.split(", | and ", ", ".join(leads))]
    for key in varied:
        if any(f"{key}.".startswith(f"{name}.") for name in named):
            continue
        firsts, pairs = {}, []
        for drops in points:
            others = tuple(drops[other][0] for other in varied if other != key)
            if (first := firsts.setdefault(others, drops)) is not drops:
                pairs.append((first, drops))
        if pairs and all(_same_figures(a, b, {"point", *varied}) for a, b in pairs):
            yield (
                f"{key} has no effect on the metrics: points that differ only in it gave "
                "identical figures in every drop"
            )


def _same_figures(
    one: dict[str, np.ndarray], other: dict[str, np.ndarray], labels: set[str]
) -> bool:
    """In the drops that both have."""
    count = min(len(one["drop"]), len(other["drop"]))
    return all(
        np.array_equal(one[name][:count], other[name][:count], equal_nan=True)
        for name in one.keys() - labels
    )
