"""A list's bytes: from a file or a DataFrame, and out of an archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple, TypeVar

from ....channels.core.errors import InputError
from ....des.scenario.listfile import HeldFrame
from ... import text
from ..sheet import Notes, choose

SHAPEFILE = b"\0\0\x27\x0a"
GEOPACKAGE = b"SQLite format 3\0"
WAL = "-wal"
"""Ends the name of the file that has a GeoPackage's latest edits while an editor has it open."""
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSED = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\0": lzma.open}
_COMPRESSED |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_MOST_LAYERS = 3
_Path = TypeVar("_Path", bound=PurePath)
_LIST_NAME = re.compile(
    r"(?!read_?me|licen[cs]e|lisez|liesmich|leia|leeme).*\.(?:[ct]sv|txt|dat|tab|(?:geo|nd)?jsonl?"
    r"|xls[xmb]?|ods|parquet|km[lz]|shp|gpkg|osm|gpx|gz|bz2|xz|zip)",
    re.IGNORECASE,
)


class ListBytes(NamedTuple):
    name: str
    """What messages call it."""
    data: bytes
    beside: dict[str, bytes]
    """The side files of a shapefile or a GeoPackage, by their names."""


def source_of(path: str) -> ListBytes:
    """All that is ever read from the disk for a list."""
    if isinstance(path, HeldFrame):
        return ListBytes(path, path.data, {})
    if re.fullmatch(r"DataFrame-\w{12}\.json", path) and not Path(path).exists():
        raise InputError(f"{path} is only the name of a DataFrame. Give the DataFrame itself.")
    data, file = text.read_bytes(path), Path(path)
    if not data.startswith((SHAPEFILE, GEOPACKAGE)):
        return ListBytes(path, data, {})
    sides = _side_files(file, sorted(file.parent.iterdir()))
    return ListBytes(path, data, {side.name: text.read_bytes(str(side)) for side in sides})


def unpacked(source: ListBytes, member: str | None, notes: Notes) -> ListBytes:
    """The list inside any compression and archives. `member` is for the outermost archive."""
    for _ in range(_MOST_LAYERS + 1):
        name, data, _ = source
        if opener := next((f for start, f in _COMPRESSED.items() if data.startswith(start)), None):
            source = ListBytes(name, _decompressed(source, opener), {})
        elif data.startswith(_ZIP) and not is_workbook(source):
            source, member = _member(source, member, notes), None
        else:
            return source
    raise InputError(f"{source.name} is packed more than {_MOST_LAYERS} times over. Unpack it.")


def is_workbook(source: ListBytes) -> bool:
    if not source.data.startswith(_ZIP):
        return source.data.startswith(b"\xd0\xcf\x11\xe0")
    with _archive(source) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
        if not (
            names & {"xl/workbook.xml", "xl/workbook.bin"} or {"mimetype", "content.xml"} <= names
        ):
            return False
        _check_size(source.name, sum(part.file_size for part in archive.infolist()))
    return True


def too_large(name: str) -> str:
    return f"{name} unpacks to more than the limit of {text.MAX_BYTES / 1e6:g} MB"


def _decompressed(source: ListBytes, opener: Callable[[io.BytesIO], io.BufferedIOBase]) -> bytes:
    with _undamaged(source.name), opener(io.BytesIO(source.data)) as stream:
        data = stream.read(text.MAX_BYTES + 1)
    _check_size(source.name, len(data))
    return data


def _member(source: ListBytes, wanted: str | None, notes: Notes) -> ListBytes:
    with _archive(source) as archive:
        parts = {
            path: part
            for part in archive.infolist()
            if not part.is_dir()
            and not (path := PurePosixPath(part.filename)).name.startswith(".")
            and "__MACOSX" not in path.parts
        }
        paths = list(parts)
        lists = [str(path) for path in paths if _LIST_NAME.fullmatch(path.name) or len(paths) == 1]
        lists = lists or [str(path) for path in paths if path.suffix in (".xml", ".tcl")]
        if len(lists) > 1 and "doc.kml" in lists and _only_links(source.name, archive):
            lists.remove("doc.kml")
        by_name = [str(path) for path in paths if path.name == wanted]
        names = [str(path) for path in paths]
        wanted = by_name[0] if len(by_name) == 1 and wanted not in names else wanted
        path = paths[choose(source.name, "member", wanted, names, lists, notes)]
        sides = _side_files(path, paths) if path.suffix.lower() in (".shp", ".gpkg") else []
        name = f"{source.name}/{path}"
        _check_size(name, sum(parts[one].file_size for one in (path, *sides)))
        beside = {side.name: _extracted(name, archive, parts[side]) for side in sides}
        return ListBytes(name, _extracted(name, archive, parts[path]), beside)


def _only_links(name: str, archive: zipfile.ZipFile) -> bool:
    """Whether a KMZ's main file just points to its layers, as when GDAL wrote it."""
    part = next(p for p in archive.infolist() if str(PurePosixPath(p.filename)) == "doc.kml")
    _check_size(name, part.file_size)
    content = _extracted(name, archive, part)
    return b"NetworkLink" in content and b"Placemark" not in content


def _extracted(name: str, archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    if part.flag_bits & 1:
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    # With other methods, zipfile cannot stop at the size that the archive declares.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is packed by another method than Deflate. Unpack it first.")
    with archive.open(part) as stream:
        return stream.read(part.file_size + 1)


def _side_files(main: _Path, others: list[_Path]) -> list[_Path]:
    if (log := main.with_name(main.name + WAL)) in others:
        return [log]
    sides = (other for other in others if other.suffix.lower() in _SIDE_FILES)
    return [side for side in sides if side.with_suffix(main.suffix) == main]


@contextmanager
def _archive(source: ListBytes) -> Iterator[zipfile.ZipFile]:
    with _undamaged(source.name), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        yield archive


@contextmanager
def _undamaged(name: str) -> Iterator[None]:
    damage = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
    try:
        yield
    except InputError:
        raise
    except (*damage, NotImplementedError, OverflowError) as error:
        raise InputError(f"{name} is a damaged or incomplete archive: {error}.") from None


def _check_size(name: str, size: int) -> None:
    if size > text.MAX_BYTES:
        raise InputError(f"{too_large(name)}. Keep only the rows that you need.")
