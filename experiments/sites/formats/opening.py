"""Which format a list has. That is told from its content, never from its name."""

import re
from dataclasses import replace

from ....channels.core.errors import InputError
from ....des.scenario.listfile import ListFile
from ...text import decode
from ..sheet import Notes, Sheet
from . import gis
from .delimited import read_delimited
from .markup import read_xml
from .movement import NS2, fold_sumo, ns2_records
from .records import from_records, is_json, read_json
from .sources import GEOPACKAGE, SHAPEFILE, ListBytes, is_workbook, source_of, unpacked
from .tables import read_parquet, read_workbook

_BINARY = {
    b"PAR1": read_parquet,
    GEOPACKAGE: gis.read_geopackage,
    SHAPEFILE: gis.read_shapefile,
}
_XML_ROOT = re.compile(
    r"(?=\s*<(?:[?!]|[\w:-]+\s+[\w:]+=|(?:kml|osm|gpx|fcd-export|html|OGR\w+)/?>))"
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<![^<>]*>?|\]>)*+<(?:\w+:)?([\w-]+)",
    re.DOTALL,
)
_CHOICES = {"sheet": "a workbook", "member": "a zip archive", "layer": "a GeoPackage or KML"}


def open_sheet(file: ListFile) -> Sheet:
    notes = Notes()
    source = unpacked(source_of(file.path), file.member, notes)
    try:
        sheet = _read(source, file, notes)
    except RecursionError:
        raise InputError(f"{source.name}: its values are nested too deeply.") from None
    fold_sumo(sheet)
    for key, owner in _CHOICES.items():
        if getattr(file, key) is not None and key not in notes.chosen:
            raise sheet.error(f"{key} is set, but this is not {owner}. Remove it.")
    if not sheet.rows:
        raise sheet.error(" ".join([f"there are no {sheet.row_word}s with data.", *notes.warnings]))
    return sheet


def _read(source: ListBytes, file: ListFile, notes: Notes) -> Sheet:
    if is_workbook(source):
        return read_workbook(source, file, notes)
    for start, read in _BINARY.items():
        if source.data.startswith(start) and b"\0" in source.data[:4096]:
            return read(source, file, notes)
    if source.name.lower().endswith(".dbf") and b"\0" in source.data[:32]:
        raise InputError(f"{source.name} is a part of a shapefile. Name the .shp file.")
    text, encoding, guessed = decode(source.name, source.data, file.encoding)
    if guessed:
        notes.warn(f"The encoding seems to be {encoding}; if it is another, set encoding.")
    else:
        notes.add(f"The encoding is {encoding}.")
    if is_json(text):
        return read_json(source.name, text, file, notes)
    if root := _XML_ROOT.match(text):
        return read_xml(source.name, root[1], text, file, notes)
    if NS2.search(text, 0, 100_000):
        notes.add("The format is ns-2's movement file.")
        sheet = from_records(source.name, ns2_records(source.name, text), file, notes, "waypoint")
        return replace(sheet, has_own_ids=True)
    return read_delimited(source.name, text, file, notes)
