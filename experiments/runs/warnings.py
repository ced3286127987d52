"""A run's warnings: each is one line, and comes once however many points and drops gave it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...des.warnings.after import doubts_after
from ..results.estimates import Estimates, columns_by_point
from ..results.manifest import describe
from .capture import distinct, kind_of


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
    points = []
    for point, drops in columns_by_point(result.drops).items():
        found = distinct(raised.get(point, ())) + doubts_after(result.scenario_at(point), drops)
        points.append(({key: drops[key][0] for key in result.vary}, found))
    return [line for line in merged(points) if line not in told]
