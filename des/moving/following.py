"""Ties a mobility trace to the users of a drop."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ...channels.core.errors import InputError, ScenarioWarning
from ...channels.geometry import Positions
from ...channels.regions import Rectangle
from ..deployment.nodes import Layout
from ..scenario.model import Scenario
from ..scenario.trace import Trace
from ..sites import Sites

_SAMPLED_TIMES = 101


def follow_trace(
    trace: Trace,
    scenario: Scenario,
    layout: Layout,
    outdoors: NDArray[np.intp],
    sites: Sites | None,
) -> tuple[NDArray[np.intp], Positions]:
    """Give `trace` its rows and its users. Returns the user and the position of each row."""
    if sites is None or (traces := sites.traces) is None:
        raise InputError('a drop with layout.mobility = "trace" needs its lists: pass `sites`')
    users, which = np.unique(traces.user, return_inverse=True)
    if layout.trace_id is not None:
        users = np.flatnonzero(layout.trace_id != "")
        if scenario.macro.users is None and sites.users is None:
            _warn(
                f"the only outdoor users are the trace's own ({len(users):,}), and a station with "
                "no users does not interfere: set macro.users to add stationary users, or to 0"
            )
    elif len(strangers := np.setdiff1d(users, outdoors)):
        raise InputError(_why_not(int(strangers[-1]), layout))
    trace.follow(traces, outdoors.searchsorted(users))

    run = scenario.run
    start_s, end_s = (scenario.slot_s * (run.first_measured + slots) for slots in (0, run.slots))
    if not trace.start_at_zero and (first_s := traces.time_s.min()) > (start_s + end_s) / 2:
        _warn(
            f"the trace starts at {first_s:,.10g} s and a drop ends at {end_s:,.6g} s, so its "
            "users stand still for most or all of it: set layout.mobility.start_at_zero = true"
        )
    if guard_m := scenario.layout.guard_m:
        low, high = layout.region.bounds
        inner = Rectangle(low + guard_m * (1 + 1j), high - guard_m * (1 + 1j))
        paths = trace.paths(np.linspace(start_s, end_s, _SAMPLED_TIMES))
        layout.users.measured[users] = inner.contains(paths).mean(axis=1) > 0.5
    return users[which], traces.x_m + 1j * traces.y_m


def _why_not(user: int, layout: Layout) -> str:
    """Why the layout's user of that number cannot follow a trace."""
    cause = "who is indoors, and only outdoor users move"
    if user >= len(layout.users):
        cause = f"but the drop has {len(layout.users):,} users, numbered from 0"
        cure = "Number the trace's users so, or add users with layout.users or macro.users"
    elif np.isnan(layout.users.depth_m[user]):
        cure = 'In layout.users, the tier "macro" keeps a user out of femtocells\' homes'
    else:
        cure = "Set layout.indoor_share = 0 to keep all users out of buildings"
    return (
        f"layout.mobility: the trace has user {user}, {cause}. {cure}. For a trace that brings "
        "its own users, set layout.mobility.adds_users = true"
    )


def _warn(message: str) -> None:
    warnings.warn(message, ScenarioWarning, stacklevel=2)
