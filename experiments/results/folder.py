"""A result on disk. docs/results.md describes the format.

Each batch of finished drops is written whole into parts/. A commit merges the parts into the
Parquet tables, then raises the counts in the manifest, and only then deletes the parts. Rows
beyond the manifest's counts are ignored, so a crash at any moment loses nothing that was stored.
"""

import heapq
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq

from ...channels.core.errors import InputError
from ...des.recording.recorder import Records
from .columns import as_arrow, conformed, unified
from .files import UNFINISHED, replacing, write_bytes
from .locking import locked
from .manifest import FILE_NAME, Failure, Manifest, differences, read_manifest
from .parts import is_whole, read_part, write_part
from .store import TABLES, Store

_OWN = ["parts", "lists", "plugins", "figures", "csv", "scenario.toml", "report.html"]
_OWN += [f"{table}.parquet" for table in TABLES]
_ROW_GROUP = 2**14

Stamp = tuple[int, ...]


class FolderStore(Store):
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        super().__init__(manifest)
        self.folder = folder.absolute()
        self._seen: Stamp | None = None
        """The manifest on disk when it was last found to be ours."""
        self._opened: dict[str, tuple[Stamp, Any]] = {}

    def add(self, point: int, drops: range, records: Records) -> None:
        labels = self.manifest.points[point].labels
        tables = {name: as_arrow(point, labels, columns) for name, columns in records.items()}
        write_part(self._part(point, drops), tables)
        self.parts[point].append(drops)

    def commit(self, counts: Sequence[int], failures: list[Failure]) -> None:
        points = self.manifest.points
        fresh = [
            (number, part)
            for number, parts in enumerate(self.parts)
            for part in sorted(parts, key=lambda part: part.start)
            if part.start < counts[number]
        ]
        schemas: dict[str, dict[tuple[int, range], pa.Schema]] = {}
        for one in fresh:
            for table, rows in read_part(self._part(*one)).items():
                schemas.setdefault(table, {})[one] = rows.schema
        for table, of_parts in schemas.items():
            self._merge(table, list(of_parts), list(of_parts.values()))
        self.manifest.tables = sorted({*self.manifest.tables, *schemas})
        for number, part in fresh:
            points[number].drops = part.stop
        self.manifest.failures = failures
        self.write_manifest()
        for number, part in fresh:
            self._part(number, part).unlink()
            self.parts[number].remove(part)
        with suppress(OSError):
            (self.folder / "parts").rmdir()

    def keep_warnings(self, warnings: list[str]) -> None:
        if warnings != self.manifest.warnings_after:
            super().keep_warnings(warnings)
            self.write_manifest()

    def dataset(self, table: str, point: int | None = None) -> Any:
        if (stamp := _stamp(self.folder / FILE_NAME)) is None or stamp != self._seen:
            if not self._is_still_ours():
                raise InputError(
                    f"{self.folder} has been deleted or overwritten since it was opened"
                )
            self._seen = stamp
        file = self.folder / f"{table}.parquet"
        if (stamp := _stamp(file)) is None:
            return None
        if table not in self._opened or self._opened[table][0] != stamp:
            self._opened[table] = stamp, pyarrow.dataset.dataset(file)
        return self._opened[table][1]

    def write_manifest(self) -> None:
        write_bytes(self.folder / FILE_NAME, self.manifest.model_dump_json(indent=1).encode())

    def find_parts(self) -> None:
        """Take up the parts of an earlier run, and delete any that are damaged or committed."""
        for file in sorted(self.folder.glob("parts/*.npz")):
            if match := re.fullmatch(r"(\d+)-(\d+)-(\d+)", file.stem):
                point, start, stop = map(int, match.groups())
                known = point < len(self.parts) and start >= self.manifest.points[point].drops
                if known and is_whole(file):
                    self.parts[point].append(range(start, stop))
                else:
                    file.unlink()

    def _is_still_ours(self) -> bool:
        """Whether the folder still holds these drops. It may have gained more."""
        try:
            now = read_manifest(self.folder)
        except InputError:
            return False
        started = [number for number, point in enumerate(self.manifest.points) if point.drops]
        return not any(differences(self.manifest, now, started)) and all(
            now.points[number].drops >= self.manifest.points[number].drops for number in started
        )

    def _part(self, point: int, drops: range) -> Path:
        return self.folder / "parts" / f"{point}-{drops.start}-{drops.stop}.npz"

    def _committed(self, file: Path) -> Iterator[tuple[int, pa.Table]]:
        with pq.ParquetFile(file) as stored:
            for batch in stored.iter_batches(_ROW_GROUP):
                points, drops = batch["point"].to_numpy(), batch["drop"].to_numpy()
                for point in np.unique(points):
                    rows = (points == point) & (drops < self.manifest.points[point].drops)
                    yield point, pa.Table.from_batches([batch.filter(rows)])

    def _merge(self, table: str, parts: list[tuple[int, range]], schemas: list[pa.Schema]) -> None:
        """Rewrite a table with some parts' rows in their places, a few rows at a time."""
        file = self.folder / f"{table}.parquet"
        streams: list[Any] = [
            ((one[0], read_part(self._part(*one), table)[table]) for one in parts)
        ]
        if table in self.manifest.tables:
            schemas = [pq.read_schema(file), *schemas]
            streams.insert(0, self._committed(file))
        schema = unified(schemas)
        with replacing(file) as sink, pq.ParquetWriter(sink, schema) as writer:
            waiting = [schema.empty_table()]
            for _, rows in heapq.merge(*streams, key=lambda piece: piece[0]):
                waiting.append(conformed(rows, schema))
                if sum(map(len, waiting)) >= _ROW_GROUP:
                    writer.write_table(pa.concat_tables(waiting))
                    del waiting[1:]
            writer.write_table(pa.concat_tables(waiting))


