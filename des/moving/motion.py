"""The SimPy process that moves users, watches their links and hands them over."""

import math
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from ...agents.engine.association import MEASUREMENTS, after_agents
from ...agents.engine.network import Network
from ...agents.errors import BadAnswer
from ...agents.handover.base import Handover, Signals
from ...agents.strategy import frozen
from ...channels.core.keyed import Keys, Purpose, derive
from ...channels.geometry import Positions
from ..deployment.link_table import Deployment
from ..recording.handovers import FAILURE
from ..recording.recorder import Recorder
from ..scenario.model import Scenario
from .failure import LinkMonitor, LinkQuality
from .movers import Movers, asked, shown
from .pace import refresh_slots
from .warnings import cell_radius_m, check_keys, skips_cells

Numbers, Floats, Flags = NDArray[np.int64], NDArray[np.float64], NDArray[np.bool_]


class Motion:
    """Between two refreshes, every position and slow gain stays as it is.

    Links are judged at each refresh, and in each slot in which a station's power changes.
    """

    def __init__(
        self,
        scenario: Scenario,
        deployment: Deployment,
        network: Network,
        movers: Movers,
        key: Keys,
        recorder: Recorder,
    ) -> None:
        self._deployment, self._network, self._movers = deployment, network, movers
        self._slot_s, self._choice = scenario.slot_s, scenario.layout.handover
        self._handovers, self._tracks = recorder.handovers, recorder.tracks
        self._strategy: Handover = asked(self._choice, 0, self._choice.build)
        self._interruption = asked(self._choice, 0, self._interruption_slots)
        self._rng = np.random.default_rng(int(derive(key, Purpose.MOBILITY, 1)))
        self._tiers = frozen(np.array(scenario.tier_names, object)[network.config.tier])
        self._links = LinkMonitor(len(movers.users), scenario.slot_s)
        self._quality = LinkQuality(network, deployment)
        self._candidates: Numbers | None = None
        self._refreshed, self._new_powers = -1, False
        self._resumes_at = np.zeros(len(deployment.station), np.int64)
        self._row = np.full(len(deployment.station), -1)
        self._row[movers.users] = np.arange(len(movers.users))
        fastest_mps = np.fmax.reduce(movers.speeds_mps, initial=0)
        self._every = refresh_slots(scenario, fastest_mps)
        check_keys(scenario, self._every)
        radius_m = cell_radius_m(scenario, deployment.layout.stations)
        self._skips = partial(skips_cells, scenario, radius_m, slots=self._every)
        self._times_steps = not self._skips(fastest_mps) and not movers.keep_their_speeds
        if self._strategy.reconnects:
            network.association.unbind(movers.users)
            network.association.has_strategy[movers.users] = True
        network.association.watchers.append(self._handed_over)
        network.controls.on_change = self._powers_changed
        self._life = self._live(network.env)
        network.env.process(self._life)

    def refresh(self) -> None:
        """Bring the moving users up to the present slot."""
        network, slot = self._network, self._network.slot
        if slot == self._refreshed:
            return
        self._refreshed = slot
        network.catch_up()
        if slot:  # 1. Users move, and their slow gains follow.
            self._move(self._movers.at(slot))
        signals = self._measure(slot)  # 2. They measure, and links that stay bad fail.
        failed = self._judge(signals.sinr_db)
        chosen = asked(self._choice, slot, lambda: self._choose(signals))  # 3. The strategy.
        if np.count_nonzero(leaves := chosen != signals.serving):  # 4. Handovers.
            failed = np.zeros_like(leaves) if failed is None else failed
            if self._strategy.needs_link:
                failed |= leaves & self._links.loses_commands(slot)
            leaves &= ~failed
            self._hand_over(signals.users[leaves], chosen[leaves], self._choice.name)
        self._reconnect(failed)
        if self._tracks:
            self._tracks.add(slot, self._quality.sinr_db)

    def stop(self) -> None:
        self._life.close()

    def _live(self, env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        yield after_agents(env, MEASUREMENTS)
        self._network.association.unbind(self._movers.users)
        while True:
            self.refresh()
            yield after_agents(env, MEASUREMENTS, self._every)

    def _powers_changed(self) -> None:
        self._quality.powers_changed()
        if not self._new_powers:
            self._new_powers, network = True, self._network
            delay = network.slot + network.in_slot - network.env.now
            after_agents(network.env, MEASUREMENTS, delay).callbacks.append(self._between_refreshes)

    def _between_refreshes(self, _: simpy.Event) -> None:
        slot = self._network.slot
        if self._new_powers and (slot % self._every or slot == self._refreshed):
            self._reconnect(self._judge(self._quality.sinr_db(self._movers.users)))

    def _judge(self, sinr_db: Floats) -> Flags | None:
        """Gives the links that have failed, if any, and notes how all are from now on."""
        slot, judged = self._network.slot, self._quality.judged(self._movers.users, sinr_db)
        failed = self._links.expired(slot)
        self._links.measure(slot, *judged, self._new_powers)
        self._new_powers = False
        return failed

    def _move(self, places: Positions) -> None:
        deployment, users = self._deployment, self._movers.users
        if self._times_steps:
            step_m = deployment.distance_m(deployment.layout.users.position[users], places).max()
            self._times_steps = not self._skips(step_m / (self._every * self._slot_s))
        deployment.move(users, places)
        self._network.links_changed()

    def _measure(self, slot: int) -> Signals:
        network, users = self._network, self._movers.users
        stations, power_mw = network.association.biased_rsrp(users)
        earlier, self._candidates = self._candidates, stations
        return Signals(
            time_s=slot * self._slot_s,
            step_s=self._every * self._slot_s,
            users=users,
            serving=frozen(self._deployment.station[users]),
            stations=frozen(stations),
            power_mw=frozen(power_mw),
            sinr_db=frozen(self._quality.sinr_db(users)),
            station_tiers=self._tiers,
            rng=self._rng,
            earlier_stations=stations if earlier is None else earlier,
        )

    def _choose(self, signals: Signals) -> Numbers:
        given, users = self._strategy.choose(signals), signals.users
        chosen = np.asarray(given)
        if chosen.shape != users.shape or chosen.dtype.kind not in "iu":
            raise BadAnswer(
                f"choose() must give {len(users)} whole numbers, a station for each user, "
                f"not {shown(given)}"
            )
        if len(rows := (chosen != signals.serving).nonzero()[0]):
            named = signals.stations[rows] == chosen[rows, None]
            if not (available := (named & (signals.power_mw[rows] > 0)).any(axis=1)).all():
                row = rows[available.argmin()]
                allowed = signals.stations[row, signals.power_mw[row] > 0].tolist()
                raise BadAnswer(
                    f"station {chosen[row]} is not available to user {users[row]}. "
                    f"Allowed: {sorted({*allowed, int(signals.serving[row])})}"
                )
        return chosen.astype(np.int64)

    def _reconnect(self, failed: Flags | None) -> None:
        if failed is not None and len(users := self._movers.users[failed]):
            self._links.fail(failed)
            self._handovers.count_failures(users)
            if self._strategy.reconnects:
                self._hand_over(users, self._network.association.preferred(users), FAILURE)

    def _hand_over(self, users: Numbers, stations: Numbers, cause: str) -> None:
        network = self._network
        with self._handovers.refreshing():
            network.association.hand_over(users, stations, cause)
        if self._interruption and len(users):
            network.catch_up()
            self._resumes_at[users] = network.slot + self._interruption
            network.channel.arrays.cut_off[network.bearers(users)] = True
            network.env.timeout(self._interruption).callbacks.append(lambda _: self._resume(users))

    def _resume(self, users: Numbers) -> None:
        network = self._network
        network.catch_up()
        network.channel.arrays.cut_off[network.bearers(users)] = (
            self._resumes_at[users] > network.slot
        )

    def _handed_over(self, users: Numbers, *_: Any) -> None:
        rows = self._row[users]
        self._links.renew(rows[rows >= 0])

    def _interruption_slots(self) -> int:
        seconds = getattr(self._strategy, "interruption_s", 0)
        if not (isinstance(seconds, int | float) and 0 <= seconds < math.inf):
            raise BadAnswer(f"interruption_s = {seconds!r}: must be a number ≥ 0")
        return round(seconds / self._slot_s)
