"""The channel service: it keeps each station's power, and the state that the kernels work on."""

import numpy as np
from numpy.typing import NDArray

from .air import Channel
from .core.compiled import kernel
from .core.lanes import WIDTH, whole_lanes
from .fading.block import JAKES, Fading
from .links import Links
from .rates import RateModel
from .sinr import mean_unwanted

_SPAN_CELLS, _JAKES_CELLS = 2**11, 2**15
_AIR_BYTES, _KEPT_BYTES, _KEPT_SLOTS = 2**26, 2**27, 128


def air_cells(stations: int, subchannels: int, most: int = _SPAN_CELLS) -> int:
    """How many subchannel-slots of each station's transmissions are held at a time."""
    return whole_lanes(max(subchannels, min(most, _AIR_BYTES // (4 * stations))))


def run_cells(stations: int, subchannels: int) -> int:
    """The bytes that the channel holds for each station."""
    return 4 * (air_cells(stations, subchannels) + 2 * subchannels + 2 * WIDTH)


@kernel
def _enter_power(
    power: NDArray[np.float64],
    sends: bool,
    own: NDArray[np.float32],
    level: NDArray[np.float32],
    totals: NDArray[np.float64],
) -> None:
    for at in range(len(level)):
        own[at] = power[at]
        totals[at] -= level[at]
        level[at] = own[at] * sends
        totals[at] += level[at]


class ChannelService:
    """The channel of one drop. Powers are factors on a station's nominal power."""

    def __init__(
        self,
        links: Links,
        tiers: NDArray[np.int64],
        fading: Fading,
        rates: RateModel,
        subchannels: int,
    ) -> None:
        stations, population = len(tiers), np.bincount(tiers, minlength=2)
        most = _JAKES_CELLS if fading.kind == JAKES else _SPAN_CELLS
        cells = air_cells(stations, subchannels, most) + WIDTH
        self.subchannels = subchannels
        self.state = Channel(
            links,
            fading,
            rates,
            tier=tiers,
            population=population,
            power=np.ones((stations, subchannels + WIDTH), np.float32),
            air=np.zeros((stations, cells), np.float32),
            silent=np.zeros(stations, np.bool_),
            cut_off=np.zeros(len(links.noise), np.bool_),
            hold_slots=np.empty(0, np.int64),
            periods_per_slot=np.empty(0),
            kept_slots=0,
            kept_fades=np.empty((0, 0), np.float32),
            kept_for=np.empty((0, 4), np.int64),
        )
        self._levels = np.ones((stations, subchannels), np.float32)
        self._tier_levels = np.repeat(population[:, None].astype(np.float64), subchannels, axis=1)

    def relink(self, links: Links) -> None:
        """Take new slow gains."""
        self.state = self.state._replace(links=links)
        if len(links.key) > len(self.state.kept_for):
            self.state = self.state._replace(kept_slots=0)

    def expect_short_spans(self) -> None:
        """Make room to keep Jakes fades ahead, if there is enough for a few slots."""
        state, row = self.state, whole_lanes(self.subchannels)
        if state.fading.kind == JAKES and not state.kept_slots:
            links = len(state.links.key) * 9 // 8 + 1
            slots = min(_KEPT_BYTES // (4 * row * links), _KEPT_SLOTS, state.air.shape[1] // WIDTH)
            if slots > 2:
                fades, tags = np.empty((links, slots * row), np.float32), np.full((links, 4), -1)
                self.state = state._replace(kept_slots=slots, kept_fades=fades, kept_for=tags)

    def set_doppler(self, hold_slots: NDArray[np.int64], periods: NDArray[np.float64]) -> None:
        """Give each user a fading of its own: how long a block lasts, and f_d times a slot."""
        state, fading = self.state, self.state.fading
        if (hold_slots == hold_slots[:1]).all() and (periods == periods[:1]).all():
            if len(periods):
                fading = fading._replace(
                    hold_slots=int(hold_slots[0]), periods_per_slot=float(periods[0])
                )
            hold_slots, periods = hold_slots[:0], periods[:0]
        self.state = state._replace(fading=fading, hold_slots=hold_slots, periods_per_slot=periods)

    def set_power(self, station: int, power: NDArray[np.float64], sends: bool) -> None:
        """Set what a station sends on each subchannel that it picks, and whether it picks any."""
        totals = self._tier_levels[self.state.tier.item(station)]
        _enter_power(power, sends, self.state.power[station], self._levels[station], totals)

    def mean_unwanted(self, users: NDArray[np.int64]) -> NDArray[np.float64]:
        """(users, subchannels): noise and interference over the nominal wanted power, with no
        fading, and with every station that is on sending on every subchannel that it may."""
        state, out = self.state, np.empty((len(users), self.subchannels))
        levels = (self._levels, self._tier_levels)
        mean_unwanted(state.links, users, *levels, state.tier, state.population, out)
        return out
