"""A drop's tables, as plain arrays."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from ...agents.engine.network import Network
from ...agents.engine.state import SIR_EDGES_DB
from ...agents.engine.workspace import SINR, SIR
from ...agents.traffic.queues import DELAY_EDGES_S, DELAYS, DOWNLOAD_EDGES_BPS, DOWNLOADS
from ..deployment.link_table import Deployment
from ..scenario.model import Scenario
from .drop_row import drop_row, energy_row
from .handovers import Handovers, Tracks
from .node_rows import class_column, station_rows, user_rows
from .timelines import Columns, Series, labels, log_columns, trace_columns
from .totals import Totals, finite_backlogs

Records = dict[str, Columns]


class Recorder:
    """Ends the warm-up, keeps the timelines, and reads the counters into tables."""

    def __init__(
        self,
        scenario: Scenario,
        deployment: Deployment,
        network: Network,
        movers: NDArray[np.int64] | None = None,
    ) -> None:
        self._scenario, self._deployment, self._network = scenario, deployment, network
        self._earlier_bits = np.zeros((2, len(network.state.bearers)))
        """Each bearer's backlog when the warm-up ended, and halfway through the measured slots."""
        if scenario.run.first_measured or network.config.has_queues:
            network.env.process(self._watch(network.env))
        interval = scenario.record.series_slots
        self._series = Series(scenario, interval, network) if interval else None
        self.handovers, self.tracks = Handovers(scenario, network, movers), None
        if movers is not None and scenario.record.tracks:
            self.tracks = Tracks(scenario, deployment, movers)

    def records(self, drop: int, slots: int) -> Records:
        """The tables after `slots` measured slots, but for the log."""
        scenario, network, deployment = self._scenario, self._network, self._deployment
        network.catch_up()
        directions, row = [Totals(scenario, network, slots, way) for way in scenario.directions], {}
        for totals in directions:
            row |= drop_row(totals, deployment, totals.own(self._earlier_bits, 1))
        row |= energy_row(directions[0], deployment)
        records = {"drops": {name: np.array([value]) for name, value in row.items()}}
        records |= concatenated([self._distributions(totals) for totals in directions])
        if scenario.layout.moves:
            records["drops"] |= self.handovers.figures(slots)
        if handovers := self.handovers.columns():
            records["handovers"] = handovers
        if self.tracks:
            records["tracks"] = self.tracks.columns()
        if scenario.record.stations:
            records["stations"] = station_rows(directions, deployment)
        if scenario.record.users:
            users = user_rows(directions, deployment, self._earlier_bits[0])
            measured = network.config.measured_users
            records["users"] = {name: values[measured] for name, values in users.items()}
        if self._series:
            records["series"] = self._series.columns(slots)
        if scenario.record.trace:
            records["trace"] = trace_columns(scenario, network)
        return _numbered(records, drop)

    def log(self, drop: int) -> Records:
        """The log table, if it has rows."""
        rows = self._network.log
        return _numbered({"log": log_columns(rows)} if rows else {}, drop)

    def _watch(self, env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        run = self._scenario.run
        if run.first_measured:
            yield env.timeout(run.first_measured)
            self._network.restart_tallies()
        if self._network.config.has_queues:
            self._earlier_bits[:] = finite_backlogs(self._network)
            yield env.timeout(run.slots // 2)
            self._earlier_bits[1] = finite_backlogs(self._network)

    def _distributions(self, totals: Totals) -> Records:
        scenario, measured = self._scenario, self._network.config.measured_users

        def histogram(name: str, edges: np.ndarray, counts: NDArray[np.int64]) -> Columns:
            tier, *classes, found = where = counts.nonzero()
            named = class_column(scenario, classes[0] - 1) if classes else {}
            rows = labels(scenario, tier, totals.direction) | named
            return rows | {name: edges[found], "count": counts[where]}

        tables = {
            "sir": histogram("sir_db", SIR_EDGES_DB, totals.sir_counts[SIR]),
            "sinr": histogram("sinr_db", SIR_EDGES_DB, totals.sir_counts[SINR]),
            "throughputs": {
                **labels(scenario, totals.user_tier[measured], totals.direction),
                **class_column(scenario, self._deployment.layout.users.user_class[measured]),
                "throughput_bps": totals.throughput_bps[measured],
            },
        }
        if totals.has_packets:
            counts = totals.packet_counts
            tables["delays"] = histogram("delay_s", DELAY_EDGES_S, counts[:, :, DELAYS])
            tables["downloads"] = histogram(
                "download_bps", DOWNLOAD_EDGES_BPS, counts[:, :, DOWNLOADS]
            )
        return tables


def _numbered(records: Records, drop: int) -> Records:
    return {
        name: {"drop": np.full(len(next(iter(columns.values()))), drop), **columns}
        for name, columns in records.items()
    }


def concatenated(drops: Sequence[Records]) -> Records:
    """The tables of several drops of one scenario, end to end."""
    names = dict.fromkeys(name for records in drops for name in records)
    return {name: _joined([one[name] for one in drops if name in one]) for name in names}


def _joined(parts: list[Columns]) -> Columns:
    """Only the columns of the log, and of users' own metrics, differ from drop to drop."""
    if len(parts) == 1:
        return parts[0]
    kinds = [[(name, values.dtype.kind == "O") for name, values in part.items()] for part in parts]
    if all(own == kinds[0] for own in kinds):
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if "slot" not in parts[0]:
        names = dict.fromkeys(name for part in parts for name in part)
        return {
            name: np.concatenate([part.get(name, [np.nan]) for part in parts]) for name in names
        }
    rows = [
        {name: value for name, value in zip(part, row, strict=True) if value == value}
        for part in parts
        for row in zip(*(values.tolist() for values in part.values()), strict=True)
    ]
    return log_columns(rows)