@contextmanager
def open_folder(
    folder: Path, manifest: Manifest, files: Mapping[str, bytes], overwrite: bool
) -> Iterator[FolderStore]:
    """Lock a folder for an experiment, and take up what it already holds of it."""
    with locked(folder):
        store = FolderStore(folder, manifest)
        if (folder / FILE_NAME).exists():
            earlier = None if overwrite else _same_experiment(folder, manifest)
            if earlier is None:
                _clear(folder)
            else:
                store.parts = earlier.parts
                manifest.tables = earlier.manifest.tables
                manifest.warnings_after = earlier.manifest.warnings_after
                for point, before in zip(manifest.points, earlier.manifest.points, strict=True):
                    point.drops = before.drops
        else:
            refuse_to_replace(folder, _OWN)
        for draft in [*folder.glob(UNFINISHED), *folder.glob(f"parts/{UNFINISHED}")]:
            draft.unlink()
        store.write_manifest()
        for name, content in files.items():
            write_bytes(folder / name, content)
        yield store


def refuse_to_replace(folder: Path, names: Sequence[str]) -> None:
    """Refuse a folder in which someone else's files have names that twotier would write."""
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"{folder} already has a {taken[0]}, which belongs to something else. "
            "Choose another folder"
        )


def _same_experiment(folder: Path, wanted: Manifest) -> FolderStore | None:
    """The folder's earlier run, or None if it finished no drop. A different one is refused."""
    earlier = FolderStore(folder, read_manifest(folder))
    earlier.find_parts()
    started = [
        n for n, point in enumerate(earlier.manifest.points) if point.drops or earlier.parts[n]
    ]
    if not started:
        return None
    if reasons := list(dict.fromkeys(differences(earlier.manifest, wanted, started))):
        raise InputError(
            f"{folder} holds a different experiment: {'; '.join(reasons[:3])}. Choose another "
            "folder, or allow overwriting (--overwrite)"
        )
    check_tables(earlier)
    return earlier


def check_tables(store: FolderStore) -> None:
    """Refuse a folder whose tables are not what its manifest says."""
    for table in store.manifest.tables:
        if not (store.folder / f"{table}.parquet").is_file():
            raise InputError(f"{store.folder} is damaged: {table}.parquet is missing")
    for table in TABLES:
        try:
            store.dataset(table)
        except (pa.ArrowInvalid, OSError):
            raise InputError(f"{store.folder} is damaged: {table}.parquet cannot be read") from None


def _clear(folder: Path) -> None:
    """Delete what twotier wrote. The manifest first says that there are no drops.

    Reading it refuses a folder whose manifest.json is another program's.
    """
    emptied = FolderStore(folder, read_manifest(folder))
    for point in emptied.manifest.points:
        point.drops = 0
    emptied.manifest.tables = []
    emptied.write_manifest()
    for path in [folder / name for name in _OWN]:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _stamp(file: Path) -> Stamp | None:
    """What changes when a file is replaced, or None if there is none."""
    try:
        found = file.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
