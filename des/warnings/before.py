"""What is allowed in a scenario, but probably not meant."""

import math
from collections.abc import Iterator

import numpy as np

from ...channels.core.errors import InputError
from ...channels.links import MACRO
from ..limits import census, packet_traffic
from ..metrics import TIERS
from ..presence import Presence
from ..scenario.model import Scenario
from ..sites import Sites
from ..warmup import needs
from .options import reads_arguments

_LIFETIMES, _MOST_START_UP = 4, 0.1


def doubts(scenario: Scenario, sites: Sites | None) -> list[str]:
    """What is allowed, but probably not meant. Each warning names the key to set."""
    present = Presence(scenario, sites, census(scenario, sites))
    checks = (_cold_start, _few_arrivals, _uneven_band, _blind_sectors, _agents_without_users)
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
    seconds = present.scenario.run.slots * present.scenario.slot_s
    for tier, _, per_s in packet_traffic(present.scenario, present.counted):
        if 0 < per_s * seconds < 1:
            yield (
                f"a drop lasts {seconds:.3g} s, in which the {TIERS[tier]} tier expects only "
                f"{per_s * seconds:.2g} arrivals: raise run.slots or run.slot_s"
            )


def _uneven_band(present: Presence) -> Iterator[str]:
    spectrum, counted = present.scenario.spectrum, present.counted
    if spectrum.mode != "split" or spectrum.macro_share == "optimal":
        return
    # Any listed user may turn out to be nearest to a femtocell.
    users = counted.stations if present.lists_users else counted.users
    for tier, name in enumerate(TIERS):
        band = present.subchannels(tier)
        if users[tier] and not band:
            yield (
                f"the {name} tier {'may get' if present.lists_users else 'has'} users but no "
                f"subchannel: spectrum.macro_share = {spectrum.macro_share:g} of "
                f"spectrum.subchannels = {spectrum.subchannels}"
            )
        # With the whole band, the other tier's warning has said it.
        if 0 < band < spectrum.subchannels and not counted.stations[tier]:
            yield (
                f"{band:,} of the {spectrum.subchannels:,} subchannels lie idle, kept for the "
                f"{name} tier, which has no stations: set spectrum.macro_share = {tier}"
            )


def _blind_sectors(present: Presence) -> Iterator[str]:
    macro, listed = present.scenario.macro, present.sites and present.sites.stations
    antenna = macro.antenna
    if not (antenna and present.counted.stations[MACRO]):
        return
    cure = "set macro.sectors = 1" * (macro.sectors_per_site > 1)
    if listed and listed.site is not None and np.bincount(listed.site).max() > 1:
        cure = 'set layout.stations.columns.azimuth = ""' + f", and {cure}" * bool(cure)
    if cure and not reads_arguments(getattr(antenna.strategy, "gain_db", None), 1, 1):
        yield (
            f'macro.antenna = "{antenna.name}" is the same at every bearing, so the sectors of a '
            f"site only jam each other: {cure}"
        )


def _agents_without_users(present: Presence) -> Iterator[str]:
    scenario, counted = present.scenario, present.counted
    for tier, settings in enumerate(scenario.tiers):
        agents = [agent for own in settings.agents() for agent in own]
        for agent in agents if counted.stations[tier] > counted.serving[tier] else ():
            if getattr(agent.strategy, "needs_users", False):
                yield (
                    f"the {TIERS[tier]} agent {agent.name!r} acts on a station's users, and the "
                    'stations outside the centre cell have none: set layout.users_in = "all"'
                )
