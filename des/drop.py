"""One drop on a SimPy clock."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import simpy
from simpy.events import NORMAL

from ..agents import Station
from ..agents.control.supervision import start_agent, start_process
from ..agents.engine.association import FIRST_CHOICE, after_agents
from ..agents.engine.log import log_row
from ..agents.engine.network import Network
from ..agents.guarded import Guarded
from ..channels.core.errors import InputError
from ..channels.core.keyed import Purpose, derive, drop_key
from ..channels.links import MACRO
from . import trial_run
from .configure import configure
from .deployment.link_table import deploy
from .metrics import measured
from .moving.motion import Motion
from .moving.movers import Movers
from .moving.pace import has_own_doppler
from .recording.recorder import Recorder, Records
from .scenario.model import Scenario, macro_subchannels
from .sites import Sites
from .users import Users
from .warmup import with_warmup
from .warnings.far_field import check_far_field

if TYPE_CHECKING:
    import pandas as pd


class Drop(Guarded):
    """One random placement of a scenario, ready to be advanced.

    A listed layout needs its `sites`. More `threads` speed a large drop up, and change nothing.
    """

    _called = "drop"

    def __init__(
        self, scenario: Scenario, index: int = 0, sites: Sites | None = None, threads: int = 1
    ) -> None:
        if "optimal" in (scenario.spectrum.macro_share, scenario.femto.access_share):
            raise InputError("a Drop needs numbers for its shares: take them from plan(scenario)")
        scenario = with_warmup(scenario, sites, queue_slots)
        self._scenario, self._index, self._key = scenario, index, drop_key(scenario.run.seed, index)
        self._macro_share = float(scenario.spectrum.macro_share)
        moves = scenario.layout.moves
        self._deployment = deploy(scenario, self._key, sites, moving=moves)
        movers = Movers(scenario, self._deployment, self._key, sites) if moves else None
        config = configure(scenario, self._deployment, self._key, threads)
        self._network = network = Network(config, Station)
        self._recorder = Recorder(
            scenario, self._deployment, network, movers.users if movers else None
        )
        self._motion, self._own_figures, self._last_records = None, None, None
        association = network.association
        association.macro_only[:] = self._deployment.layout.users.only_tier == MACRO
        if movers:
            association.unbind(movers.displaced)
            if has_own_doppler(scenario):
                np.copyto(network.speeds_mps, movers.speeds_mps, where=movers.speeds_mps >= 0)
            if len(movers.users):
                parts = (self._deployment, network, movers, self._key, self._recorder)
                self._motion = Motion(scenario, *parts)
        # The deployment has applied the rule to nominal powers, with all tiers able to serve.
        if movers or not association.has_band()[config.tier].all():
            association.choose_first()
        self._chosen_for = self._settings()
        after_agents(network.env, FIRST_CHOICE).callbacks.append(self._choose_first)
        agents = [own for tier in scenario.tiers for own in tier.agents()]
        for station, group in enumerate(network.config.group.tolist() if any(agents) else ()):
            for choice in agents[group]:
                start_agent(network, choice, station)
        for choice in scenario.run.processes:
            start_process(network, choice, self)

    def __repr__(self) -> str:
        stations, users = len(self._network.config.tier), len(self._deployment.station)
        return (
            f"<drop {self.index} at slot {self.slot:,} of {self._end:,}: "
            f"{stations:,} stations, {users:,} users>"
        )

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def index(self) -> int:
        return self._index

    @property
    def env(self) -> simpy.Environment:
        """Its time is in slots, from the start of the warm-up."""
        return self._network.env

    @property
    def slot(self) -> int:
        """The next slot to be simulated. The warm-up comes first."""
        return math.ceil(self._network.env.now)

    @property
    def stations(self) -> tuple[Station, ...]:
        """In the order of the stations table."""
        return self._network.stations

    @property
    def users(self) -> Users:
        """Readings of all users at once."""
        return Users(self._network, self._deployment)

    @property
    def rng(self) -> np.random.Generator:
        """A generator for processes."""
        return self._rng

    @property
    def macro_share(self) -> float:
        """ρ. The macrocells have the first floor(ρF) subchannels, and small cells the rest."""
        return self._macro_share

    @macro_share.setter
    def macro_share(self, share: float) -> None:
        if self.scenario.spectrum.mode != "split":
            raise InputError('macro_share can change only with spectrum.mode = "split"')
        if not 0 <= share <= 1:
            raise InputError(f"macro_share = {share!r}: must be a number ≥ 0 and ≤ 1")
        self._macro_share = share
        self._network.split_at(macro_subchannels(share, self.scenario.spectrum.subchannels))

    def reassociate(self) -> None:
        """Let all stationary users choose their stations again, by the present settings."""
        self._network.association.request(slice(None), "reassociate", True, True)

    def log(self, **values: float | bool | str | None) -> None:
        """Add a row to the result's log table, with −1 for its station."""
        self._network.log.append(log_row(self.slot, self.scenario.slot_s, -1, "", values))

    def advance(self, slots: int | None = None) -> None:
        """Simulate that many slots, or all that remain. How a drop is cut up changes nothing."""
        remaining = self._end - self.slot
        slots = remaining if slots is None else slots
        if not (0 <= slots <= remaining and slots == int(slots)):
            raise InputError(f"slots = {slots!r}: must be a whole number from 0 to {remaining:,}")
        if slots:
            self._network.clock.run_until(self.slot + int(slots))
        if slots == remaining:
            self._network.catch_up()
            if slots:
                self._finish()

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The results so far, by table name."""
        import pandas as pd  # Workers send plain records, and start sooner without it.

        return {name: pd.DataFrame(columns) for name, columns in self._records().items()}

    @property
    def _end(self) -> int:
        return self._scenario.run.first_measured + self._scenario.run.slots

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(int(derive(self._key, Purpose.PROCESSES)))

    def _settings(self) -> list[bytes]:
        """All that decides which station a user chooses."""
        controls, tilts = self._network.controls, self._deployment.layout.stations.tilt_deg
        arrays = (controls.gain, controls.bias_db, controls.asleep, tilts)
        return [values.tobytes() for values in (*arrays, self._network.association.has_band())]

    def _choose_first(self, _: simpy.Event | None = None) -> None:
        """Before slot 0, users choose afresh if the settings have changed."""
        self._network.association.apply_requests()
        if (settings := self._settings()) != self._chosen_for:
            self._chosen_for = settings
            self._network.association.choose_first()

    def _finish(self) -> None:
        """Run what is due at the end. It can add to the log, but has no slot left to change."""
        if self._motion:  # What happened since the last refresh counts too.
            self._motion.refresh()
        if any(due[:2] <= (self._end, NORMAL) and due[3].callbacks for due in self.env._queue):
            self._last_records = self._recorded()
            self._network.clock.run_until(self._end, with_its_events=True)

    def _recorded(self) -> Records:
        check_far_field(self._deployment, self._network)
        return self._recorder.records(self.index, self.slot - self.scenario.run.first_measured)

    def _records(self) -> Records:
        if self.slot <= self.scenario.run.first_measured:
            raise InputError("there are no results until the drop has advanced past its warm-up")
        records = (self._last_records or self._recorded()) | self._recorder.log(self.index)
        if self.slot == self._end and self._own_figures is None:
            self._own_figures = {}  # A metric may itself ask for the tables.
            try:
                self._own_figures = measured(self.scenario, self)
            except BaseException:
                self._own_figures = None
                raise
        own = {name: np.array([value]) for name, value in (self._own_figures or {}).items()}
        return records | {"drops": records["drops"] | own}


queue_slots = partial(trial_run.queue_slots, Drop)


def simulate(
    scenario: Scenario,
    index: int,
    sites: Sites | None,
    threads: int = 1,
    on_progress: Callable[[float], None] | None = None,
) -> Records:
    """A whole drop's tables, as plain arrays. `on_progress` hears what share is done."""
    drop = Drop(scenario, index, sites, threads)
    if on_progress:
        carriers, end = drop._network.carriers, drop._end
        drop._network.on_served = lambda: on_progress(min(one.served for one in carriers) / end)
    drop.advance()
    records = drop._records()
    if drop._motion:
        drop._motion.stop()
    drop._network.close()
    return records
