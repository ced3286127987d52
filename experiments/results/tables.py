"""The tables of a run or a sweep, and its points."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.dataset import field

from ...channels.core.errors import InputError, suggest
from ...des.metrics import DIRECTIONS
from ...des.scenario.model import Scenario
from .manifest import describe
from .store import TABLES, Store

Which = int | Mapping[str, Any]
"""A point, by its number or by varied values that only it has."""


_CHUNK_ROWS = 2**17


def _whole(name: str, what: str) -> "cached_property[pd.DataFrame]":
    table = cached_property(lambda self: self.table(name))
    table.__doc__ = what
    return table


class Tables:
    """Tidy tables, which are read when first used."""

    stations = _whole("stations", "A row for each station in each drop.")
    users = _whole("users", "A row for each measured user in each drop.")
    sir = _whole("sir", "How many transmissions had an SIR from `sir_db` up to 1 dB more.")
    sinr = _whole("sinr", "Likewise for samples of users' SINR, scheduled or not.")
    delays = _whole("delays", "How many packets had a delay from `delay_s` up to 2.3% more.")
    downloads = _whole("downloads", "Likewise for their size over their delay, `download_bps`.")
    series = _whole("series", "Each tier's throughput over time, with `record.series_slots`.")
    trace = _whole("trace", "A row for each slot and subchannel in use, with `record.trace`.")
    log = _whole("log", "A row for each call of `station.log` or `drop.log`.")
    handovers = _whole("handovers", "A row for each time that a user changed its station.")
    tracks = _whole("tracks", "Where moving users were, with `record.tracks`.")

    def __init__(
        self,
        store: Store,
        counts: Sequence[int],
        scenario: Scenario,
        vary: dict[str, list[Any]],
        at_points: Sequence[Scenario],
    ) -> None:
        self._store, self._counts, self._at_points = store, np.array(counts), at_points
        self._manifest = store.manifest
        self._labels = [stored.labels for stored in store.manifest.points]
        self.scenario = scenario
        """`sweep(result.scenario, result.vary)` runs the experiment again."""
        self.vary = vary
        self.tiers = list(dict.fromkeys(name for own in at_points for name in own.tier_names))
        self.user_classes = list(dict.fromkeys(n for own in at_points for n in own.user_classes))
        self.directions = [
            name for n, name in enumerate(DIRECTIONS) if any(n in s.directions for s in at_points)
        ]
        """The names of the tiers, user classes and directions that any point has."""
        self.versions = self._manifest.versions
        self.drops = self.table("drops")
        """A row for each drop, with the metrics and the counts that weigh them."""

    @property
    def points(self) -> pd.DataFrame:
        """A row for each point, with its varied values and how many drops it has."""
        return pd.DataFrame([self._lead(n) | {"drops": c} for n, c in enumerate(self._counts)])

    @property
    def failures(self) -> pd.DataFrame:
        """The points that failed, with `drop`, `message` and `traceback`."""
        rows = [self._lead(failure.point) | dict(failure) for failure in self._manifest.failures]
        return pd.DataFrame(rows, columns=["point", *self.vary, "drop", "message", "traceback"])

    def table(
        self,
        name: str,
        columns: Sequence[str] | None = None,
        point: Which | None = None,
        drop: int | None = None,
    ) -> pd.DataFrame:
        """Part of a table, without reading the rest."""
        if (scanner := self._scanner(name, columns, point, drop)) is None:
            return pd.DataFrame(columns=list(columns or ["point", *self.vary, "drop"]))
        rows = self._ours(scanner.to_table())
        return (rows if columns is None else rows.select(list(columns))).to_pandas()

    def chunks(
        self, name: str, columns: Sequence[str], point: Which | None = None
    ) -> Iterator[pd.DataFrame]:
        """The rows of `table` a part at a time, for a table that is too large for memory."""
        scanner, waiting, rows = self._scanner(name, columns, point, None), [], 0
        for batch in chain(scanner.to_batches(), [None]) if scanner else ():
            if batch is not None:
                waiting.append(batch)
                rows += len(batch)
            if rows >= (1 if batch is None else _CHUNK_ROWS):
                yield self._ours(pa.Table.from_batches(waiting)).select(list(columns)).to_pandas()
                waiting, rows = [], 0

    def columns_of(self, name: str) -> dict[str, str]:
        """A table's columns with their Arrow types, without reading it. Empty if not recorded."""
        scanner = self._scanner(name, None, None, None)
        return {c.name: str(c.type) for c in scanner.dataset_schema} if scanner else {}

    def number_of(self, point: Which | None = None) -> int:
        """A point's number in the tables; by default that of the first with drops."""
        if point is None:
            return int(np.flatnonzero(self._counts)[0])
        labels = self._labels
        number = _choose_point(labels, point)
        if not self._counts[number]:
            raise InputError(f"the point {describe(labels[number])} has no drops")
        return number

    def scenario_at(self, point: Which | None = None) -> Scenario:
        """The scenario as it was simulated at a point, with numbers for "optimal" and "auto"."""
        return self._at_points[self.number_of(point)]

    def direction_or_first(self, direction: str | None) -> str:
        """A direction that was simulated: by default the downlink, if it was."""
        if direction is not None and direction not in self.directions:
            raise InputError(
                f"direction = {direction!r}: this result has only the "
                f"{' and the '.join(self.directions)}. See spectrum.duplex"
            )
        return direction or self.directions[0]

    def chunks_in(
        self, direction: str, name: str, columns: Sequence[str], point: Which | None = None
    ) -> Iterator[pd.DataFrame]:
        """The `chunks` of one direction. There are none if the table lacks one of the columns."""
        known = self.columns_of(name)
        if known.keys() >= set(columns):
            more = ["direction"] * ("direction" in known)
            for chunk in self.chunks(name, [*columns, *more], point):
                yield in_one_direction(chunk, direction)[list(columns)]

    def _scanner(
        self, name: str, columns: Sequence[str] | None, point: Which | None, drop: int | None
    ) -> Any:
        if name not in TABLES:
            raise InputError(f"there is no table {name!r}. {suggest(name, TABLES)}")
        number = None if point is None else self.number_of(point)
        if (dataset := self._store.dataset(name, number)) is None:
            return None
        for column in set(columns or ()) - set(known := dataset.schema.names):
            raise InputError(f"the table {name} has no column {column!r}. {suggest(column, known)}")
        wanted = field("drop") >= 0 if drop is None else field("drop") == drop
        if number is not None:
            wanted &= field("point") == number
        read = None if columns is None else list(dict.fromkeys(["point", "drop", *columns]))
        return dataset.scanner(columns=read, filter=wanted)

    def _ours(self, rows: pa.Table) -> pa.Table:
        """Without the drops that a folder holds beyond this result's."""
        ours = rows["drop"].to_numpy() < self._counts[rows["point"].to_numpy()]
        return rows if ours.all() else rows.filter(ours)

    def _lead(self, point: int) -> dict[str, Any]:
        return {"point": point, **self._labels[point]}


def in_one_direction(rows: pd.DataFrame, direction: str) -> pd.DataFrame:
    """The rows of a direction. Those of a point that has no uplink name none."""
    return rows[rows["direction"].fillna("downlink") == direction] if "direction" in rows else rows


def _choose_point(labels: Sequence[Mapping[str, Any]], which: Which) -> int:
    """The number of the one point that `which` means."""
    if isinstance(which, Mapping):
        found = [
            number
            for number, own in enumerate(labels)
            if all(key in own and (own[key] == v or own[key] == str(v)) for key, v in which.items())
        ]
    else:
        found = [which] if which in range(len(labels)) else []
    if len(found) != 1:
        some = "; ".join(describe(own) or "0" for own in labels[:6])
        raise InputError(f"{which!r} fits {len(found)} points, not one. The points start: {some}")
    return int(found[0])
