"""Where finished drops go, and the store that keeps them in memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.dataset

from ...des.recording.recorder import Records
from .columns import as_arrow, conformed, unified
from .manifest import Failure, Manifest

TABLES = (
    *("drops", "stations", "users", "throughputs", "sir", "sinr", "delays", "downloads"),
    *("series", "trace", "log", "handovers", "tracks", "warnings"),
)


class Store:
    """Drops are added in any order. `commit` makes them part of the tables."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.parts: list[list[range]] = [[] for _ in manifest.points]
        """For each point, the batches of drops that have been added and not yet committed."""

    def missing(self, point: int, drops: int) -> list[range]:
        """The gaps among a point's first `drops` drops."""
        gaps, start = [], self.manifest.points[point].drops
        for part in [*sorted(self.parts[point], key=lambda part: part.start), range(drops, drops)]:
            gaps.append(range(start, min(part.start, drops)))
            start = max(start, part.stop)
        return [gap for gap in gaps if gap]

    def add(self, point: int, drops: range, records: Records) -> None:
        raise NotImplementedError

    def commit(self, counts: Sequence[int], failures: list[Failure]) -> None:
        """Make the tables hold at least each point's first `counts` drops."""
        raise NotImplementedError

    def keep_warnings(self, warnings: list[str]) -> None:
        """Note what the committed drops have shown, in place of what fewer of them did."""
        self.manifest.warnings_after = warnings

    def dataset(self, table: str, point: int | None = None) -> Any:
        """A committed table as a pyarrow dataset, or None if it was not recorded.

        With `point`, the rows of other points may be left out.
        """
        raise NotImplementedError


class MemoryStore(Store):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._records: dict[tuple[int, int], Records] = {}
        self._tables: dict[str, tuple[pa.Table, np.ndarray] | None] = {}

    def add(self, point: int, drops: range, records: Records) -> None:
        self.parts[point].append(drops)
        self._records[point, drops.start] = records
        self._tables.clear()

    def commit(self, counts: Sequence[int], failures: list[Failure]) -> None:
        self.manifest.failures = failures

    def dataset(self, table: str, point: int | None = None) -> Any:
        if table not in self._tables:
            self._tables[table] = self._joined(table)
        if (found := self._tables[table]) is None:
            return None
        rows, starts = found
        if point is not None:
            rows = rows.slice(starts[point], starts[point + 1] - starts[point])
        return pyarrow.dataset.dataset(rows)

    def _joined(self, table: str) -> tuple[pa.Table, np.ndarray] | None:
        """A whole table, and the row at which each point starts."""
        pieces = [
            as_arrow(point, self.manifest.points[point].labels, records[table])
            for (point, _), records in sorted(self._records.items())
            if table in records
        ]
        if not pieces:
            return None
        schema = unified(piece.schema for piece in pieces)
        rows = pa.concat_tables(conformed(piece, schema) for piece in pieces)
        return rows, np.searchsorted(rows["point"].to_numpy(), np.arange(len(self.parts) + 1))
