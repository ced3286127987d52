"""What is allowed in a scenario, but probably not meant."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...channels.core.errors import InputError
from ...channels.links import MACRO, UPLINK
from ...channels.propagation.antennas import Omni
from ..presence import Presence, flows
from ..scenario.model import Scenario
from ..sites import Sites
from ..warmup import needs

_LIFETIMES, _MOST_START_UP = 4, 0.1


def warnings_before(scenario: Scenario, sites: Sites | None) -> list[str]:
    """Each warning names the key to set."""
    present = Presence(scenario, sites)
    checks = (_cold_start, _few_arrivals, _long_budgets, _uneven_band, _no_slots, _blind_sectors)
    checks += (_idle_agents, _carried_traffic)
    return [message for check in checks for message in check(present)]


def _cold_start(present: Presence) -> Iterator[str]:
    """A start-up error is taken to fall by the factor e in each quarter of the slots needed. It
    matters if its mean over the measured slots is more than a tenth of what it was at first."""
    run = present.scenario.run
    if run.warmup_slots == "auto":
        return
    try:
        slots, cause = max(needs(present), default=(0, ""))
    except InputError as error:
        yield f"run.warmup_slots cannot be checked: {error}"
        return
    if slots <= run.warmup_slots:
        return
    life = slots / _LIFETIMES
    left = math.exp(-run.warmup_slots / life) * -math.expm1(-run.slots / life) * life / run.slots
    if left > _MOST_START_UP:
        yield (
            f"{cause} needs about {math.ceil(slots):,} slots to settle and the warm-up has "
            f'{run.warmup_slots:,}, which biases the figures: set run.warmup_slots = "auto"'
            + ", and mind that a process's time includes the warm-up"
            * bool(run.processes)
        )


def _few_arrivals(present: Presence) -> Iterator[str]:
    seconds, counted = present.scenario.run.slots * present.scenario.slot_s, present.counted
    arrivals: Counter[str] = Counter()
    for flow in flows(present.scenario):
        stations = counted.serving[flow.tier]
        users = math.ceil(counted.users[flow.tier] / (stations or 1))
        own: dict[str, float] = {}
        for key, traffic, share in flow.offers if users else ():
            expected = share * stations * traffic.build().expected_per_s(users) * seconds
            own[key] = min(expected, own.get(key) or math.inf)
        arrivals.update(own)
    for key, expected in arrivals.items():
        if 0 < expected < 1:
            yield (
                f"a drop lasts {seconds:.3g} s, in which {key} expects only {expected:.2g} "
                "arrivals: raise run.slots or run.slot_s"
            )


def _long_budgets(present: Presence) -> Iterator[str]:
    scenario = present.scenario
    for name, own in scenario.user_classes.items():
        if (own.delay_budget_s or 0) > (seconds := scenario.run.slots * scenario.slot_s):
            yield (
                f"a drop lasts {seconds:.3g} s, less than user_classes.{name}.delay_budget_s, so "
                "no packet can be late: raise run.slots or run.slot_s"
            )


def _uneven_band(present: Presence) -> Iterator[str]:
    scenario, spectrum, counted = present.scenario, present.scenario.spectrum, present.counted
    if spectrum.mode != "split" or spectrum.macro_share == "optimal":
        return
    for tier, name in enumerate(scenario.tier_names):
        if present.subchannels(tier):
            continue
        if counted.stations[tier] and (counted.users[tier] or _is_listed_in(present, name)):
            yield (
                f"the {name} tier has users but no "
                f"subchannel: spectrum.macro_share = {spectrum.macro_share:g} of "
                f"spectrum.subchannels = {spectrum.subchannels}"
            )
    in_use = {scenario.band_of(tier) for tier in np.flatnonzero(counted.stations).tolist()}
    macro = present.subchannels(MACRO)
    for band, count in enumerate((macro, spectrum.subchannels - macro)):
        # With the whole band, the other tier's warning has said it.
        if 0 < count < spectrum.subchannels and band not in in_use:
            yield (
                f"{count:,} of the {spectrum.subchannels:,} subchannels lie idle, kept for "
                f"{'small cells' if band else 'macrocells'}, of which the main carrier has none: "
                f"set spectrum.macro_share = {band}"
            )


def _is_listed_in(present: Presence, tier: str) -> bool:
    users = present.sites and present.sites.users
    return bool(users and tier in users.tier)


def _no_slots(present: Presence) -> Iterator[str]:
    for flow in present.working:
        if not (flow.slot_share or present.agents(flow.tier) or present.scenario.run.processes):
            direction, letter = ("uplink", "U") if flow.direction == UPLINK else ("downlink", "D")
            yield (
                f'{flow.key}.tdd_pattern = "{flow.settings.tdd_pattern}" has no slot for the '
                f"{direction}, whose traffic is never sent: add a {letter}"
            )


def _blind_sectors(present: Presence) -> Iterator[str]:
    macro, listed = present.scenario.macro, present.sites and present.sites.stations
    antenna = macro.antenna
    if not (antenna and present.counted.stations[MACRO]):
        return
    cure = "set macro.sectors = 1" * (macro.sectors_per_site > 1)
    if listed and listed.site is not None and np.bincount(listed.site).max() > 1:
        cure = 'set layout.stations.columns.azimuth = ""' + f", and {cure}" * bool(cure)
    if cure and antenna.strategy is Omni:
        yield (
            f'macro.antenna = "{antenna.name}" is the same at every bearing, so the sectors of a '
            f"site only jam each other: {cure}"
        )


def _idle_agents(present: Presence) -> Iterator[str]:
    counted = present.counted
    for tier, name in enumerate(present.scenario.tier_names):
        for agent in present.agents(tier) if counted.stations[tier] > counted.serving[tier] else ():
            if getattr(agent.strategy, "needs_users", False):
                yield (
                    f"the {name} agent {agent.name!r} acts on a station's users, and the "
                    'stations outside the centre cell have none: set layout.users_in = "all"'
                )


def _carried_traffic(present: Presence) -> Iterator[str]:
    """A user keeps the traffic of its first station wherever it goes."""
    scenario, first = present.scenario, {}
    in_classes = sum(own.share for own in scenario.user_classes.values() if own.traffic)
    if not scenario.layout.moves or scenario.layout.handover.name == "none" or in_classes > 0.999:
        return
    for flow in present.working:
        if scenario.tiers[flow.tier].admission == "open":
            key = f"{flow.key}{'.uplink' * (flow.direction == UPLINK)}.traffic"
            traffic = flow.choices_of("traffic")[0]
            other_key, other = first.setdefault(flow.direction, (key, traffic))
            if traffic != other:
                yield (
                    f"{key} differs from {other_key}, and a moving user keeps that of its first "
                    "station everywhere, so both tiers' figures mix the two: make them the same, "
                    "or give the moving users a class with traffic of its own"
                )
