"""One list, from its file to clean positions and an account of what was understood."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...des.scenario.listfile import ListFile
from ...des.sites import SiteList
from .antennas import note_unused_antennas, read_antennas
from .attributes import read_class, read_height, read_power, read_tier
from .columns import lookalikes, note_nested
from .formats.opening import open_sheet
from .merging import Entries, merged
from .plane import bounds, centred_on, extent_m, to_metres
from .positions import Positions, read_positions
from .selection import select
from .sheet import Mask, Notes, Sheet, counted
from .traces import Moments, read_trace

Kind = Literal["stations", "users", "traces"]


@dataclass(frozen=True)
class Reading:
    """A list as it was understood."""

    path: str
    rows: int
    """Data rows in the file, before any filter."""
    entries: Entries
    in_degrees: bool
    notes: list[str]
    warnings: list[str]
    """Those of the notes that can change a result."""
    sectors: bool = False
    """Whether it was read with sectors."""
    moments: Moments | None = None
    """Of a trace: the user and the time of each entry."""

    @property
    def stations(self) -> int:
        """How many were kept: distinct positions of stations, or rows of users."""
        return len(self.entries.east)

    @property
    def width_m(self) -> float:
        """The east-west extent."""
        return extent_m(self.entries.east, self.entries.north, self.in_degrees)[0]

    @property
    def height_m(self) -> float:
        """The north-south extent."""
        return extent_m(self.entries.east, self.entries.north, self.in_degrees)[1]

    @property
    def projection(self) -> str | None:
        """The plane about the list's own centre, if the list is in degrees."""
        return centred_on(self.entries.east, self.entries.north) if self.in_degrees else None

    def site_list(self, projection: str | None = None) -> SiteList:
        """The list in metres. One in degrees is put on `projection`, by default its own."""
        x, y, height_m, tier, power_dbm, _, *angles, classes = self.entries
        if own := self.projection:
            x, y = to_metres(projection or own, x, y)
        azimuth, tilt = (None if np.isnan(values).all() else values for values in angles)
        site = self.entries.places() if self.sectors else None
        classes = classes.astype(str) if classes.any() else None
        return SiteList(x, y, height_m, tier.astype(str), power_dbm, azimuth, tilt, site, classes)

    def to_dict(self) -> dict[str, Any]:
        """A summary in plain JSON values. `bounds` has the form and unit of `crop`."""
        return {
            "rows": self.rows,
            "stations": self.stations,
            **{"macro": 0, "femto": 0} | Counter(filter(None, self.entries.tier)),
            "width_m": self.width_m,
            "height_m": self.height_m,
            "bounds": list(bounds(self.entries.east, self.entries.north, self.in_degrees)),
            "in_degrees": self.in_degrees,
            "notes": list(self.notes),
        }


def read_list(
    file: ListFile,
    kind: Kind,
    *,
    sectors: bool | Sequence[str] = False,
    tiers: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
) -> Reading:
    """Read a list, for a scenario with these `tiers` and `classes` if it is known.

    `sectors` names the tiers whose azimuths count, and true stands for macro.
    What is unusable or ambiguous raises `InputError`.
    """
    pointing = ["macro"] * sectors if isinstance(sectors, bool) else sectors
    sheet, sectors = open_sheet(file), bool(pointing)
    positions, notes = read_positions(sheet), sheet.notes
    if sheet.has_own_ids and kind != "traces" and not file.where:
        raise sheet.error(f"this is a mobility trace, for layout.mobility, not a list of {kind}.")
    nothing, unnamed, moments = np.full(len(sheet), np.nan), np.full(len(sheet), "", object), None
    rows = Entries(
        east=positions.east,
        north=positions.north,
        height_m=nothing if kind == "traces" else read_height(sheet),
        tier=unnamed if kind == "traces" else read_tier(sheet, tiers),
        power_dbm=read_power(sheet, sectors) if kind == "stations" else nothing,
        row_number=np.array(sheet.row_numbers),
        azimuth_deg=nothing,
        tilt_deg=nothing,
        user_class=read_class(sheet, classes) if kind == "users" else unnamed,
    )
    if kind == "stations":
        entries = _stations(sheet, rows, positions, pointing)
    elif kind == "users":
        entries = rows.take(select(sheet, positions))
        _note_unused(sheet, kind, ("power", "azimuth", "tilt"))
        _note_gaps(notes, np.isnan(entries.height_m), "user", "height", "the scenario's height")
    else:
        kept, moments = read_trace(sheet, positions)
        entries = rows.take(kept)
        _note_unused(sheet, kind, ("height", "power", "azimuth", "tilt"))
    note_nested(sheet, ("power", "height", "azimuth", "tilt"))
    np.nan_to_num(entries.height_m, copy=False)
    notes.close()
    in_degrees = positions.in_degrees
    return Reading(
        file.path, len(sheet), entries, in_degrees, notes.all, notes.warnings, sectors, moments
    )


def _stations(
    sheet: Sheet, rows: Entries, positions: Positions, pointing: Sequence[str]
) -> Entries:
    row = np.arange(len(sheet))
    if pointing:
        row, azimuth_deg, tilt_deg = read_antennas(sheet)
        rows = rows.take(row)._replace(azimuth_deg=azimuth_deg, tilt_deg=tilt_deg)
    rows = rows.take(select(sheet, positions)[row])
    stations = merged(rows, sheet.notes, sheet.row_word, pointing)
    if not pointing:
        note_unused_antennas(sheet)
    unaimed = np.isnan(stations.azimuth_deg)[
        np.isin(stations.tier, ("", "macro")) & ("macro" in pointing)
    ]
    for role, gaps, default, assumption in (
        ("tier", stations.tier == "", "macro", "all are macrocells"),
        ("power", np.isnan(stations.power_dbm), "the tier's power", "the tier's power"),
        ("height", np.isnan(stations.height_m), "the scenario's height", "the scenario's height"),
        ("azimuth", unaimed, "the scenario's number of sectors", "evenly spaced sectors"),
    ):
        if not gaps.any():
            continue
        if not gaps.all():
            _note_gaps(sheet.notes, gaps, "station", role, default)
        elif getattr(sheet.named, role) != "":
            sheet.notes.assume(assumption, f"columns.{role}")
    stations.tier[stations.tier == ""] = "macro"
    return stations


def _note_gaps(notes: Notes, gaps: Mask, thing: str, what: str, default: str) -> None:
    if gaps.all():
        notes.add(f"No {what} is given: {default} is used.")
    elif gaps.any():
        notes.warn(f"No {what} is given for {counted(int(gaps.sum()), thing)}: {default} is used.")


def _note_unused(sheet: Sheet, kind: Kind, roles: tuple[str, ...]) -> None:
    if unused := dict.fromkeys(column for role in roles for column in lookalikes(sheet, role)):
        sheet.notes.warn(f"Not used in a list of {kind}: {', '.join(map(sheet.name, unused))}.")
