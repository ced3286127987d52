"""Results as tables of text, for the terminal, notebooks and pages."""

from collections.abc import Sequence

import pandas as pd

from ...des.metrics import METRICS, TIERS
from ..units import quantity

HEADLINES = [
    *(f"{tier}_{name}" for name in ("user_bps", "subchannel_bps_hz", "delay_s") for tier in TIERS),
    "ase_bps_hz_m2",
]


def summary_table(
    summary: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str] = HEADLINES
) -> pd.DataFrame:
    """A run's metrics by tier, or a sweep's `metrics` by point."""
    known = summary[summary["mean"].notna()]
    cells = known.assign(text=list(map(quantity, known["mean"], known["unit"], known["ci95"])))
    if keys:
        return _by_point(cells, keys, metrics)
    rows: dict[str, dict[str, str]] = {}
    for metric, text in zip(cells["metric"], cells["text"], strict=True):
        tier, _, label = METRICS[metric].label.partition(" ")
        if tier.lower() not in TIERS:
            tier, label = "Network", METRICS[metric].label
        rows.setdefault(label[0].upper() + label[1:], {})[tier] = text
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows))
    return table.fillna("").reset_index(names="Metric")


def comparison_table(comparison: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The headline metrics of each point as ratios to the baseline's."""
    known = comparison[comparison["ratio"].notna()]
    texts = [quantity(r, "", ci) for r, ci in zip(known["ratio"], known["ratio_ci95"], strict=True)]
    return _by_point(known.assign(text=texts), keys, HEADLINES)


def interval_note(drops: pd.Series) -> str:
    """What ± means, given each point's number of drops."""
    if drops.max() == 1:
        return "One drop gives no interval: raise run.drops."
    counts = "–".join(f"{count:,}" for count in sorted({drops.min(), drops.max()}))
    return f"± is the half-width of a 95% interval over {counts} drops."


def _by_point(cells: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    wide = cells.pivot(index="point", columns="metric", values="text")
    labels = {metric: METRICS[metric].label for metric in metrics if metric in wide}
    lead = cells.drop_duplicates("point").set_index("point")[list(keys)].astype(str)
    return lead.join(wide[list(labels)].rename(columns=labels).fillna("–")).reset_index(drop=True)
