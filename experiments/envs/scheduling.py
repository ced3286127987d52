"""One station's weights over its users as an action."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from ...agents import ProportionalFair, Scheduler, Station
from ...channels.core.errors import InputError, ScenarioWarning
from ...des.drop import Drop
from ...des.scenario.model import Scenario
from .control import Control, Observation, Reward, Values, View
from .episodes import Given, SingleAgentEnv, room_for, whole
from .scales import backlog_level, mean, rate_level, sinr_level, utility


class SchedulingEnv(SingleAgentEnv):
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
        chosen = _chosen(next(self._sample_drops()), station)
        if not isinstance(_replaced(self.scenario, chosen), ProportionalFair):
            self._allow_for(ProportionalFair(window=_window(self.scenario, chosen)).warmup_slots())

    def _usual_rows(self, station: int | None) -> int:
        scenario = self.scenario
        counts, totals = zip(
            *(
                (len(_chosen(drop, station).users), len(drop.users))
                for drop in self._sample_drops()
            ),
            strict=True,
        )
        agents = [own for tier in scenario.tiers for own in tier.agents()]
        hands_over = scenario.layout.moves or scenario.run.processes or any(agents)
        return min(room_for(counts, bool(hands_over)), room_for(totals, False))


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
        self._weights = drop.users.weight
        self._station.use_scheduler(ProportionalFair(window=_window(drop.scenario, self._station)))

    def views(self) -> list[View]:
        return [View(self.drop, self._station, self._rows_users(), self.throughput_bps)]

    def act(self, actions: Sequence[Values]) -> None:
        users = self._station.users
        if len(users) > self._rows and not self._warned:
            self._warned = True
            message = (
                f"the station has more users than the {self._rows} rows of an action, and the "
                "others keep a weight of 1: raise SchedulingEnv's users"
            )
            warnings.warn(message, ScenarioWarning, stacklevel=4)
        weights = self._weights.copy()
        weights[users[: self._rows]] *= 10.0 ** actions[0][: len(users)].astype(float)
        self.drop.users.weight = weights

    def usual_observations(self) -> np.ndarray:
        users, own, scenario = self.drop.users, self._rows_users(), self.drop.scenario
        band = self._station.band or range(scenario.spectrum.subchannels)
        seen = np.zeros((1, self._rows, 5))
        columns = seen[0, : len(own)].T
        columns[0] = 1
        columns[1] = sinr_level(users.sinr_db(own)[:, band.start : band.stop]).mean(1)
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

    def _rows_users(self) -> NDArray[np.int64]:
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


def _replaced(scenario: Scenario, station: Station) -> Scheduler:
    tier = scenario.tiers[scenario.tier_names.index(station.tier)]
    return (tier.uplink if scenario.spectrum.duplex == "uplink" else tier).scheduler.build()


def _window(scenario: Scenario, station: Station) -> int:
    return math.ceil(_replaced(scenario, station).averaging_slots())
