"""Each femtocell's subchannels and power as an action."""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from ...agents import Station
from ...channels.core.errors import InputError, ScenarioWarning
from ...des.drop import Drop
from ...des.scenario.model import macro_subchannels
from .control import Control, Observation, Reward, Values, View, checked
from .episodes import Episodes, Given, drop_number, room_for, whole
from .scales import backlog_level, count_level, mean, rate_level, sinr_level, utility

_POWER_RANGE_DB = 20

Infos = dict[str, dict[str, Any]]


class AccessEnv(Episodes, ParallelEnv):  # pyright: ignore[reportIncompatibleVariableOverride]
    """An agent for each femtocell. It uses the blocks whose numbers in its action are above 0, and
    the last number sets its power: from 20 dB below the nominal one at −1, to that one at 1.

    blocks: into how many the femtocells' band is cut. By default, one for each subchannel.
    femtocells: how many agents there are. By default, enough for nearly every drop.
    """

    metadata: ClassVar = Episodes.metadata | {"name": "twotier_access_v0"}  # pyright: ignore

    def __init__(
        self,
        scenario: Given = None,
        step_slots: int = 50,
        *,
        blocks: int | None = None,
        femtocells: int | None = None,
        observation: Observation | None = None,
        reward: Reward | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, step_slots, observation, reward, render_mode)
        band = self._band_size()
        blocks = band if blocks is None else whole("blocks", blocks, 1, band)
        most = None if femtocells is None else whole("femtocells", femtocells, 1, 10**7)
        self.possible_agents = [f"femto_{n}" for n in range(most or self._usual_count())]
        self.agents: list[str] = []
        self._define(AccessControl, Box(-1, 1, (blocks + 1,), np.float32), blocks=blocks, most=most)
        self.observation_spaces = {a: deepcopy(self._observations) for a in self.possible_agents}
        self.action_spaces = {agent: deepcopy(self._actions) for agent in self.possible_agents}
        self._rng = np.random.default_rng()

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Values], Infos]:
        """Start drop number `seed` of the scenario, or else a random one that no run reaches."""
        if (seed := drop_number(seed)) is not None:
            self._rng = np.random.default_rng(seed)
        control, self.agents = self._start(seed, self._rng), list(self.possible_agents)
        assert isinstance(control, AccessControl)
        if len(control.femtocells) > len(self.agents):
            message = (
                f"a drop has more femtocells than the {len(self.agents)} agents, and the others "
                "keep femto.access here, though not under strategy(): set AccessEnv's femtocells"
            )
            warnings.warn(message, ScenarioWarning, stacklevel=2)
            del control.femtocells[len(self.agents) :]
        self._active = self.agents[: len(control.femtocells)]
        return self._observed(control)

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, Values], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Simulate `step_slots` slots. An agent that has no femtocell needs no action."""
        control, agents = self._unfinished(), self.possible_agents
        if not isinstance(actions, Mapping):
            raise InputError(f"actions: must be a dict by agent, as in {{{agents[0]!r}: ...}}")
        for agent in actions.keys() - self.action_spaces.keys():
            raise InputError(f"actions: {agent!r} is none of {agents[0]} to {agents[-1]}")
        if idle := [agent for agent in self._active if agent not in actions]:
            raise InputError(f"actions: {idle[0]!r} has a femtocell, and so needs an action")
        valid = {a: checked(actions[a], self._actions, f"actions[{a!r}]") for a in actions}
        rewards = self._step(control, [valid[agent] for agent in self._active])
        seen, infos = self._observed(control)
        if ended := not control.next_slots():
            self.agents = []
        earned = dict.fromkeys(agents, 0.0) | dict(zip(self._active, rewards, strict=True))
        return seen, earned, dict.fromkeys(agents, False), dict.fromkeys(agents, ended), infos

    def _observed(self, control: Control) -> tuple[dict[str, Values], Infos]:
        seen, infos, drop = self._observe(control), self._infos(control), control.drop
        vacant = {"drop": drop.index, "slot": drop.slot, "station": -1, "users": 0, "user_bps": 0.0}
        for _ in self.possible_agents[len(seen) :]:
            seen.append(np.zeros(self._observations.shape, np.float32))
            infos.append(dict(vacant))
        agents = self.possible_agents
        return dict(zip(agents, seen, strict=True)), dict(zip(agents, infos, strict=True))

    def _band_size(self) -> int:
        spectrum = self.scenario.spectrum
        if (carrier := self.scenario.carriers[1]).number:
            return carrier.subchannels
        taken = macro_subchannels(float(spectrum.macro_share), spectrum.subchannels)
        if spectrum.mode == "split" and taken == spectrum.subchannels:
            raise InputError(
                f"AccessEnv needs subchannels for femtocells, and spectrum.macro_share = "
                f"{spectrum.macro_share:g} leaves them none"
            )
        return spectrum.subchannels - taken * (spectrum.mode == "split")

    def _usual_count(self) -> int:
        femto, counts = self.scenario.femto, [len(_femtocells(d)) for d in self._sample_drops()]
        is_poisson = bool(femto.per_cell if self.scenario.layout.has_cells else femto.per_km2)
        if not (any(counts) or (is_poisson and femto.users)):
            raise InputError(
                "AccessEnv needs femtocells with users, and this scenario has none: see "
                "femto.per_cell, femto.per_km2 and femto.users"
            )
        return room_for(counts, is_poisson)


class AccessControl(Control):
    def __init__(
        self,
        drop: Drop,
        step_slots: int,
        observation: Observation | None,
        blocks: int,
        most: int | None,
    ) -> None:
        super().__init__(drop, step_slots, observation)
        self.femtocells, self._blocks = _femtocells(drop)[:most], blocks
        self._last = np.zeros((len(self.femtocells), blocks + 1), np.float32)
        bands = {name: drop.scenario.band_of(n) for n, name in enumerate(drop.scenario.tier_names)}
        self._shares_band = np.array([bands[s.tier] == bands["femto"] for s in drop.stations])
        self._agent_of = np.full(len(drop.stations), len(self.femtocells))
        for agent, station in enumerate(self.femtocells):
            self._agent_of[station.index] = agent
        self._noise = np.random.default_rng([drop.scenario.run.seed, drop.index])

    def views(self) -> list[View]:
        return [View(self.drop, cell, cell.users, self.throughput_bps) for cell in self.femtocells]

    def act(self, actions: Sequence[Values]) -> None:
        if not actions:
            return
        self._last = last = np.array(actions)
        masks = (last[:, self._cut()[0]] > 0).astype(float)
        above_db = (last[:, -1].astype(float) - 1) * (_POWER_RANGE_DB / 2)
        for station, mask, change_db in zip(self.femtocells, masks, above_db.tolist(), strict=True):
            if station.access_share < 1:  # Its access strategy must pick all that the mask allows.
                station.access_share = 1
            station.power_mask = mask
            station.power_dbm = station.nominal_power_dbm + change_db

    def usual_observations(self) -> np.ndarray:
        users, scenario, blocks = self.drop.users, self.drop.scenario, self._blocks
        if not (count := len(self.femtocells)):
            return np.empty(0)
        agent = self._agent_of[users.station]
        own = (agent < count).nonzero()[0]
        by_user, sums = np.empty((len(own), blocks + 2)), np.zeros((count, blocks + 2))
        by_user[:, :blocks] = sinr_level(users.sinr_db(own)[:, self._cut()[1]])
        by_user[:, -2] = rate_level(self.throughput_bps[own], scenario)
        by_user[:, -1] = backlog_level(users.backlog_bits[own], scenario)
        np.add.at(sums, agent[own], by_user)
        counts, last = np.bincount(agent[own], minlength=count)[:, None], self._last[:count]
        means, noise = sums / np.maximum(counts, 1), self._noise.uniform(-1, 1, (count, blocks))
        by_block = (means[:, :blocks], last[:, :-1] > 0, noise)
        return np.concatenate((*by_block, last[:, -1:], count_level(counts), means[:, -2:]), axis=1)

    def usual_reward(self) -> float:
        users = self.drop.users
        affected = users.measured & self._shares_band[users.station]
        return mean(utility(self.throughput_bps[affected], self.drop.scenario))

    def _cut(self) -> tuple[np.ndarray, np.ndarray]:
        """A process may move the split, and the blocks then stretch over the new band."""
        band = self.femtocells[0].band or range(self.drop.scenario.carriers[1].subchannels)
        return _cut(band, self._blocks)


@lru_cache(maxsize=256)
def _cut(band: range, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Each subchannel's block, and each block's middle subchannel. The band ends at F."""
    places, size = np.maximum(np.arange(band.stop) - band.start, 0), len(band)
    middles = band.start + (2 * np.arange(blocks) + 1) * size // (2 * blocks)
    return (2 * places + 1) * blocks // (2 * size), middles


def _femtocells(drop: Drop) -> list[Station]:
    """Those that have users, and then the open ones that users may come to."""
    layout, serving = drop.scenario.layout, set(drop.users.station.tolist())
    may_fill = drop.scenario.femto.admission == "open" and (layout.wraps or not layout.has_cells)
    femtocells = [station for station in drop.stations if station.tier == "femto"]
    empty = [station for station in femtocells if may_fill and station.index not in serving]
    return [station for station in femtocells if station.index in serving] + empty
