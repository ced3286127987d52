"""The channel service: what stations ask for SINRs and rates, and tell what they send."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .core.compiled import kernel
from .core.lanes import WIDTH, aligned_zeros, whole_lanes
from .fading.model import CONTINUOUS, FadingModel
from .links import LinkTable
from .mean_interference import mean_unwanted
from .rates import RateModel
from .receiver import KEPT_SLOTS
from .transmissions import ChannelState

Numbers = NDArray[np.int64]

_SPAN_ELEMENTS, _CONTINUOUS_ELEMENTS = 2**11, 2**15
_SENT_BYTES, _KEPT_BYTES = 2**26, 2**27


def span_elements(stations: int, subchannels: int, most: int = _SPAN_ELEMENTS) -> int:
    """How many subchannel-slots of each station's transmissions are held at a time."""
    return whole_lanes(max(subchannels, min(most, _SENT_BYTES // (4 * stations))))


def station_bytes(stations: int, subchannels: int) -> int:
    """The memory that the channel holds for each station."""
    return 4 * (span_elements(stations, subchannels) + 2 * subchannels + 2 * WIDTH)


@kernel
def _enter_power(power: Any, sends: bool, own: Any, level: Any, totals: Any) -> None:
    for at in range(len(power)):
        own[at] = power[at]
        totals[at] -= level[at]
        level[at] = own[at] * sends
        totals[at] += level[at]


class ChannelService:
    """The channel of one drop. Powers are factors on a station's nominal power.

    `tier` and `ports` have a value for each station. With `estimates`, it keeps the recent mean
    interference of every bearer.
    """

    measured: Any
    """The event of this slot at which all stations have picked, and their CSI is known."""

    def __init__(
        self,
        links: LinkTable,
        tier: Numbers,
        ports: Numbers,
        fading: FadingModel,
        rates: RateModel,
        subchannels: int,
        uplink: bool = False,
        estimates: bool = False,
    ) -> None:
        stations, (bearers, groups), directions = len(tier), links.unfaded.shape, 1 + uplink
        users, tiers, size = bearers // directions, groups // directions, subchannels + WIDTH
        most = _CONTINUOUS_ELEMENTS if fading.kind == CONTINUOUS else _SPAN_ELEMENTS
        elements = span_elements(stations, subchannels, 0 if uplink else most) + WIDTH
        rows = np.arange(stations)
        self.subchannels, self._tier, self._tiers = subchannels, tier, tiers
        self.arrays = ChannelState(
            links,
            fading,
            rates,
            row=np.concatenate([rows, rows + stations + users][:directions]),
            group=np.concatenate([tier, tier + tiers][:directions]),
            ports=np.concatenate([ports] * directions),
            population=np.ones((groups, groups), np.int64),
            power=np.ones((stations, size), np.float32),
            sent=aligned_zeros((stations + uplink * (users + stations), elements)),
            silent=np.ones(stations + uplink * (users + stations), np.bool_),
            beam=np.zeros((directions * stations * estimates, size), np.uint32),
            level=np.ones(bearers, np.float32),
            cut_off=np.zeros(bearers, np.bool_),
            recent=np.zeros((bearers * estimates, size), np.float32),
            hold_slots=np.ones((2, bearers), np.int64),
            periods=np.zeros((2, bearers)),
            kept_slots=0,
            kept_gains=np.empty(0, np.float32),
            kept_for=np.empty((0, 5), np.int64),
        )
        self.picks: Any = np.zeros((0, span_elements(stations, subchannels)), np.bool_)
        """(stations, elements): what access strategies in plain Python have picked."""
        self.grants: Numbers = np.empty((0, subchannels), np.int64)
        """(cells, picked subchannels): what schedulers in plain Python have answered."""
        self._counts = np.bincount(tier, minlength=tiers)
        self._levels = np.ones((stations, subchannels), np.float32)
        self._tier_levels = np.repeat(self._counts[:, None].astype(float), subchannels, axis=1)
        self.count_cells(np.ones(stations, np.bool_))

    def state(self, station: int, picks: NDArray[np.bool_] | None) -> Any:
        """Take a station's picks. The answer is an event, whose value has the SINRs and rates.

        They are worked out for all the stations that wait, in one kernel call.
        """
        if picks is not None:
            self.enter(station, picks)
        return self.measured

    def enter(self, station: int, picks: NDArray[np.bool_]) -> None:
        """Take a station's picks for some slots, as (slots, band)."""
        self.picks[station, : picks.size] = picks.ravel()

    def send(self, cell: int, grants: NDArray[np.integer]) -> None:
        """Take a user, or −1, for each subchannel that a scheduler was offered."""
        self.grants[cell, : len(grants)] = grants

    def relink(self, links: LinkTable) -> None:
        """Take new slow gains."""
        fits = len(links.key) <= len(self.arrays.kept_for)
        kept_slots = self.arrays.kept_slots * fits
        self.arrays = self.arrays._replace(links=links, kept_slots=kept_slots)

    def count_cells(self, has_users: NDArray[np.bool_]) -> None:
        """Note which stations have users, and so can have an uplink."""
        population = self.arrays.population
        counts = np.append(self._counts, np.bincount(self._tier[has_users], minlength=self._tiers))
        tier = np.arange(len(population)) % self._tiers
        population[:] = np.maximum(counts[: len(tier)] - (tier[:, None] == tier), 1)

    def expect_short_spans(self) -> None:
        """Make room to keep continuous gains ahead, if there is enough for a few slots."""
        arrays, row = self.arrays, whole_lanes(self.subchannels)
        if arrays.fading.kind == CONTINUOUS and not arrays.kept_slots:
            links = len(arrays.links.key) * 9 // 8 + 1
            if (slots := min(_KEPT_BYTES // (4 * row * links), KEPT_SLOTS)) > 2:
                gains, tags = np.empty(links * slots * row, np.float32), np.full((links, 5), -1)
                self.arrays = arrays._replace(kept_slots=slots, kept_gains=gains, kept_for=tags)

    def set_power(self, station: int, power: NDArray[np.float64], sends: bool) -> None:
        """Set what a station sends on each subchannel that it picks, and whether it picks any."""
        totals = self._tier_levels[self._tier.item(station)]
        _enter_power(power, sends, self.arrays.power[station], self._levels[station], totals)

    def mean_unwanted(
        self, users: Numbers, serving: Numbers, levels: NDArray[np.float64] | None = None
    ) -> NDArray[np.float64]:
        """(users, subchannels): downlink noise and interference over the nominal wanted power,
        with no fading, and with every station that is on sending on every subchannel that it may.

        With `levels`, each station sends that on a single subchannel.
        """
        own, totals = self._levels, self._tier_levels
        if levels is not None:
            own = levels.astype(np.float32)[:, None]
            totals = np.bincount(self._tier, levels, self._tiers).astype(float)[:, None]
        out, groups = np.empty((len(users), own.shape[1])), (self._tier, totals)
        mean_unwanted(
            self.arrays.links, users, serving, own, (*groups, self.arrays.population), out
        )
        return out

    def mean_uplink_unwanted(self, bearers: Numbers, serving: Numbers) -> NDArray[np.float64]:
        """(bearers, 1): the same in the uplink, where the users of a cell take equal turns at
        their nominal powers. `serving` has the station of every user."""
        turns = 1 / np.bincount(serving)[serving]
        levels = np.append(np.zeros(len(self._tier)), turns).astype(np.float32)[:, None]
        totals = np.append(self._counts * 0.0, np.bincount(self._tier[serving], turns, self._tiers))
        out, groups = np.empty((len(bearers), 1)), (self._tier, totals.astype(float)[:, None])
        own, arrays = serving[bearers - len(serving)], self.arrays
        mean_unwanted(arrays.links, bearers, own, levels, (*groups, arrays.population), out)
        return out
