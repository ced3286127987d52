"""A scenario's lists, on one plane."""

from collections.abc import Sequence

import numpy as np

from ...channels.core.errors import InputError
from ...des.scenario.listfile import ListFile, named_lists
from ...des.scenario.model import Scenario
from ...des.sites import SiteList, Sites, Traces
from .merging import Entries
from .plane import MAX_RADIUS_M, wrapped
from .reading import Kind, Reading, read_list

_SUGGESTED_DEGREES = 0.1
"""The height of a suggested crop: about 11 km."""
_NOBODY = SiteList(np.empty(0), np.empty(0), np.empty(0), np.empty(0, "U5"), np.empty(0))


def sites_of(scenario: Scenario) -> tuple[Sites | None, list[str]]:
    """Everything that a scenario lists, and the notes that someone who runs it should see."""
    lists = named_lists(scenario)
    if not lists:
        return None, []
    tiers = zip(scenario.tier_names, scenario.tiers, strict=True)
    return load_sites(
        lists.get("stations"),
        lists.get("users"),
        sectors=[name for name, tier in tiers if tier.antenna or getattr(tier, "sectors", None)],
        traces=lists.get("traces"),
        tiers=scenario.tier_names,
        classes=tuple(scenario.user_classes),
    )


def load_sites(
    stations: ListFile | None,
    users: ListFile | None = None,
    *,
    sectors: bool | Sequence[str] = False,
    traces: ListFile | None = None,
    tiers: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
) -> tuple[Sites, list[str]]:
    """The lists in metres, and the notes that someone who simulates them should see.

    Rows at one place become one station, or with `sectors` one for each azimuth. With no
    `stations`, as for traces over a generated layout, `Sites.stations` is empty. `tiers` and
    `classes` are the names that the lists may use.
    """
    files: dict[Kind, ListFile | None] = {"stations": stations, "users": users, "traces": traces}
    read = {
        kind: read_list(
            file, kind, sectors=kind == "stations" and sectors, tiers=tiers, classes=classes
        )
        for kind, file in files.items()
        if file is not None
    }
    readings = list(read.values())
    if stations is None and (astray := [r.path for r in readings if r.in_degrees]):
        raise InputError(
            f"{astray[0]} is placed on the globe, but the stations are not. Give x_m and y_m "
            "from the middle of the layout, or list the stations in layout.stations."
        )
    if len({reading.in_degrees for reading in readings}) > 1:
        grid, *_, degrees = sorted(readings, key=lambda reading: reading.in_degrees)
        raise InputError(
            f"{degrees.path} is placed on the globe, but {grid.path} is in metres on an unknown "
            f'grid. Name that grid in the options of {grid.path}, as in crs = "EPSG:27700".'
        )
    projection = read["stations"].projection if stations else None
    on_plane = {kind: _on_plane(one, projection, readings[0].entries) for kind, one in read.items()}
    moving = None
    if traces and (moments := read["traces"].moments):
        moving = Traces(*moments[:2], on_plane["traces"].x_m, on_plane["traces"].y_m, moments.ids)
    notes = [f"{reading.path}: {note}" for reading in readings for note in reading.warnings]
    return Sites(
        on_plane.get("stations", _NOBODY), on_plane.get("users"), projection, moving
    ), notes


def _on_plane(reading: Reading, projection: str | None, stations: Entries) -> SiteList:
    sites = reading.site_list(projection)
    reach = np.hypot(sites.x_m, sites.y_m).max()
    if projection is None or reach <= MAX_RADIUS_M:
        return sites
    stray = np.hypot(sites.x_m - np.median(sites.x_m), sites.y_m - np.median(sites.y_m)).argmax()
    raise InputError(
        f"{reading.path} reaches {reach / 1e3:,.0f} km from the centre of the stations (the "
        f"most remote is row {reading.entries.row_number[stray]}), and one plane keeps distances "
        f"within 0.1% only to {MAX_RADIUS_M / 1e3:.0f} km. Keep a part with crop = [west, south, "
        f"east, north]. The stations are densest in crop = {_densest_box(stations)}."
    )


def _densest_box(stations: Entries) -> list[float]:
    """A roughly square crop about the fullest cell of a coarse grid."""
    points = np.column_stack([stations.east, stations.north])
    cells = np.floor(points / _SUGGESTED_DEGREES)
    distinct, counts = np.unique(cells, axis=0, return_counts=True)
    longitude, latitude = points[(cells == distinct[counts.argmax()]).all(axis=1)].mean(axis=0)
    half = _SUGGESTED_DEGREES / 2
    across = half / max(np.cos(np.radians(latitude)), 0.01)
    west, east = wrapped(longitude - across), wrapped(longitude + across)
    box = (west, max(latitude - half, -90), east, min(latitude + half, 90))
    return [round(float(edge), 3) for edge in box]
