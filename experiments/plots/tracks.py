"""Figures of moving users. Each function draws on the axes and gives the data that it drew."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ...channels.core.errors import InputError
from ...channels.regions import Hexagons
from ...des.moving.failure import FAILING_DB
from ...des.recording.handovers import FAILURE
from ..results.estimates import Estimates
from ..results.tables import Which
from . import maps
from .style import BESIDE, COLOURS, group_colours

MOST_TRACKS = 50
_MOST_NAMED, _SHOWN_DB = 7, 60
_PLACE = ["tier", "x_m", "y_m"]
_MARKS: dict[str, dict[str, Any]] = {
    "handover": {"marker": "o", "facecolors": "white", "edgecolors": "black", "s": 16, "lw": 0.8},
    FAILURE: {"marker": "X", "facecolors": "black", "edgecolors": "white", "s": 45, "lw": 0.4},
}


def draw_tracks(ax: Axes, result: Estimates, point: Which | None, drop: int) -> pd.DataFrame:
    """Users' paths among the stations, in the colour of the serving tier, with handovers marked."""
    point = result.number_of(point)
    scenario, data = result.scenario_at(point), _tracks(result, point, drop)
    data = data[data["user"].isin(data["user"].unique()[:MOST_TRACKS])]
    stations, colours = result.table("stations", point=point, drop=drop), np.full(len(data), "0.3")
    if len(stations):
        data = data.assign(tier=data["station"].map(stations.set_index("station")["tier"]))
        colours = data["tier"].map(group_colours(scenario.tier_names)).to_numpy()
    at, user = data["x_m"].to_numpy() + 1j * data["y_m"].to_numpy(), data["user"].to_numpy()
    region = Hexagons(scenario.layout.rings, scenario.macro.radius_m, scenario.layout.wraps)
    steps = np.column_stack([at[:-1], at[:-1] + region.offset(at[:-1], at[1:])])
    own = user[:-1] == user[1:]
    paths = list(np.stack([np.real(steps), np.imag(steps)], axis=-1)[own])
    ax.add_collection(
        LineCollection(paths, colors=colours[:-1][own], lw=1.2, zorder=4.5, capstyle="round")
    )
    ends = data.drop_duplicates("user", keep="last")
    ax.scatter(ends["x_m"], ends["y_m"], s=9, color="0.3", lw=0, zorder=4.6, label="end")
    _mark(ax, data, "x_m", "y_m")
    maps.draw_network(ax, stations.reindex(columns=stations.columns.union(_PLACE)), None, scenario)
    return data


def draw_user(
    ax: Axes, result: Estimates, user: int | None, point: Which | None, drop: int
) -> pd.DataFrame:
    """One user's SINR with no fading, in the colour of its station. By default, the user who
    changes station most often."""
    tracks = _tracks(result, result.number_of(point), drop)
    changes = (tracks["event"] != "").groupby(tracks["user"]).sum()
    user = int(changes.index[int(changes.argmax())]) if user is None else user
    if user not in changes.index:
        raise InputError(
            f"user {user!r} has no track in drop {drop}. record.tracks keeps the first "
            f"{len(changes):,} that move, from user {changes.index[0]} to {changes.index[-1]}"
        )
    data = tracks[tracks["user"] == user]
    shown = data.assign(sinr_db=data["sinr_db"].clip(-_SHOWN_DB, _SHOWN_DB))
    named = data["station"].value_counts(sort=False).nlargest(_MOST_NAMED).index
    colours = dict(
        zip(data["station"][data["station"].isin(named)].unique(), COLOURS, strict=False)
    )
    points = shown[["time_s", "sinr_db"]].to_numpy()
    of_step = [colours.get(station, COLOURS[-1]) for station in data["station"][:-1]]
    ax.add_collection(LineCollection(list(np.stack([points[:-1], points[1:]], 1)), colors=of_step))
    _mark(ax, shown, "time_s", "sinr_db")
    ax.axhline(FAILING_DB, color="0.4", ls=":", lw=1, label="failing below")
    ax.autoscale_view()
    lines = [Line2D([], [], color=c, label=f"station {s}") for s, c in colours.items()]
    if data["station"].nunique() > _MOST_NAMED:
        lines.append(Line2D([], [], color=COLOURS[-1], label="other stations"))
    ax.legend(handles=lines + ax.get_legend_handles_labels()[0], **BESIDE)
    ax.set(xlabel="Time (s)", ylabel="SINR with no fading (dB)", title=f"User {user}")
    return data


def _tracks(result: Estimates, point: int, drop: int) -> pd.DataFrame:
    """User by user, with an `event` where the station is not that of the row before."""
    tracks = result.table("tracks", point=point, drop=drop)
    if tracks.empty:
        raise InputError(
            f"this result has no tracks in drop {drop}: set layout.mobility, and record.tracks to "
            "the number of users to follow"
        )
    tracks = tracks.sort_values(["user", "time_s"], ignore_index=True)
    changed = (tracks["station"].diff() != 0) & (tracks["user"].diff() == 0)
    tracks["event"] = np.where(changed, "handover", "")
    if len(rows := result.table("handovers", point=point, drop=drop)):
        failures = rows[rows["cause"] == FAILURE].set_index(["user", "time_s"]).index
        tracks.loc[tracks.set_index(["user", "time_s"]).index.isin(failures), "event"] = FAILURE
    return tracks


def _mark(ax: Axes, data: pd.DataFrame, x: str, y: str) -> None:
    for event, look in _MARKS.items():
        if len(rows := data[data["event"] == event]):
            ax.scatter(rows[x], rows[y], label=event, zorder=5, **look)
