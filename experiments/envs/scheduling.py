"""One station's weights over its users as an action."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from ...agents import ProportionalFair, Slot, Station
from ...channels.core.errors import InputError, ScenarioWarning
from ...des.drop import Drop
from .control import Control, Observation, Reward, Values, View
from .episodes import Given, SingleSeat, room_for, whole
from .scales import Floats, backlog_level, mean, rate_level, sinr_level, utility


class SchedulingEnv(SingleSeat):
    """A subchannel goes to the highest 10^a·R / R̄, where a is the action's number for the user.

    station: its number. By default, the one that starts each drop with the most measured users.
    users: the rows of observations and actions. By default, enough for nearly every drop.
    """

    def __init__(
        self,
        scenario: Given = None,
        step_slots: int = 10,
        *,
        station: int | None = None,
        users: int | None = None,
        observation: Observation | None = None,
        reward: Reward | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, step_slots, observation, reward, render_mode)
        station = None if station is None else whole("station", station, 0)
        rows = self._usual_rows(station) if users is None else whole("users", users, 1, 10**7)
        self._define(SchedulingControl, Box(-1, 1, (rows,), np.float32), number=station, rows=rows)
        # Its averages must settle, though the scheduler that it replaces may keep none.
        tier = _chosen(next(self._sample_drops()), station).tier
        replaced = getattr(self.scenario, tier).scheduler.build()
        if not isinstance(replaced, ProportionalFair):
            window = math.ceil(replaced.averaging_slots())
            self._allow_for(ProportionalFair(window=window).warmup_slots())

    def _usual_rows(self, station: int | None) -> int:
        scenario = self.scenario
        counts, totals = zip(
            *(
                (len(_chosen(drop, station).users), len(drop.users))
                for drop in self._sample_drops()
            ),
            strict=True,
        )
        agents = scenario.macro.agents() + scenario.femto.agents()
        hands_over = scenario.layout.moves or scenario.run.processes or any(agents)
        return min(room_for(counts, bool(hands_over)), room_for(totals, False))


class WeightedFair(ProportionalFair):
    """Proportional fair, shown each average over a weight. Equal weights change nothing."""

    def __init__(self, window: int, weights_now: Callable[[], Floats]) -> None:
        self.window, self._weights_now = window, weights_now
        self.reread()

    def reread(self) -> None:
        self._weights = self._weights_now()

    def users_changed(self, joined: Sequence[int], left: Sequence[int]) -> None:
        self.reread()

    def schedule(self, slot: Slot) -> NDArray[np.int32]:
        return super().schedule(replace(slot, average=slot.average / self._weights))


class SchedulingControl(Control):
    def __init__(
        self,
        drop: Drop,
        step_slots: int,
        observation: Observation | None,
        number: int | None,
        rows: int,
    ) -> None:
        super().__init__(drop, step_slots, observation)
        self._station, self._rows, self._warned = _chosen(drop, number), rows, False
        self._weights = weights = np.ones(len(drop.users))
        own = self._station
        window = getattr(drop.scenario, own.tier).scheduler.build().averaging_slots()
        self._scheduler = WeightedFair(window, lambda: weights[own.users])
        own.use_scheduler(self._scheduler)

    def views(self) -> list[View]:
        return [View(self.drop, self._station, self._seated(), self.throughput_bps)]

    def act(self, actions: Sequence[Values]) -> None:
        users = self._station.users
        if len(users) > self._rows and not self._warned:
            self._warned = True
            message = (
                f"the station has more users than the {self._rows} rows of an action, and the "
                "others keep a weight of 1: raise SchedulingEnv's users"
            )
            warnings.warn(message, ScenarioWarning, stacklevel=4)
        self._weights[:] = 1
        self._weights[users[: self._rows]] = 10.0 ** actions[0][: len(users)].astype(float)
        self._scheduler.reread()

    def usual_observations(self) -> np.ndarray:
        users, own, scenario = self.drop.users, self._seated(), self.drop.scenario
        band = self._station.band or range(scenario.spectrum.subchannels)
        above_db = self._station.power_dbm - self._station.nominal_power_dbm
        seen = np.zeros((1, self._rows, 5))
        columns = seen[0, : len(own)].T
        columns[0] = 1
        columns[1] = sinr_level(users.sinr_db(own)[:, band.start : band.stop] + above_db).mean(1)
        columns[2] = rate_level(self.throughput_bps[own], scenario)
        columns[3] = rate_level(users.throughput_bps[own], scenario)
        columns[4] = backlog_level(users.backlog_bits[own], scenario)
        return seen

    def own_observation(self, observation: Observation, view: View) -> Values:
        values = super().own_observation(observation, view)
        spare = np.zeros((max(self._rows - len(values), 0), *values.shape[1:]), np.float32)
        return np.concatenate([values, spare])

    def usual_reward(self) -> float:
        averages_bps = self.drop.users.throughput_bps[self._station.users]
        return mean(utility(averages_bps, self.drop.scenario))

    def _seated(self) -> NDArray[np.int64]:
        return self._station.users[: self._rows]


def _chosen(drop: Drop, number: int | None) -> Station:
    if number is None:
        number = int(np.bincount(drop.users.station[drop.users.measured], minlength=1).argmax())
    if number >= len(drop.stations):
        raise InputError(
            f"station = {number}: drop {drop.index} has only {len(drop.stations):,} stations, "
            "numbered from 0"
        )
    return drop.stations[number]
