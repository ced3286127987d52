"""What a run or a sweep found: the estimates that follow from its tables."""

from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ...agents.engine.state import SIR_EDGES_DB
from ...channels.core.errors import InputError, suggest
from ...des.coverage import coverage
from ...des.metrics import METRICS, TIERS
from ..sites import sites_of
from . import percentiles
from .files import write_csv
from .statistics import Estimate, Figure, over_drops, ratio_of_sums
from .store import TABLES
from .tables import Tables, Which

_USER_PERCENTILES = {"user_p5_bps": 0.05}
_DELAY_PERCENTILES = {"delay_p50_s": 0.5, "delay_p95_s": 0.95, "delay_p99_s": 0.99}
_POOLED = {f"{tier}_{name}" for tier in TIERS for name in _USER_PERCENTILES | _DELAY_PERCENTILES}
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
    def summary(self) -> pd.DataFrame:
        """A row for each point and metric: `mean`, `ci95` (the half-width), `unit` and `drops`."""
        rows = [
            {**self._lead(point), "metric": metric, **self.estimate(metric, point)._asdict()}
            | {"unit": METRICS[metric].unit, "drops": len(drops["drop"])}
            for point, drops in self._drops_by_point.items()
            for metric in self._metrics
        ]
        return pd.DataFrame(rows)

    @cached_property
    def population(self) -> pd.DataFrame:
        """A row for each point and tier, with what a drop held on average.

        `stations` is NaN without `record.stations`. The metrics are of `measured_stations` and
        `measured_users`.
        """
        placed, rows = np.zeros((len(TIERS), len(self._counts))), []
        for chunk in self.chunks("stations", ["point", "tier"]):
            for counts, tier in zip(placed, TIERS, strict=True):
                counts += np.bincount(chunk["point"][chunk["tier"] == tier], minlength=len(counts))
        for point, drops in self._drops_by_point.items():
            recorded = self.scenario_at(point).record.stations
            rows += [
                {**self._lead(point), "tier": tier}
                | {"stations": counts[point] / len(drops["drop"]) if recorded else np.nan}
                | {f"measured_{of}": drops[f"{tier}_{of}"].mean() for of in ("stations", "users")}
                for counts, tier in zip(placed, TIERS, strict=True)
            ]
        return pd.DataFrame(rows)

    def estimate(self, metric: str, point: Which | None = None) -> Estimate:
        """One metric's `mean` and `ci95`. A sweep needs the point."""
        if metric not in self._metrics:
            raise InputError(
                f"this result has no metric {metric!r}. {suggest(metric, self._metrics)}"
            )
        if point is None and len(self._counts) > 1:
            raise InputError("this result has several points: say which, or use `summary`")
        point = self.number_of(point)
        return self._figure(metric, point, int(self._counts[point])).estimate()

    def compare(self, baseline: Which | None = None) -> pd.DataFrame:
        """Each other point against a baseline, by default the first, on the same drops.

        A row for each point and metric: `difference`, `ratio`, and the `_ci95` of each.
        """
        base, rows = self.number_of(baseline), []
        for point in self._drops_by_point:
            common = int(self._counts[[point, base]].min())
            pooled = all(map(self._throughputs_of, (point, base)))
            for metric in self._metrics if point != base else ():
                alike = pooled or metric.partition("_")[2] not in _USER_PERCENTILES
                own, other = (self._figure(metric, n, common, alike) for n in (point, base))
                difference, ratio = own.against(other)
                rows.append([*self._lead(point).values(), metric, *difference, *ratio])
        figures = ["difference", "difference_ci95", "ratio", "ratio_ci95"]
        return pd.DataFrame(rows, columns=["point", *self.vary, "metric", *figures])

    def coverage_probability(self, thresholds_db: float | Iterable[float]) -> pd.DataFrame:
        """Pr(SINR > T) for a typical user on a picked subchannel, scheduled or not.

        A row for each point, tier that has samples, and `threshold_db`, with `mean` and `ci95`.
        """
        thresholds, rows = _thresholds(thresholds_db), []
        if self._manifest.format == 1:
            raise InputError(
                "this result was stored in format 1, which has no samples of every user's SINR: "
                "run it again into a new folder"
            )
        for point, drops in self._drops_by_point.items():
            count = len(drops["drop"])
            for tier, (drop, lower, samples) in self._by_tier("sinr", point, "sinr_db", "count"):
                totals = np.bincount(drop, samples, count).astype(float)
                for threshold in thresholds if len(drop) else ():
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
        if pooled and metric in _POOLED:
            if (point, count) not in self._percentiles:
                self._percentiles[point, count] = self._pool(point, count)
            if metric in self._percentiles[point, count]:
                return self._percentiles[point, count][metric]
        return over_drops(self._drops_by_point[point], metric, count)

    def _pool(self, point: int, count: int) -> dict[str, Figure]:
        """The percentiles for which the point has its samples."""
        found, source = {}, self._throughputs_of(point)
        users = self._by_tier(source, point, "throughput_bps", drops=count) if source else []
        for tier, sample in users:
            for name, share in _USER_PERCENTILES.items():
                found[f"{tier}_{name}"] = percentiles.of_users(*sample, share=share, drops=count)
        for tier, sample in self._by_tier("delays", point, "delay_s", "count", drops=count):
            for name, share in _DELAY_PERCENTILES.items():
                found[f"{tier}_{name}"] = percentiles.of_delays(*sample, share=share, drops=count)
        return found

    def _throughputs_of(self, point: int) -> str | None:
        """The table that has each user's throughput, if any has."""
        if self._manifest.format > 1:
            return "throughputs"
        return "users" if self.scenario_at(point).record.users else None

    def _by_tier(
        self, name: str, point: int, *columns: str, drops: float = np.inf
    ) -> list[tuple[str, list[Any]]]:
        """For each tier, `drop` and these columns of a point's first drops."""
        if (rows := self._read(name, ["tier", *columns], point)) is None:
            return []
        arrays = [rows[column].to_numpy() for column in ("drop", *columns)]
        masks = {t: pc.call_function("equal", [rows["tier"], t]).to_numpy() for t in TIERS}
        return [(t, [a[masks[t] & (arrays[0] < drops)] for a in arrays]) for t in TIERS]

    @cached_property
    def _percentiles(self) -> dict[tuple[int, int], dict[str, Figure]]:
        return {}

    @cached_property
    def _drops_by_point(self) -> dict[int, dict[str, np.ndarray]]:
        return columns_by_point(self.drops)

    @cached_property
    def _metrics(self) -> list[str]:
        return [metric for metric in METRICS if metric in self.drops]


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
