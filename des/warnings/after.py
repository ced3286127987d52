"""What the drops of a run show to be misleading about its figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...agents.access.builtin import AsNeeded
from ...channels.links import UPLINK
from ..presence import Flow, flows, reads_access_share
from ..scenario.model import Scenario
from .queues import Columns, are_growing

_MOST_IDLE, _MOST_EMPTY, _FULL_LOAD = 0.5, 0.1, 0.9


def warnings_after(scenario: Scenario, drops: Mapping[str, np.ndarray]) -> list[str]:
    """Warnings from the columns of one point's drops table. Each names the key to set."""
    found = []
    for flow in flows(scenario):
        prefix = flow.name.replace(" ", "_") + "_"
        own = {key.removeprefix(prefix): drops[key] for key in drops if key.startswith(prefix)}
        if flow.offers and "queued_bits" in own and own["offered_bits"].any():
            own["drop"] = drops.get("drop", np.arange(len(own["users"])))
            for check in (_overload, _idle_radiation, _empty_stations, _unreachable_users):
                found += check(flow, own) if own["allotted"].any() else ()
    return found


def _overload(flow: Flow, drops: Columns) -> Iterator[str]:
    if are_growing(flow, drops):
        offered, keys = drops["offered_bits"], dict.fromkeys(offer.key for offer in flow.offers)
        share = np.nan_to_num(drops["undelivered"]) @ offered / offered.sum()
        yield (
            f"the {flow.name} queues are still growing, with {_percent(share)} of the offered bits "
            "undelivered, so delays and download rates depend on the run's length (run.slots): "
            f"lower the load in {' or '.join(keys)}"
        )


def _idle_radiation(flow: Flow, drops: Columns) -> Iterator[str]:
    if not (_radiates_unasked(flow) and (accessed := drops["accessed"].sum())):
        return
    if (idle := 1 - _granted(drops) / accessed) > _MOST_IDLE:
        yield (
            f"{_percent(idle)} of what {flow.name} stations radiated carried nothing, so "
            f"interference and outage are those of a heavier load: set {flow.key}.access = "
            '"as-needed"'
        )


def _empty_stations(flow: Flow, drops: Columns) -> Iterator[str]:
    settings, layout = flow.scenario.tiers[flow.tier], flow.scenario.layout
    if flow.direction == UPLINK or settings.empty_load < 1:
        return
    if (empty := drops["empty_stations"].mean()) <= _MOST_EMPTY * drops["stations"].mean():
        return
    share = float(settings.access_share) if reads_access_share(settings) else 1
    if (load := _granted(drops) / drops["allotted"].sum() / share) > _FULL_LOAD:
        return
    yield (
        f"{flow.name} stations with no users ({empty:,.{int(empty < 10)}f} in a drop) transmit "
        f"as if fully loaded, where the measured ones have a load of {load:.2g}: set "
        f"{flow.key}.empty_load"
        + ', or layout.users_in = "all"'
        * (layout.has_cells and not layout.wraps)
    )


def _unreachable_users(flow: Flow, drops: Columns) -> Iterator[str]:
    if not (count := drops["unreachable"].sum()):
        return
    first = np.flatnonzero(drops["unreachable"])[0]
    power = "uplink.max_power_dbm" if flow.direction == UPLINK else "power_dbm"
    cure = f'raise {flow.key}.{power}, or set rates.model = "shannon", which has no least SINR'
    if _radiates_unasked(flow):
        cure = f'set {flow.key}.access = "as-needed", or they keep their stations on the air'
    yield (
        f"{_percent(count / drops['users'].sum())} of the {flow.name} users never had a rate, so "
        "they cannot be served and delays leave them out. The users table marks them as "
        f"unreachable, from user {drops['first_unreachable'][first]} of drop "
        f"{drops['drop'][first]} on: {cure}"
    )


def _radiates_unasked(flow: Flow) -> bool:
    """Whether stations transmit on all that they pick. On reports they do only where they grant."""
    is_thrifty = all(issubclass(c.strategy, AsNeeded) for c in flow.choices_of("access"))
    return flow.direction != UPLINK and flow.scenario.link.feedback == "ideal" and not is_thrifty


def _granted(drops: Columns) -> float:
    return float(np.nan_to_num(drops["subchannel_use"]) @ drops["allotted"])


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{100 * share:.2g}%"
