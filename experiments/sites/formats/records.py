"""Tables whose columns have names and whose values have types: JSON, GeoJSON and the like."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ....channels.core.errors import InputError
from ....des.scenario.listfile import ListFile
from ..crs import declared_crs
from ..pairs import point_text
from ..sheet import Notes, Sheet

MAX_CELLS = 20_000_000

# A sequence of values may have record separators.
_GAP = r"(?:[\s\x1e]|(?://|#|```)[^\n]*|/\*.*?\*/)*+"
_SPACE = re.compile(_GAP, re.DOTALL)
_JSON_START = re.compile(rf'{_GAP}(?:\{{\s*["}}]|\[\s*[{{\[\]])', re.DOTALL)
_GEOMETRY = re.compile("(?:multi)?(?:point|linestring|polygon)", re.IGNORECASE)


def is_json(text: str) -> bool:
    return _JSON_START.match(text) is not None


def read_json(path: str, text: str, file: ListFile, notes: Notes) -> Sheet:
    documents = _documents(path, text)
    match documents:
        case [{"columns": list(names), "data": list(rows)} as table] if all(
            isinstance(row, list) and len(row) == len(names) for row in rows
        ):
            return from_table(path, table | {"crs": declared_crs(table)}, file, notes)
        case [dict(table)] if rows := _from_columns(table):
            return from_table(path, {"columns": list(table), "data": rows}, file, notes)
    alone = len(documents) == 1
    items = [item for document in documents for item in _items(path, document, alone)]
    is_geojson = all(map(_is_feature, items))
    notes.add(f"The format is {'GeoJSON' if is_geojson else 'JSON records'}.")
    word = "feature" if is_geojson else "record"
    sheet = from_records(path, list(map(_record, items)), file, notes, word)
    sheet.crs = declared_crs(documents[0])
    return sheet


def from_records(
    path: str, records: list[dict[str, Any]], file: ListFile, notes: Notes, row_word: str
) -> Sheet:
    """A column for each key. Any "geometry" is in degrees, unless something says otherwise."""
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) * len(records) > MAX_CELLS:
        raise InputError(f"{path} makes a table of more than the limit of {MAX_CELLS:,} cells.")
    rows = [[record.get(name) for name in names] for record in records]
    sheet = from_table(path, {"columns": names, "data": rows}, file, notes, row_word)
    if "geometry" in names and not sheet.is_empty(column := names.index("geometry")):
        sheet.geometry = column
    return sheet


def from_table(
    path: str, table: Mapping[str, Any], file: ListFile, notes: Notes, row_word: str = "row"
) -> Sheet:
    """`columns` and the rows in `data`, with any `crs` of the column that `geometry` names."""
    names, rows = [str(name).strip() for name in table["columns"]], as_text(table["data"], file)
    sheet = Sheet(path, file, names, rows, list(range(1, len(rows) + 1)), notes, row_word)
    if table.get("geometry") in names and not sheet.is_empty(names.index(table["geometry"])):
        sheet.geometry, sheet.crs = names.index(table["geometry"]), table.get("crs") or None
        if not (sheet.crs or file.crs or sheet.stated.xy):
            notes.assume("WGS 84 degrees", "crs")
    return sheet


def as_text(rows: Iterable[Iterable[Any]], file: ListFile) -> list[list[str]]:
    """Values as cells. A number is written so that it can be read in only one way."""
    mark = file.decimal or "."

    def text(value: Any) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value)
        written = repr(value).removesuffix(".0")
        return (f"{written}0" if written[-4:-3] == "." else written).replace(".", mark)

    return [list(map(text, row)) for row in rows]


def _documents(path: str, text: str) -> list[Any]:
    """The file's one JSON value, or each of those in a sequence."""
    decoder, documents, end = json.JSONDecoder(), [], 0
    try:
        while (gap := _SPACE.match(text, end)) and gap.end() < len(text):
            document, end = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}, {place}: this is not valid JSON: {error.msg}.") from None
    except ValueError:
        raise InputError(f"{path}: a number in it has too many digits.") from None
    return documents


def _from_columns(table: dict[str, Any]) -> list[tuple[Any, ...]]:
    """The rows of an object of columns: arrays, or objects by row number, as pandas writes."""
    columns = list(table.values())
    if len(columns) < 2 or "features" in table:
        return []
    if all(isinstance(c, dict) and c.keys() == columns[0].keys() for c in columns):
        numbered = all(map(str.isdecimal, columns[0]))
        return [tuple(column[row] for column in columns) for row in columns[0] if numbered]
    if all(isinstance(c, list) and len(c) == len(columns[0]) for c in columns):
        return list(zip(*columns, strict=True))
    return []


def _items(path: str, document: Any, alone: bool) -> list[dict[str, Any]]:
    """The features or records in a value. One that is `alone` in its file may only wrap them."""
    items = document
    if isinstance(document, dict):
        inner = [value for value in document.values() if value and _are_objects(value)]
        if "features" in document:
            items = document["features"]
        elif not alone or _is_feature(document):
            items = [document]
        elif len(inner) == 1:
            items = inner[0]
        else:
            items = [document] if len(document) > 1 and not inner else None
    if items is None or not _are_objects(items):
        raise InputError(
            f"{path} is JSON, but not GeoJSON or one list of records, such as "
            '[{"lat": 52.2, "lon": 0.1}].'
        )
    return items


def _are_objects(items: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, dict) for item in items)


def _is_geometry(item: dict[str, Any]) -> bool:
    return "coordinates" in item and _GEOMETRY.fullmatch(str(item.get("type"))) is not None


def _is_feature(item: dict[str, Any]) -> bool:
    if item.get("type") == "Feature" or _is_geometry(item):
        return True
    return "geometry" in item or "properties" in item


def _record(item: dict[str, Any]) -> dict[str, Any]:
    if _is_geometry(item):
        item = {"geometry": item}
    place = {"geometry": point_text(item.get("geometry"))} if _is_feature(item) else {}
    if isinstance(properties := item.get("properties", item.get("attributes")), dict) and place:
        return place | properties | place
    if item.get("type") == "Feature":
        return place
    leaves = list(_leaves({key: value for key, value in item.items() if key not in place}, ""))
    uses = Counter(key for _, key, _ in leaves)
    return place | {key if uses[key] == 1 else above + key: value for above, key, value in leaves}


def _leaves(item: dict[str, Any], above: str) -> Iterator[tuple[str, str, Any]]:
    """The values in nested objects, each with the keys above it and its own."""
    for key, value in item.items():
        if isinstance(value, dict) and not _is_geometry(value):
            yield from _leaves(value, f"{above}{key}.")
        else:
            yield above, key, point_text(value) if isinstance(value, dict) else value
