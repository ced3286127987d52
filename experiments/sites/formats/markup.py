"""The XML formats that are plain lists of points: OpenStreetMap, GPX and SUMO's FCD."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse

from ....channels.core.errors import InputError
from ....des.scenario.listfile import ListFile
from ..sheet import Notes, Sheet
from .gis import read_kml
from .records import from_records

Records = Iterator[dict[str, Any]]
_ABOUT_THE_SURVEY = {"created_by", "converted_by", "source", "time", "ele", "attribution"}
"""Tags that a node may have without being a thing."""


def read_xml(name: str, root: str, text: str, file: ListFile, notes: Notes) -> Sheet:
    if root != "kml" and root not in _FORMATS:
        what = "a web page" if root.lower() == "html" else f"XML that starts with <{root}>"
        raise InputError(
            f"{name} is {what}. Of XML, only KML and OpenStreetMap's, GPX and SUMO's floating "
            "car data (--fcd-output) are read."
        )
    if "<!ENTITY" in text:
        raise InputError(f"{name} declares XML entities, which can name other files. Remove them.")
    # GDAL looks for the root in the first kilobyte, and the text is no longer in its own encoding.
    body = re.sub(
        r"\A(?:\s|<\?.*?\?>|<!--.*?-->)*+", lambda m: "\n" * m[0].count("\n"), text, flags=re.DOTALL
    )
    if root == "kml":
        return read_kml(name, body, file, notes)
    kind, row_word, read = _FORMATS[root]
    notes.add(f"The format is {kind}.")
    try:
        sheet = from_records(name, list(read(body)), file, notes, row_word)
    except ParseError as error:
        raise InputError(f"{name} cannot be read as {kind}: {error}.") from None
    if root == "osm" and not file.where:
        notes.warn('Every node with tags is taken. To choose, set where = { man_made = "mast" }.')
    if re.search(r'<fcd-output\.geo value="true"', text[:20_000]):  # In SUMO's opening comment.
        sheet.names = [{"x": "longitude", "y": "latitude"}.get(n, n) for n in sheet.names]
    sheet.has_own_ids = root != "osm"
    return sheet


def _elements(text: str, tag: str) -> Iterator[Element]:
    """Each whole element with this tag. Tags lose their namespaces."""
    for _, element in iterparse(io.StringIO(text)):
        element.tag = element.tag.rpartition("}")[2]
        if element.tag == tag:
            yield element
            element.clear()


def _nodes(text: str) -> Records:
    for node in _elements(text, "node"):
        tags = {tag.get("k", ""): tag.get("v") for tag in node.findall("tag")}
        is_deleted = node.get("action") == "delete" or node.get("visible") == "false"
        if tags.keys() - _ABOUT_THE_SURVEY and not is_deleted:
            point = f"POINT ({node.get('lon')} {node.get('lat')})"
            yield {"osm_id": node.get("id"), **tags, "geometry": point}


def _track_points(text: str) -> Records:
    """A track goes by its name, or by its number from 1."""
    taken = set()
    for number, track in enumerate(_elements(text, "trk"), 1):
        name = track.findtext("name", "").strip()
        taken.add(user := name if name and name not in taken else f"{name} {number}".strip())
        for point in track.iter("trkpt"):
            yield {"user": user, "time": point.findtext("time"), **point.attrib}


def _vehicles(text: str) -> Records:
    for step in _elements(text, "timestep"):
        for mover in step:
            yield {"user": mover.get("id"), "time_s": step.get("time"), **mover.attrib}


_FORMATS = {
    "osm": ("OpenStreetMap XML", "node", _nodes),
    "gpx": ("GPX", "track point", _track_points),
    "fcd-export": ("SUMO's floating car data", "position", _vehicles),
}
