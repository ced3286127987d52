"""The program that reads binary formats with their libraries, in a process of its own.

There a small file that unfolds into gigabytes, or crashes a library, costs only a message, and
GDAL can be held to one driver without changing it for the user's own code. It imports nothing of
twotier. A request comes as JSON on standard input, and the answer goes to standard output.
"""

import io
import json
import os
import re
import struct
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

Table = dict[str, Any]
"""`name` and the rows in `data`; in some formats also `columns`, `geometry`, `crs`, `merged`."""

_SHAPES = ("Point", "LineString", "Polygon")


class TooLargeError(Exception):
    pass


def workbook(request: dict[str, Any]) -> Iterator[Table]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(_with_errors_as_text(request["path"]))
    for number, about in enumerate(book.sheets_metadata):
        rows, merged = [], None
        wanted = _is_wanted(request, number, about.name, about.visible == SheetVisibleEnum.Visible)
        if wanted and about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_index(number)
            _check_cells(request, sheet.total_height * sheet.total_width)
            rows = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges
        yield {"name": about.name, "data": rows, "merged": merged or []}


def _with_errors_as_text(path: str) -> io.BytesIO:
    """Calamine reads #DIV/0! as an empty cell, so xlsx and ods get such cells marked as text."""
    if (data := Path(path).read_bytes())[:2] != b"PK":
        return io.BytesIO(data)
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(copy := io.BytesIO(), "w") as marked:
        for name in book.namelist():
            part = book.read(name)
            if name.endswith(".xml"):
                part = re.sub(rb"""(<(?:\w+:)?c [^<>]*?\bt=["'])e\b""", rb"\1str", part)
                part = re.sub(rb'(?: office:string-value="")? \w+:value-type="error"', b"", part)
            marked.writestr(name, part)
    return io.BytesIO(copy.getvalue())


def parquet(request: dict[str, Any]) -> Iterator[Table]:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(request["path"])
    about = file.metadata
    _check_cells(request, about.num_rows * about.num_columns)
    if (
        sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        > request["bytes"]
    ):
        raise TooLargeError
    table = file.read(use_threads=False)
    found: Table = {"name": "", "columns": table.column_names}
    metadata = about.metadata or {}
    for column in reversed(list(file.schema)):
        if column.logical_type.type in ("GEOMETRY", "GEOGRAPHY"):
            crs = json.loads(column.logical_type.to_json()).get("crs") or "OGC:CRS84"
            crs = metadata.get(crs.removeprefix("projjson:").encode(), crs.encode()).decode()
            found |= {"geometry": column.path, "crs": re.sub(r"^(?:srid:)?(?=\d+$)", "EPSG:", crs)}
    if geo := json.loads(metadata.get(b"geo", "{}")):
        crs = geo["columns"][geo["primary_column"]].get("crs", found.get("crs", "OGC:CRS84"))
        found["geometry"] = geo["primary_column"]
        found["crs"] = json.dumps(crs) if isinstance(crs, dict) else crs
    columns = [c.cast(_without_times(c.type), safe=False).to_pylist() for c in table.columns]
    yield found | {"data": list(zip(*columns, strict=True))}


def _without_times(kind: Any) -> Any:
    """An Arrow type with text for its times, some of which only pandas could hold."""
    import pyarrow as pa

    if pa.types.is_duration(kind):  # As text it would be a number with no unit.
        return pa.duration("us")
    if pa.types.is_temporal(kind):
        return pa.string()
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_without_times(field.type)) for field in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(_without_times(kind.value_type))
    return kind


def gdal(request: dict[str, Any]) -> Iterator[Table]:
    import pyogrio
    from pyogrio.raw import read

    if others := set(pyogrio.list_drivers()) - set(request["drivers"]):
        raise RuntimeError(f"GDAL cannot be kept from using its driver {min(others)}")
    path = request["path"]
    for number, (name, shape) in enumerate(pyogrio.list_layers(path)):
        found: Table = {"name": name, "shape": shape, "columns": [], "data": []}
        if _is_wanted(request, number, name, True):
            about, _, shapes, fields = read(
                path, name, datetime_as_string=True, **request["options"]
            )
            columns = [field.tolist() for field in fields]
            found |= {"columns": list(about["fields"]), "crs": about["crs"]}
            if shapes is not None:
                columns.insert(0, shapes.tolist())
                found |= {"columns": ["geometry", *found["columns"]], "geometry": "geometry"}
            _check_cells(request, sum(map(len, columns)))
            found["data"] = list(zip(*columns, strict=True))
        yield found


def _is_wanted(request: dict[str, Any], number: int, name: str, by_default: bool) -> bool:
    if request["wanted"] is None:
        return by_default
    return str(request["wanted"]).strip().casefold() in (name.strip().casefold(), str(number + 1))


def _check_cells(request: dict[str, Any], cells: int) -> None:
    if cells > request["cells"]:
        raise TooLargeError


def _plain(value: Any) -> Any:
    """What JSON has no form for."""
    if isinstance(value, bytes):
        with suppress(struct.error, IndexError):
            return _from_wkb(value)
        return value.decode(errors="replace")
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _from_wkb(shape: bytes) -> str:
    """A point as well-known text. Any other geometry gives the name of its type."""
    order = "><"[shape[0]]
    code, count = struct.unpack_from(f"{order}II", shape, 1)
    kind = (code & 0xFFFF) % 1000
    if kind in (4, 7) and count == 1:
        return _from_wkb(shape[9:])
    if kind != 1:
        return "Multi" * (kind > 3) + _SHAPES[(kind - 1) % 3] if 1 < kind < 7 else "Geometry"
    start = 9 if code & 0x20000000 else 5  # Past the SRID of PostGIS's extended form.
    place = struct.unpack_from(f"{order}{(len(shape) - start) // 8}d", shape, start)
    return f"POINT ({' '.join(map(repr, place))})"


def main() -> None:
    request = json.load(sys.stdin)
    with suppress(ImportError, ValueError, OSError):  # Not every system has these limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (request["memory"],) * 2)
    warnings.simplefilter("ignore")
    read = {"workbook": workbook, "parquet": parquet, "gdal": gdal}[request["reader"]]
    # The libraries would import these if they could, which takes longer than most lists do.
    unused = ["pandas", "geopandas", "shapely", "pyproj", *(["pyarrow"] if read is gdal else [])]
    sys.modules.update(dict.fromkeys(unused))  # pyright: ignore[reportArgumentType, reportCallIssue]
    try:
        answer = json.dumps({"tables": list(read(request))}, default=_plain, ensure_ascii=False)
        if len(answer) > 2 * request["bytes"]:  # Numbers take more room as text.
            raise TooLargeError
    except (TooLargeError, MemoryError):
        answer = json.dumps({"too_large": True})
    except Exception as error:
        cause = str(error).replace(os.fspath(request["path"]), "the file")
        answer = json.dumps({"error": cause or type(error).__name__})
    sys.stdout.buffer.write(answer.encode(errors="replace"))


if __name__ == "__main__":
    main()
