"""What a run or a sweep found: the estimates that follow from its tables."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...agents.engine.state import SIR_EDGES_DB
from ...channels.core.errors import InputError, suggest
from ...des.coverage import coverage
from ...des.metrics import ALL, MetricInfo, catalogue, groups_of, is_built_in, metric_name
from ..sites import sites_of
from ..units import unit_of
from . import percentiles
from .files import write_csv
from .statistics import UNDEFINED, Estimate, Figure, over_drops, ratio_of_sums
from .store import TABLES
from .tables import Tables, Which

_POOLED = {
    "throughputs": {"user_p5_bps": 0.05},
    "delays": {f"delay_p{rank}_s": rank / 100 for rank in (50, 95, 99)},
    "downloads": {f"download_p{rank}_bps": rank / 100 for rank in (5, 50, 95)},
}
"""The percentiles that are taken over all drops together, by the table of their samples."""
_SAMPLES = {
    "throughputs": ["throughput_bps"],
    "users": ["throughput_bps"],
    "delays": ["delay_s", "count"],
    "downloads": ["download_bps", "count"],
}
_NOT_POOLED = (
    "user_p5_bps is the mean of each drop's own 5th percentile, and not that of all users: this "
    "result was stored without their throughputs. Run it again to pool them"
)


class Estimates(Tables):
    """Tables, and estimates from them. A `Result` adds the ways to show them."""

    @property
    def warnings(self) -> list[str]:
        """What may mislead in these figures. Each line names the key to set."""
        unpooled = any(self._throughputs_of(point) is None for point in self._drops_by_point)
        return self._manifest.warnings + self._manifest.warnings_after + [_NOT_POOLED] * unpooled

    @property
    def notes(self) -> list[str]:
        """The warnings, and then what was done to the lists in reading them."""
        return self.warnings + self._manifest.notes

    @cached_property
    def metrics(self) -> dict[str, MetricInfo]:
        """Every metric of this result, with its `label` and `unit`. A user's own come last."""
        groups = groups_of(*self._at_points)
        return {name: info for name, info in catalogue(groups).items() if name in self.drops} | {
            name: MetricInfo(name, unit_of(name), None)
            for name in self.drops.columns
            if name not in self.vary and not is_built_in(name, groups)
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point and metric: `mean`, `ci95` (the half-width), `unit` and `drops`.

        It has the `all_…` metrics only where users can change tier.
        """
        mixed = any(map(self._users_can_change_tier, self._drops_by_point))
        return self.summary_of(
            [n for n, info in self.metrics.items() if mixed or info.group != ALL]
        )

    def summary_of(self, metrics: Iterable[str]) -> pd.DataFrame:
        """Rows like those of `summary`, for any of the result's metrics."""
        rows = [
            {**self._lead(point), "metric": metric, **self.estimate(metric, point)._asdict()}
            | {"unit": self.metrics[metric].unit, "drops": len(drops["drop"])}
            for (point, drops), metric in product(self._drops_by_point.items(), metrics)
        ]
        return pd.DataFrame(rows)

    @cached_property
    def population(self) -> pd.DataFrame:
        """A row for each point and tier, with what a drop held on average.

        `stations` is NaN without `record.stations`. The metrics are of `measured_stations` and
        `measured_users`.
        """
        placed, rows = np.zeros((len(self.tiers), len(self._counts))), []
        for chunk in self.chunks("stations", ["point", "tier"]):
            for counts, tier in zip(placed, self.tiers, strict=True):
                counts += np.bincount(chunk["point"][chunk["tier"] == tier], minlength=len(counts))
        for point, drops in self._drops_by_point.items():
            recorded = self.scenario_at(point).record.stations
            rows += [
                {**self._lead(point), "tier": tier}
                | {"stations": counts[point] / len(drops["drop"]) if recorded else np.nan}
                | {f"measured_{of}": self._count(point, tier, of) for of in ("stations", "users")}
                for counts, tier in zip(placed, self.tiers, strict=True)
            ]
        return pd.DataFrame(rows)

    def estimate(self, metric: str, point: Which | None = None) -> Estimate:
        """One metric's `mean` and `ci95`. A sweep needs the point."""
        if metric not in self.metrics:
            raise InputError(
                f"this result has no metric {metric!r}. {suggest(metric, self.metrics)}"
            )
        if point is None and len(self._counts) > 1:
            raise InputError("this result has several points: say which, or use `summary`")
        point = self.number_of(point)
        return self._figure(metric, point, int(self._counts[point])).estimate()

    def compare(self, baseline: Which | None = None) -> pd.DataFrame:
        """Each other point against a baseline, by default the first, on the same drops.

        A row for each point and metric: `difference`, `ratio`, and the `_ci95` of each. A metric
        in dB has no ratio.
        """
        base, rows = self.number_of(baseline), []
        for point in self._drops_by_point:
            common = int(self._counts[[point, base]].min())
            pooled = all(map(self._throughputs_of, (point, base)))
            for metric, info in self.metrics.items() if point != base else ():
                alike = pooled or info.figure not in _POOLED["throughputs"]
                own, other = (self._figure(metric, n, common, alike) for n in (point, base))
                difference, ratio = own.against(other)
                if info.unit.startswith("dB"):
                    ratio = UNDEFINED.estimate()
                rows.append([*self._lead(point).values(), metric, *difference, *ratio])
        figures = ["difference", "difference_ci95", "ratio", "ratio_ci95"]
        return pd.DataFrame(rows, columns=["point", *self.vary, "metric", *figures])

    def coverage_probability(
        self, thresholds_db: float | Iterable[float], direction: str | None = None
    ) -> pd.DataFrame:
        """Pr(SINR > T) for a typical user on a picked subchannel, scheduled or not.

        A row for each point, tier that has samples, and `threshold_db`, with `mean` and `ci95`.
        The direction is by default the downlink, if that was simulated.
        """
        thresholds, rows = _thresholds(thresholds_db), []
        direction = self.direction_or_first(direction)
        if self._manifest.format == 1:
            raise InputError(
                "this result was stored in format 1, which has no samples of every user's SINR: "
                "run it again into a new folder"
            )
        for point, drops in self._drops_by_point.items():
            count = len(drops["drop"])
            by_group = dict(self._by_group("sinr", ["sinr_db", "count"], point, direction))
            for tier in filter(by_group.__contains__, self.tiers):
                drop, lower, samples = by_group[tier]
                totals = np.bincount(drop, samples, count).astype(float)
                for threshold in thresholds:
                    above = np.bincount(drop, samples * (lower + 1 - threshold).clip(0, 1), count)
                    found = ratio_of_sums(above / totals.clip(1e-300), totals).estimate()
                    rows.append([*self._lead(point).values(), tier, threshold, *found])
        columns = ["point", *self.vary, "tier", "threshold_db", "mean", "ci95"]
        return pd.DataFrame(rows, columns=columns)

    def coverage(
        self, point: Which | None = None, drop: int = 0, cells: int = 20_000
    ) -> pd.DataFrame:
        """The SINR and serving tier on a grid of about `cells` squares over one drop's layout.

        Every co-channel station is on, with no shadowing or fading. `macro_sinr_db` is for a user
        out of doors that may join only macrocells.
        """
        scenario = self.scenario_at(point)
        return pd.DataFrame(coverage(scenario, drop, sites_of(scenario)[0], cells))

    def to_csv(self, folder: str | PathLike[str]) -> None:
        """Write the summary, the comparison and each recorded table as CSV files."""
        write_csv(Path(folder, "summary.csv"), self.summary)
        if self.vary:
            write_csv(Path(folder, "comparison.csv"), self.compare())
        for name in TABLES:
            if len(table := self.table(name)):
                write_csv(Path(folder, f"{name}.csv"), table)

    def _figure(self, metric: str, point: int, count: int, pooled: bool = True) -> Figure:
        """A metric over a point's first `count` drops."""
        info = self.metrics[metric]
        for table, figures in _POOLED.items():
            if pooled and info.figure in figures:
                if (key := (table, point, info.direction, count)) not in self._percentiles:
                    self._percentiles[key] = self._pool(*key)
                if metric in self._percentiles[key]:
                    return self._percentiles[key][metric]
        return over_drops(self._drops_by_point[point], metric, count, self.metrics)

    def _pool(self, table: str, point: int, direction: str, count: int) -> dict[str, Figure]:
        """The percentiles of the groups that have samples in a table."""
        source, of_sample = table, percentiles.of_packets
        if table == "throughputs":
            source, of_sample = self._throughputs_of(point), percentiles.of_users
        if source is None:
            return {}
        return {
            metric_name(group, figure, direction): of_sample(*sample, share=share, drops=count)
            for group, sample in self._by_group(source, _SAMPLES[source], point, direction, count)
            for figure, share in _POOLED[table].items()
        }

    def _throughputs_of(self, point: int) -> str | None:
        """The table that has each user's throughput, if any has."""
        if self._manifest.format > 1:
            return "throughputs"
        return "users" if self.scenario_at(point).record.users else None

    def _by_group(
        self, name: str, columns: list[str], point: int, direction: str, drops: float = np.inf
    ) -> Iterator[tuple[str, list[Any]]]:
        """For each tier, each class and ALL: `drop` and these columns of a point's first drops."""
        keys = [key for key in ("tier", "user_class") if key in self.columns_of(name)]
        if not (chunks := list(self.chunks_in(direction, name, ["drop", *keys, *columns], point))):
            return
        rows = pd.concat(chunks)
        rows = rows[rows["drop"] < drops]
        for group, own in chain(*(rows.groupby(key, sort=False) for key in keys), [(ALL, rows)]):
            yield str(group), [own[column].to_numpy() for column in ("drop", *columns)]

    def _count(self, point: int, group: str, of: str) -> float:
        """The mean of a count over a point's drops. It is 0 where the point lacks the group."""
        drops = self._drops_by_point[point]
        found = [drops.get(metric_name(group, of, way), np.nan) for way in self.directions]
        return next((mean for mean in map(float, map(np.mean, found)) if mean == mean), 0.0)

    def _users_can_change_tier(self, point: int) -> bool:
        """They can among several tiers, if small cells are open or something can hand them over."""
        scenario = self.scenario_at(point)
        named = zip(scenario.tier_names, scenario.tiers, strict=True)
        tiers = [tier for name, tier in named if self._count(point, name, "stations")]
        return len(tiers) > 1 and (
            bool(scenario.run.processes)
            or any(any(tier.agents()) for tier in tiers)
            or any(tier.admission == "open" and tier is not scenario.macro for tier in tiers)
        )

    @cached_property
    def _percentiles(self) -> dict[tuple[str, int, str, int], dict[str, Figure]]:
        return {}

    @cached_property
    def _drops_by_point(self) -> dict[int, dict[str, np.ndarray]]:
        return columns_by_point(self.drops)


def columns_by_point(drops: pd.DataFrame) -> dict[int, dict[str, np.ndarray]]:
    """The drops table as plain arrays, for each point that has drops."""
    columns = {str(name): values.to_numpy() for name, values in drops.items()}
    points, starts = np.unique(columns["point"], return_index=True)
    return {
        int(point): {name: values[start:stop] for name, values in columns.items()}
        for point, start, stop in zip(points, starts, [*starts[1:], len(drops)], strict=True)
    }


def _thresholds(given: Any) -> list[float]:
    """The end bins hold all beyond them, so nothing can be said of a threshold inside those."""
    low, high = SIR_EDGES_DB[1], SIR_EDGES_DB[-1]
    try:
        found = np.array(
            list(given) if np.iterable(given) and not isinstance(given, str) else [given], float
        )
    except (TypeError, ValueError):
        found = np.array([np.nan])
    if found.ndim != 1 or not ((low <= found) & (found <= high)).all():
        raise InputError(f"thresholds_db = {given!r}: must be numbers from {low:g} to {high:g}")
    return found.tolist()
