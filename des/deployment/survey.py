"""What stations can find out about their own places, with no shadowing and no users."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...channels.geometry import Positions
from ..scenario.model import Scenario
from .nodes import Heard, Layout, probes_at
from .radio import Radio
from .selection import STRONGEST

_PAIRS_AT_ONCE = 30_000

_Heard = tuple[NDArray[np.int64], NDArray[np.float64]]


class StationSurvey:
    """Nothing is worked out until an agent asks for it."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._scenario, self._stations, self._region = scenario, layout.stations, layout.region
        self._blocks: dict[tuple[int, int], _Heard] = {}

    def azimuth_deg(self, station: int) -> float:
        return self._stations.azimuth_deg.item(station)

    def offsets_m(self, station: int, others: NDArray[np.int64]) -> Positions:
        return self._region.offset(
            self._stations.position[station], self._stations.position[others]
        )

    def home_gain(self, station: int) -> float:
        return self._home_gains.item(station)

    def heard(self, station: int, tier: int) -> _Heard:
        size = max(1, _PAIRS_AT_ONCE // max(len(self._members[tier]), 1))
        block, row = divmod(station, size)
        if (tier, block) not in self._blocks:
            self._blocks[tier, block] = self._listen(slice(block * size, (block + 1) * size), tier)
        stations, power_mw = self._blocks[tier, block]
        return stations[row], power_mw[row]

    def _listen(self, rows: slice, tier: int) -> _Heard:
        listeners, numbers = self._stations[rows], self._members[tier]
        senders, at = self._stations[numbers], listeners.position[:, None]
        if not len(numbers):
            return np.empty((len(at), 0), np.int64), np.empty((len(at), 0))
        nearest_copies = replace(senders, position=at + self._region.offset(at, senders.position))
        power_mw = self._radio.outdoors_mw(
            tier,
            probes_at(listeners.position, listeners.key),
            Heard(numbers, nearest_copies),
            senders.site_key[None],
        )
        power_mw *= self._radio.wall[listeners.tier, None]
        power_mw[listeners.site[:, None] == senders.site] = 0
        best = np.argsort(-power_mw, axis=1)[:, :STRONGEST]
        return numbers[best], np.take_along_axis(power_mw, best, axis=1)

    @cached_property
    def _home_gains(self) -> NDArray[np.float64]:
        homes, radio = self._stations, self._radio
        radius_m = np.array([tier.radius_m for tier in self._scenario.tiers])[homes.tier]
        edges = probes_at(homes.position + radius_m, homes.key)
        power_mw = radio.at_home_mw(edges, np.arange(len(homes)), homes, homes.key)
        return power_mw / radio.sent_mw(homes.power_dbm, homes.tier)

    @cached_property
    def _members(self) -> list[NDArray[np.int64]]:
        return [np.flatnonzero(self._stations.tier == t) for t in range(len(self._scenario.tiers))]

    @cached_property
    def _radio(self) -> Radio:
        radio = Radio(self._scenario, drawn=False)
        radio.switch_on(self._stations)
        return radio
