"""From rows to stations: one for each place, or for each sector."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sheet import Floats, Names, Notes, counted


class Entries(NamedTuple):
    """Stations or users, with positions in degrees or in metres."""

    east: Floats
    north: Floats
    height_m: Floats
    tier: Names
    power_dbm: Floats
    row_number: NDArray[np.int64]
    azimuth_deg: Floats
    tilt_deg: Floats
    user_class: Names

    def take(self, which: NDArray[Any]) -> "Entries":
        return Entries._make(values[which] for values in self)

    def places(self) -> NDArray[np.int64]:
        """A number for each distinct position, from 0 in the order of the first rows."""
        return _grouped(self.east + 1j * self.north)[1]


def merged(rows: Entries, notes: Notes, row_word: str, pointing: Sequence[str]) -> Entries:
    """One station for each position and azimuth, in the order of the first rows.

    Only the tiers in `pointing` keep their azimuths and tilts.
    """
    rows = _with_sectors(rows, notes, row_word, pointing)
    first, station = _grouped(_masts(rows, pointing) + 1j * np.nan_to_num(rows.azimuth_deg, nan=-1))
    if len(first) == len(station):
        return rows
    stations = rows.take(first)
    for tier in ("femto", "macro"):
        stations.tier[station[rows.tier == tier]] = tier
    counts = (rows.tier == stations.tier[station]) | (rows.tier == "")
    for greatest, values in (
        (stations.power_dbm, rows.power_dbm),
        (stations.height_m, rows.height_m),
    ):
        greatest[:] = np.nan
        np.fmax.at(greatest, station[counts], values[counts])
    tilted = np.flatnonzero(~np.isnan(rows.tilt_deg))
    which, earliest = np.unique(station[tilted], return_index=True)
    stations.tilt_deg[which] = rows.tilt_deg[tilted[earliest]]
    each = "position" if np.isnan(rows.azimuth_deg).all() else "position and azimuth"
    notes.warn(
        f"Merged {counted(len(station), row_word)} into {counted(len(first), 'station')}, one "
        f"for each {each}, with the greatest power and height of its {row_word}s."
    )
    return stations


def _masts(rows: Entries, pointing: Sequence[str]) -> NDArray[np.int64]:
    """A number for each position and tier. Femtocells with no antenna count with macrocells."""
    together = np.isin(rows.tier, ["macro"] if "femto" in pointing else ["macro", "femto"])
    return _grouped(rows.places() + 1j * _grouped(np.where(together, "", rows.tier))[1])[1]


def _with_sectors(rows: Entries, notes: Notes, row_word: str, pointing: Sequence[str]) -> Entries:
    """Only tiers that point have sectors, and a mast that has some has nothing else."""
    tier = np.where(rows.tier == "", "macro", rows.tier)
    plain = ~np.isin(tier, pointing)
    for name in dict.fromkeys(tier[plain & ~np.isnan(rows.azimuth_deg)]):
        notes.warn(f"{name.capitalize()}cells have no sectors, so their azimuths are not used.")
    rows.azimuth_deg[plain] = rows.tilt_deg[plain] = np.nan
    aimed = ~np.isnan(rows.azimuth_deg)
    if not aimed.any():
        return rows
    place = _masts(rows, pointing)
    spare = ~aimed & np.isin(place, place[aimed])
    if spare.any():
        notes.warn(
            f"Left out {counted(int(spare.sum()), row_word)} with no sector, beside sectors."
        )
    return rows.take(~spare)


def _grouped(keys: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first index of each distinct key, in order, and the number of each key among those."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    order = first.argsort()
    return first[order], order.argsort()[group]
