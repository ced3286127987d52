"""What the drops of a run show to be misleading about its figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...agents.mentions import mentions
from ..metrics import TIERS
from ..presence import reads_access_share
from ..scenario.model import Scenario
from .queues import Columns, are_growing

_MOST_IDLE, _MOST_EMPTY, _FULL_LOAD = 0.5, 0.1, 0.9


def doubts_after(scenario: Scenario, drops: Mapping[str, np.ndarray]) -> list[str]:
    """Warnings from the columns of one point's drops table. Each names the key to set."""
    found = []
    for tier, name in enumerate(TIERS):
        prefix = f"{name}_"
        own = {key.removeprefix(prefix): drops[key] for key in drops if key.startswith(prefix)}
        if scenario.tiers[tier].has_packets and "queued_bits" in own and own["offered_bits"].any():
            own["drop"] = drops.get("drop", np.arange(len(own["users"])))
            for check in (_overload, _idle_radiation, _empty_stations, _unreachable_users):
                found += check(scenario, tier, own) if own["allotted"].any() else ()
    return found


def _overload(scenario: Scenario, tier: int, drops: Columns) -> Iterator[str]:
    if are_growing(scenario, tier, drops):
        name, offered = TIERS[tier], drops["offered_bits"]
        share = np.nan_to_num(drops["undelivered"]) @ offered / offered.sum()
        yield (
            f"the {name} queues are still growing, with {_percent(share)} of the offered bits "
            "undelivered, so delays and download rates depend on the run's length (run.slots): "
            f"lower the load in {name}.traffic"
        )


def _idle_radiation(scenario: Scenario, tier: int, drops: Columns) -> Iterator[str]:
    """On reports a station radiates only where it has granted."""
    chosen, accessed = scenario.tiers[tier].choices_of("access"), drops["accessed"].sum()
    is_thrifty = all("needed" in mentions(choice.strategy) for choice in chosen)
    if scenario.link.feedback == "reported" or is_thrifty or not accessed:
        return
    if (idle := 1 - _granted(drops) / accessed) > _MOST_IDLE:
        yield (
            f"{_percent(idle)} of what {TIERS[tier]} stations radiated carried nothing, so "
            f"interference and outage are those of a heavier load: set {TIERS[tier]}.access = "
            '"as-needed"'
        )


def _empty_stations(scenario: Scenario, tier: int, drops: Columns) -> Iterator[str]:
    settings, empty = scenario.tiers[tier], drops["empty_stations"].mean()
    if settings.empty_load < 1 or empty <= _MOST_EMPTY * drops["stations"].mean():
        return
    share = float(settings.access_share) if reads_access_share(settings) else 1
    if (load := _granted(drops) / drops["allotted"].sum() / share) > _FULL_LOAD:
        return
    in_centre = scenario.layout.has_cells and not scenario.layout.wraps
    yield (
        f"{TIERS[tier]} stations with no users ({empty:,.{int(empty < 10)}f} in a drop) transmit "
        f"as if fully loaded, where the measured ones have a load of {load:.2g}: set "
        f"{TIERS[tier]}.empty_load" + ', or layout.users_in = "all"' * in_centre
    )


def _unreachable_users(scenario: Scenario, tier: int, drops: Columns) -> Iterator[str]:
    if not (count := drops["unreachable"].sum()):
        return
    name, first = TIERS[tier], np.flatnonzero(drops["unreachable"])[0]
    chosen = scenario.tiers[tier].choices_of("access")
    is_loud = scenario.link.feedback == "ideal" and any(c.name != "as-needed" for c in chosen)
    cure = f'set {name}.access = "as-needed", or they keep their stations on the air'
    if not is_loud:
        cure = f'raise {name}.power_dbm, or set rates.model = "shannon", which has no least SINR'
    yield (
        f"{_percent(count / drops['users'].sum())} of the {name} users never had a rate, so they "
        f"cannot be served and delays leave them out. The users table marks them as unreachable, "
        f"from user {drops['first_unreachable'][first]} of drop {drops['drop'][first]} on: {cure}"
    )


def _granted(drops: Columns) -> float:
    return float(np.nan_to_num(drops["subchannel_use"]) @ drops["allotted"])


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{100 * share:.2g}%"
