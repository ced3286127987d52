"""The paper's two shares as an action."""

import warnings
from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box

from ...agents import FullBand
from ...channels.core.errors import InputError, ScenarioWarning
from ...des.drop import Drop
from ...des.scenario.model import Scenario
from .control import Control, Observation, Reward, Values, View
from .episodes import Given, SingleAgentEnv
from .scales import backlog_level, count_level, mean, rate_level, sinr_level, utility


def _ignores_access_share(scenario: Scenario) -> bool:
    return all(choice.strategy is FullBand for choice in scenario.femto.choices_of("access"))


class SplitEnv(SingleAgentEnv):
    """The action is ρ, the macrocells' share of the band, and ρ_f, each femtocell's of the rest."""

    def __init__(
        self,
        scenario: Given = None,
        step_slots: int = 50,
        *,
        observation: Observation | None = None,
        reward: Reward | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, step_slots, observation, reward, render_mode)
        if self.scenario.spectrum.mode != "split":
            raise InputError(
                'SplitEnv needs spectrum.mode = "split": ρ has no meaning in shared spectrum'
            )
        if self.scenario.carriers[1].number:
            raise InputError("SplitEnv needs femtocells on the macrocells' carrier, not their own")
        if _ignores_access_share(self.scenario):
            raise InputError(
                'SplitEnv needs a femto.access such as "f-aloha": ρ_f has no meaning with "full"'
            )
        self._define(SplitControl, Box(0, 1, (2,), np.float32))


class SplitControl(Control):
    def __init__(self, drop: Drop, step_slots: int, observation: Observation | None) -> None:
        super().__init__(drop, step_slots, observation)
        if _ignores_access_share(drop.scenario):
            message = 'the policy\'s ρ_f has no effect: set a femto.access such as "f-aloha"'
            warnings.warn(message, ScenarioWarning, stacklevel=2)
        self._femtocells = [station for station in drop.stations if station.tier == "femto"]
        names = drop.scenario.tier_names
        self._tier = np.array([names.index(station.tier) for station in drop.stations])
        self._tiers = np.arange(len(names))[:, None]
        self._users = np.flatnonzero(drop.users.measured)
        self._access_share = float(drop.scenario.femto.access_share)

    def views(self) -> list[View]:
        return [View(self.drop, None, self._users.copy(), self.throughput_bps)]

    def act(self, actions: Sequence[Values]) -> None:
        # In single precision 0.7 falls short, and floor(ρF) would lose a subchannel.
        self.drop.macro_share, self._access_share = (float(str(share)) for share in actions[0])
        for station in self._femtocells:
            station.access_share = self._access_share

    def usual_observations(self) -> np.ndarray:
        users, own, scenario = self.drop.users, self._users, self.drop.scenario
        throughput_bps, by_user = self.throughput_bps[own], np.empty((4, len(own)))
        by_user[0] = sinr_level(users.sinr_db(own)).sum(axis=1) / scenario.spectrum.subchannels
        by_user[1] = rate_level(throughput_bps, scenario)
        by_user[2] = throughput_bps > 0
        by_user[3] = backlog_level(users.backlog_bits[own], scenario)
        in_tier = self._tier[users.station[own]] == self._tiers
        counts = in_tier.sum(axis=1, keepdims=True)
        means = (in_tier[:, None] * by_user).sum(axis=2) / np.maximum(counts, 1)
        tiers = np.concatenate((count_level(counts), means), axis=1)
        return np.concatenate(((self.drop.macro_share, self._access_share), tiers.ravel()))[None]

    def usual_reward(self) -> float:
        return mean(utility(self.throughput_bps[self._users], self.drop.scenario))
