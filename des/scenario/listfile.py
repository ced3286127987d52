"""The keys that say where a list is, and how to read it."""

import json
import sys
from collections.abc import Iterator, Mapping
from hashlib import sha256
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from ...channels.core.validation import Table, refusal
from .choice import Choice

Column = str | Annotated[int, Field(ge=1)]
Cell = str | bool | int | float

LISTS: dict[str, tuple[str, str | None]] = {
    "stations": ("layout.stations", None),
    "users": ("layout.users", None),
    "traces": ("layout.mobility", "trace"),
}
"""Where a scenario can name each kind of list: the key, and the strategy if the key takes one.

A strategy has the list in its option `file`, or has the list's own keys among its options.
"""


class HeldFrame(str):
    """The path of a DataFrame: a name that follows from its values, and a copy of them as JSON."""

    data: bytes

    @classmethod
    def of(cls, frame: Any) -> Self:
        geometry = getattr(frame, "active_geometry_name", None)  # Of a GeoDataFrame.
        crs = frame.crs.to_wkt() if isinstance(geometry, str) and frame.crs else None
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        values = frame.to_numpy(dtype=object, copy=True)
        values[frame.isna().to_numpy(dtype=bool)] = None
        table = {"columns": [str(name) for name in frame.columns], "data": values.tolist()}
        if isinstance(geometry, str):
            table |= {"geometry": geometry, "crs": crs}
        data = json.dumps(table, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
        held = cls(f"DataFrame-{sha256(data.encode()).hexdigest()[:12]}.json")
        held.data = data.encode()
        return held


def as_path(given: Any) -> Any:
    """A path or a DataFrame as the text that stands for it. Anything else stays as it is."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(given, pandas.DataFrame):
        return HeldFrame.of(given)
    return fspath(given) if isinstance(given, PathLike) else given


class Columns(Table):
    """Columns by name, or by number from 1. Unset ones are found by name; "" takes none."""

    model_config = ConfigDict(defer_build=True)

    latitude: Column | None = None
    longitude: Column | None = None
    x: Column | None = None
    y: Column | None = None
    position: Column | None = None
    """Both coordinates in one column."""
    tier: Column | None = None
    power: Column | None = None
    height: Column | None = None
    azimuth: Column | None = None
    """Compass bearings: clockwise from north."""
    tilt: Column | tuple[Column, ...] | None = None
    """Several columns are added, as electrical and mechanical tilt are."""
    user: Column | None = None
    time: Column | None = None
    user_class: Column | None = None

    @model_validator(mode="after")
    def _one_kind_of_position(self) -> Self:
        kinds = (("latitude", "longitude"), ("x", "y"), ("position",))
        named = [keys[0] for kind in kinds if (keys := [k for k in kind if getattr(self, k)])]
        if len(named) > 1:
            reason = f"cannot go with columns.{named[0]}: name one kind of position"
            raise refusal(named[1], getattr(self, named[1]), reason)
        return self


class ListUnits(Table):
    """Units that the column names do not give, or give wrongly."""

    model_config = ConfigDict(defer_build=True)

    xy: Literal["m", "km", "ft", "degrees"] | None = None
    power: Literal["dBm", "dBW", "W", "mW", "kW"] | None = None
    height: Literal["m", "ft"] | None = None
    tilt: Literal["down", "up"] | None = None
    """Which way a positive tilt points."""
    time: Literal["s", "ms", "min", "h", "days"] | None = None


class ListFile(Table):
    """Stations, users or traces. A bare path or DataFrame is short for `{ path = ... }`."""

    model_config = ConfigDict(defer_build=True)

    path: str
    member: str | None = None
    """The file in a zip archive."""
    sheet: Column | None = None
    """Of a workbook."""
    layer: Column | None = None
    """Of a GeoPackage, or the folder of KML."""
    columns: Columns | None = None
    units: ListUnits | None = None
    where: dict[str, Cell | tuple[Cell, ...]] | None = None
    """Keep the rows that have, in each of these columns, the value or one of the values."""
    crop: tuple[float, float, float, float] | None = None
    """West, south, east and north: in degrees, or in metres for a grid with no `crs`."""
    tiers: dict[str, str] | None = None
    """The name of the tier of each of the file's own cell types."""
    crs: str | None = None
    """The coordinate reference system of the positions, such as "EPSG:27700"."""
    order: Literal["lat-lon", "lon-lat"] | None = None
    """Of two coordinates in one column."""
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": path} if isinstance(path := as_path(given), str) else given

    @field_validator("path", mode="wrap")
    @classmethod
    def _keeps_a_frame(cls, given: Any, validate: Any) -> Any:
        return path if isinstance(path := as_path(given), HeldFrame) else validate(path)

    @field_validator("crs", mode="before")
    @classmethod
    def _from_epsg_code(cls, given: Any) -> Any:
        return f"EPSG:{given}" if type(given) is int else given

    @field_validator("crop", mode="wrap")
    @classmethod
    def _is_a_box(cls, given: Any, validate: Any) -> Any:
        shape = "must be four numbers, [west, south, east, north]"
        try:
            box = validate(given)
        except ValueError:
            raise ValueError(shape) from None
        if box is not None and (box[1] >= box[3] or box[0] == box[2]):
            raise ValueError(f"{shape}, with south below north and west apart from east")
        return box

    @field_validator("where", mode="wrap")
    @classmethod
    def _has_values(cls, given: Any, validate: Any) -> Any:
        shape = 'must give columns a value or a list of values, as in { operator = "Orange" }'
        try:
            where = validate(given)
        except ValueError:
            raise ValueError(shape) from None
        if where and () in where.values():
            raise ValueError(shape)
        return where


def named_lists(scenario: BaseModel) -> dict[str, ListFile]:
    """The lists that a scenario names, by their kind."""
    return {
        kind: ListFile.model_validate(
            {key: value for key, value in found.items() if key in ListFile.model_fields}
            if isinstance(found, Mapping)
            else found
        )
        for kind, _, found in find_lists(scenario)
    }


def find_lists(scenario: BaseModel | Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """The kind, dotted key and value of each list in a scenario, or in its unchecked tables."""
    for kind, (key, strategy) in LISTS.items():
        found: Any = scenario
        for step in key.split("."):
            found = dict(found).get(step) if isinstance(found, BaseModel | Mapping) else None
        if strategy:
            found = {**found.options, "name": found.name} if isinstance(found, Choice) else found
            if not isinstance(found, Mapping) or found.get("name") != strategy:
                continue
            if found.get("file") is not None:
                key, found = f"{key}.file", found["file"]
        if found is not None:
            yield kind, key, found
