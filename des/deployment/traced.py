"""The users that a mobility trace adds to a layout of any kind."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...channels.core.errors import InputError
from ...channels.core.keyed import Keys, Purpose, derive
from ..scenario.model import Scenario
from ..scenario.trace import Trace
from ..sites import Sites
from .nodes import Census, Layout, UserNodes
from .placing import is_uniform

Counting = Callable[[Scenario, Sites | None], Census]


def with_traced_users(
    place: Callable[[Scenario], Layout],
    count: Counting,
    scenario: Scenario,
    key: Keys,
    sites: Sites | None,
) -> Layout:
    """The layout that `place` makes, with the trace's own users after any listed ones.

    They stand at one spot until the drop moves them to where their traces start.
    """
    if not (ids := _added_ids(count, scenario, sites)):
        return place(scenario)
    layout = place(_without_default_users(scenario))
    first, others = len(sites.users or ()) if sites else 0, layout.users
    added = replace(
        layout.probes(1)[np.zeros(len(ids), np.intp)],
        key=derive(key, Purpose.LISTED_USERS, first + np.arange(len(ids))),
        has_home=np.zeros(len(ids), np.bool_),
    )
    layout.users = UserNodes.joined([others[:first], added, others[first:]])
    layout.trace_id = np.array([""] * first + ids + [""] * (len(others) - first), object)
    return layout


def counting_traced_users(count: Counting, scenario: Scenario, sites: Sites | None) -> Census:
    """What `count` gives for the layout of `with_traced_users`."""
    if not (ids := _added_ids(count, scenario, sites)):
        return count(scenario, sites)
    counted = count(_without_default_users(scenario), sites)
    return counted._replace(users=np.append(counted.users[0] + len(ids), counted.users[1:]))


def _added_ids(count: Counting, scenario: Scenario, sites: Sites | None) -> list[str]:
    """The ids of the trace's own users. There are none if it moves those of the layout."""
    traces = sites.traces if sites else None
    if traces is None or not isinstance(trace := scenario.layout.mobility.build(), Trace):
        return []
    if traces.ids is not None:
        if trace.adds_users is False:
            raise InputError(
                f"layout.mobility.adds_users = false: the ids in {trace.file.path}, such as "
                f"{traces.ids[-1]!r}, are not the numbers of the layout's users. Remove that key"
            )
        return list(traces.ids)
    adds_users, layout = trace.adds_users, scenario.layout
    if adds_users is None and layout.users is None and not scenario.macro.users:
        counted = count(scenario, sites)
        # A drop rounds each cell's users up or down, and a placement may give any number.
        users, cells = counted.users[0], counted.serving[0]
        is_beyond = is_uniform(layout.placement) and traces.user.max() >= users + cells
        adds_users = is_beyond or not users
    return list(map(str, np.unique(traces.user))) if adds_users else []


def _without_default_users(scenario: Scenario) -> Scenario:
    return scenario.replace({"macro.users": 0}) if scenario.macro.users is None else scenario
