"""The command sites."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from . import options as o
from .inspecting import vacant
from .output import say, say_json


def sites(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A list: CSV, a workbook, GeoJSON, KML and more.")
    ],
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only such rows. Repeatable.")
    ] = None,
    crop: Annotated[
        str | None, Option(metavar="W,S,E,N", help="Keep only this area, in the file's units.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Any reading option, as in sheet=2 or crs=27700."
        ),
    ] = None,
    sectors: Annotated[
        bool, Option("--sectors", help="Read it as a scenario with sectors does.")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw a map, as PNG, PDF or SVG.")
    ] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Say what is understood of a station list, and draw it."""
    from ...des.scenario.editing import override
    from ...des.scenario.model import Scenario
    from ..sites import read_list
    from ..units import quantity

    given: dict[str, Any] = override({"path": file}, o.assignments("--set", settings))
    for column, value in o.pairs("--where", where):
        given.setdefault("where", {}).setdefault(column, []).append(value)
    if crop:
        given["crop"] = o.values_of(crop)
    listed: Any = Scenario(layout={"stations": given}).layout.stations
    reading = read_list(listed, "stations", sectors=sectors)
    found = reading.to_dict()
    if plot:
        from ..report.site_map import write_site_map

        write_site_map(reading.site_list(), vacant(plot, overwrite))
    if as_json:
        say_json(found)
        return
    tiers = dict.fromkeys(("macro", "femto", *reading.entries.tier))
    say(
        f"{file}: {found['rows']:,} rows, {found['stations']:,} stations "
        f"({', '.join(f'{found[tier]:,} {tier}' for tier in tiers)}), over "
        f"{quantity(found['width_m'], 'm')} east-west by "
        f"{quantity(found['height_m'], 'm')} north-south."
    )
    say("  West, south, east, north: " + ", ".join(f"{edge:.8g}" for edge in found["bounds"]))
    for note in found["notes"]:
        say(f"  {note}")
