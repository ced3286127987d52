"""KML, shapefiles and GeoPackage, through pyogrio.

GDAL gets a private copy, and only the driver of the format that was recognised here. So no list
reaches the drivers that open other paths and addresses.
"""

import re
import sqlite3
from contextlib import closing
from itertools import compress
from pathlib import Path, PurePath
from typing import Any

from ....channels.core.errors import InputError
from ....des.scenario.listfile import ListFile
from ...text import decode
from ..crs import self_contained
from ..sheet import Notes, Sheet, choose
from .records import from_records, from_table
from .sources import WAL, ListBytes
from .tables import private_copy, read_apart

_DRIVERS = {
    "KML": ["LIBKML", "KML"],
    "a shapefile": ["ESRI Shapefile"],
    "a GeoPackage": ["GPKG"],
}
_SETTINGS = {
    "LIBKML_EXTERNAL_STYLE": "NO",
    "LIBKML_RESOLVE_STYLE": "NO",
    "SHAPE_RESTORE_SHX": "YES",
}


def read_kml(name: str, text: str, file: ListFile, notes: Notes) -> Sheet:
    with private_copy({"list.kml": text.encode(errors="replace")}) as path:
        layers = _layers(name, "KML", path, notes, file.layer)
    if re.search(r"<(?:\w+:)?NetworkLink[\s>]", text):
        notes.warn("Its links to other files are not followed.")
    if file.layer is not None:
        layers = [layers[choose(name, "layer", file.layer, [x["name"] for x in layers], [], notes)]]
    records = [
        dict(zip(layer["columns"], row, strict=True), folder=layer["name"])
        for layer in layers
        for row in layer["data"]
    ]
    return from_records(name, records, file, notes, "placemark")


def read_shapefile(source: ListBytes, file: ListFile, notes: Notes) -> Sheet:
    name = source.name
    sides = {f"list{PurePath(side).suffix.lower()}": data for side, data in source.beside.items()}
    if len(source.data) < 2 * int.from_bytes(source.data[24:28]):
        raise InputError(f"{name} is incomplete: it is shorter than its header says.")
    if name.lower().endswith(".shx"):
        raise InputError(f"{name} is a part of a shapefile. Name the .shp file.")
    if "list.dbf" not in sides:
        notes.warn("There is no .dbf file beside it, so only positions are read.")
    crs = decode(name, sides.pop("list.prj", b""))[0].strip()
    with private_copy({"list.shp": source.data, **sides}) as path:
        (layer,) = _layers(name, "a shapefile", path, notes, encoding=file.encoding)
    return from_table(name, layer | {"crs": crs}, file, notes, "feature")


def read_geopackage(source: ListBytes, file: ListFile, notes: Notes) -> Sheet:
    log = {f"list.gpkg{WAL}": data for side, data in source.beside.items() if WAL in side}
    with private_copy({"list.gpkg": source.data, **log}) as path:
        _keep_only_data(source.name, path)
        layers = _layers(source.name, "a GeoPackage", path, notes, file.layer)
    names = [layer["name"] for layer in layers]
    lists = [x["name"] for x in layers if re.search("Point|Unknown", x["shape"] or "")]
    layer = layers[choose(source.name, "layer", file.layer, names, lists or names, notes)]
    if "Undefined" in (layer.get("crs") or ""):
        layer["crs"] = None
    return from_table(source.name, layer, file, notes, "feature")


def _layers(
    name: str, kind: str, path: Path, notes: Notes, wanted: str | int | None = None, **options: Any
) -> list[dict[str, Any]]:
    try:
        from pyogrio import list_drivers
    except ImportError:
        raise InputError(
            f'{name} is {kind}, which needs the extra "gis". Install it with: '
            'pip install "twotier[gis]"'
        ) from None
    known = list_drivers()
    drivers = [driver for driver in _DRIVERS[kind] if driver in known][:1]
    if drivers == ["KML"]:
        notes.warn("This pyogrio has no LIBKML driver, so extended data is not read. Upgrade it.")
    skipped = ",".join(driver for driver in known if driver not in drivers)
    settings = _SETTINGS | {"GDAL_SKIP": skipped, "CPL_TMPDIR": str(path.parent)}
    notes.add(f"The format is {kind}.")
    return read_apart(
        name, kind, path, "gdal", settings, drivers=drivers, wanted=wanted, options=options
    )


def _keep_only_data(name: str, path: Path) -> None:
    """Remove views, triggers and virtual tables: they are programs, and can open other files."""
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.executescript(
                "PRAGMA writable_schema = ON; DELETE FROM sqlite_master WHERE NOT (sql IS NULL "
                "OR sql LIKE 'CREATE TABLE %' OR sql LIKE 'CREATE INDEX %' "
                "OR sql LIKE 'CREATE UNIQUE INDEX %')"
            )
        with closing(sqlite3.connect(path)) as database:
            systems = database.execute("SELECT * FROM gpkg_spatial_ref_sys")
            defines = [about[0].lower().startswith("definition") for about in systems.description]
            definitions = [cell for system in systems for cell in compress(system, defines)]
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"{name} is a database, but no whole GeoPackage: {error}.") from None
    for definition in filter(None, definitions):
        self_contained(name, str(definition))
