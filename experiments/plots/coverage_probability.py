"""Pr(SINR > T). The function draws on the axes and gives the data that it drew."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...des.recording.figures import ratio
from ..planner.expected import expected_coverage, expected_user_share
from ..results.estimates import Estimates
from ..results.statistics import ratio_of_sums
from .distributions import draw_lines, line_colours, shown_points
from .style import BESIDE, in_direction

THRESHOLDS_DB = np.arange(-20.0, 61.0, 2)
_SHARE_COLUMNS = ["user_share", "user_share_ci95", "user_share_theory"]
_THEORY = {"marker": "o", "markersize": 3.5, "markerfacecolor": "white", "linestyle": "none"}


def draw_coverage_probability(
    ax: Axes,
    result: Estimates,
    thresholds_db: Iterable[float] | None = None,
    direction: str = "downlink",
) -> pd.DataFrame:
    """A curve with its interval for each tier and point, and marks where theory has the answer."""
    thresholds_db = THRESHOLDS_DB if thresholds_db is None else thresholds_db
    data = result.coverage_probability(thresholds_db, direction)
    data = data[data["point"].isin(shown_points(result))].assign(theory=np.nan)
    order = data["tier"].map(result.tiers.index)
    data = data.iloc[np.lexsort((data["threshold_db"], order, data["point"]))]
    draw_lines(ax, result, data, "threshold_db", "mean")
    for rows, colour in line_colours(result, data):
        x, mean, ci95 = (rows[name].to_numpy() for name in ("threshold_db", "mean", "ci95"))
        ax.fill_between(x, mean - ci95, mean + ci95, color=colour, alpha=0.2, linewidth=0)
        scenario = result.scenario_at(int(rows["point"].iloc[0]))
        if (exact := expected_coverage(scenario, rows["tier"].iloc[0], x, direction)) is not None:
            data.loc[rows.index, "theory"] = exact
            ax.plot(x, exact, color=colour, **_THEORY)
    if data["theory"].notna().any() and (legend := ax.get_legend()):
        ax.plot([], [], color="0.2", label="exact theory", **_THEORY)
        place = (
            BESIDE
            if (direction == "downlink" and _name_shares(ax, result, data)) or result.vary
            else {}
        )
        ax.legend(title=legend.get_title().get_text(), **place)
    ax.set(
        xlabel="Threshold T (dB)",
        ylabel=in_direction("Coverage probability, Pr(SINR > T)", direction),
        ylim=(0, 1.01),
    )
    return data


def _name_shares(ax: Axes, result: Estimates, data: pd.DataFrame) -> bool:
    """Add each tier's share of the users to the data, and the small cells' to the legend, where
    theory has it. Says whether it has."""
    for rows, colour in list(line_colours(result, data)):
        point, tier = int(rows["point"].iloc[0]), rows["tier"].iloc[0]
        if (exact := expected_user_share(result.scenario_at(point), tier)) is None:
            continue
        drops = result.drops[result.drops["point"] == point]
        users = drops[[f"{name}_users" for name in result.tiers]].sum(axis=1).to_numpy(float)
        mean, ci95 = ratio_of_sums(
            ratio(drops[f"{tier}_users"].to_numpy(), users), users
        ).estimate()
        data.loc[rows.index, _SHARE_COLUMNS] = mean, ci95, exact
        if tier != "macro":
            found = f"{100 * mean:.1f}" + f" ± {100 * ci95:.1f}" * (not np.isnan(ci95))
            label = f"{tier} users: {found}% ({exact:.1%} in theory)"
            ax.plot([], [], color=colour, marker="s", linestyle="none", label=label)
    return _SHARE_COLUMNS[0] in data
