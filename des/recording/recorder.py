"""A drop's tables, as plain arrays."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from ...agents.engine.config import KINDS
from ...agents.engine.network import Network
from ...agents.engine.state import DELAY_EDGES_S, SIR_EDGES_DB
from ...agents.engine.workspace import DELAYS, SINR, SIR
from ..configure import groups_of
from ..deployment.link_table import Deployment
from ..scenario.model import Scenario
from .drop_row import drop_row
from .figures import jain_index, ratio
from .handovers import Handovers, Tracks
from .timelines import TIER_NAMES, Columns, Series, log_columns, trace_columns
from .totals import Totals, finite_backlogs

Records = dict[str, Columns]


class Recorder:
    """Ends the warm-up, keeps the timelines, and reads the books into tables."""

    def __init__(
        self,
        scenario: Scenario,
        deployment: Deployment,
        network: Network,
        movers: NDArray[np.int64] | None = None,
    ) -> None:
        self._scenario, self._deployment, self._network = scenario, deployment, network
        self._has_packets = scenario.macro.has_packets or scenario.femto.has_packets
        self._earlier_bits = np.zeros((2, len(deployment.station)))
        """Each user's backlog when the warm-up ended, and halfway through the measured slots."""
        if scenario.run.first_measured or self._has_packets:
            network.env.process(self._watch(network.env))
        interval = scenario.record.series_slots
        self._series = Series(scenario, interval, network) if interval else None
        self.handovers, self.tracks = Handovers(scenario, network, movers), None
        if movers is not None and scenario.record.tracks:
            self.tracks = Tracks(scenario, deployment, movers)

    def records(self, drop: int, slots: int) -> Records:
        """The tables after `slots` measured slots."""
        scenario, network = self._scenario, self._network
        network.catch_up()
        totals, histograms = Totals(scenario, network, slots), network.histograms()
        measured, earlier_bits = network.config.measured_users, self._earlier_bits
        records = {
            "drops": drop_row(
                totals, self._deployment, histograms, earlier_bits if self._has_packets else None
            ),
            "sir": _histogram_rows("sir_db", SIR_EDGES_DB, histograms[SIR]),
            "sinr": _histogram_rows("sinr_db", SIR_EDGES_DB, histograms[SINR]),
            "throughputs": {
                "tier": TIER_NAMES[totals.user_tier[measured]],
                "throughput_bps": totals.throughput_bps[measured],
            },
        }
        if scenario.layout.moves:
            records["drops"] |= self.handovers.figures(slots)
        if handovers := self.handovers.columns():
            records["handovers"] = handovers
        if self.tracks:
            records["tracks"] = self.tracks.columns()
        if scenario.record.stations:
            records["stations"] = self._station_rows(totals)
        if scenario.record.users:
            records["users"] = {
                name: rows[measured] for name, rows in self._user_rows(totals).items()
            }
        if self._has_packets:
            records["delays"] = _histogram_rows("delay_s", DELAY_EDGES_S, histograms[DELAYS])
        if self._series:
            records["series"] = self._series.columns(slots)
        if scenario.record.trace:
            records["trace"] = trace_columns(network)
        if network.log:
            records["log"] = log_columns(network.log)
        return {
            name: {"drop": np.full(len(next(iter(columns.values()))), drop), **columns}
            for name, columns in records.items()
        }

    def _watch(self, env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        run = self._scenario.run
        if run.first_measured:
            yield env.timeout(run.first_measured)
            self._network.restart_tallies()
        if self._has_packets:
            self._earlier_bits[:] = finite_backlogs(self._network)
            yield env.timeout(run.slots // 2)
            self._earlier_bits[1] = finite_backlogs(self._network)

    def _station_rows(self, totals: Totals) -> Columns:
        scenario, plan, work = self._scenario, self._network.config, self._network.state.work

        def summed(values: np.ndarray | None) -> np.ndarray:
            return np.bincount(self._deployment.station, values, len(work))

        def names(kind: str) -> np.ndarray:
            return np.array([group[kind].name for group in plan.groups], object)[plan.group]

        users, bps = summed(None), totals.throughput_bps
        columns = {
            "station": np.arange(len(work)),
            "tier": TIER_NAMES[plan.tier],
            **self._deployment.station_columns(),
            "measured": self._deployment.layout.stations.measured,
            "group": groups_of(scenario, plan),
            **{kind: names(kind) for kind in KINDS},
            "users": users,
            "throughput_bps": work["served_bits"] / totals.seconds,
            "subchannel_bps_hz": ratio(
                work["served_bits"] / plan.units.bits_per_rate, work["accessed"]
            ),
            "subchannel_use": ratio(work["assigned"], work["allotted"]),
            "outage": ratio(work["outages"], work["reports"]),
            "jain_index": jain_index(summed(bps) * 1.0, summed(bps**2), users),
        }
        if plan.units.metered:
            columns |= {"radiated_w": totals.radiated_w, "asleep_share": totals.asleep_share}
        if scenario.macro.energy or scenario.femto.energy:
            columns["power_w"] = totals.power_w
        return columns

    def _user_rows(self, totals: Totals) -> Columns:
        tally = totals.by_user
        columns = {
            "user": np.arange(len(totals.user_tier)),
            "tier": TIER_NAMES[totals.user_tier],
            "station": self._deployment.station,
            **self._deployment.user_columns(),
            "throughput_bps": totals.throughput_bps,
            "assigned": tally["assigned"],
            "outage": ratio(tally["outages"], tally["reports"]),
        }
        if self._network.reported:
            columns["bler"] = ratio(tally["block_errors"], tally["blocks"])
        if self._has_packets:
            queues = np.where(self._network.state.users["capacity"] > 0, 1, np.nan)
            columns |= {
                "offered_bits": (self._earlier_bits[0] + tally["offered_bits"]) * queues,
                "carried_bits": self._earlier_bits[0] * queues,
                "served_bits": tally["served_bits"],
                "queued_bits": totals.queued_bits * queues,
                "lost_bits": tally["lost_bits"] * queues,
                "packets": tally["packets"],
                "delay_s": ratio(tally["delay_sum_s"], tally["packets"]),
                "download_bps": ratio(tally["download_sum_bps"], tally["packets"]),
                "unreachable": totals.unreachable,
            }
        return columns


def concatenated(drops: Sequence[Records]) -> Records:
    """The tables of several drops of one scenario, end to end."""
    names = dict.fromkeys(name for records in drops for name in records)
    return {name: _joined([one[name] for one in drops if name in one]) for name in names}


def _joined(parts: list[Columns]) -> Columns:
    """Only a log's columns differ from drop to drop."""
    kinds = [[(name, values.dtype.kind == "O") for name, values in part.items()] for part in parts]
    if all(own == kinds[0] for own in kinds):
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows = [
        {name: value for name, value in zip(part, row, strict=True) if value == value}
        for part in parts
        for row in zip(*(values.tolist() for values in part.values()), strict=True)
    ]
    return log_columns(rows)


def _histogram_rows(name: str, edges: np.ndarray, counts: NDArray[np.int64]) -> Columns:
    tier, found = counts[:, : len(edges)].nonzero()
    return {"tier": TIER_NAMES[tier], name: edges[found], "count": counts[tier, found]}
