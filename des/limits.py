"""What can be said of a scenario before it runs: whether it fits, and whether it makes sense."""

import math
from collections.abc import Iterator

import numpy as np

from ..agents.link_adaptation.state import report_depth
from ..agents.traffic.base import PacketTraffic
from ..agents.traffic.source import PERIOD_SLOTS
from ..channels.core.errors import InputError
from ..channels.core.lanes import WIDTH
from ..channels.links import RANDOM_BEAMS, UPLINK
from ..channels.service import station_bytes
from .deployment.interferers import interferers_of
from .deployment.layouts import census
from .deployment.nodes import Census
from .moving.pace import refresh_slots
from .scenario.model import Scenario
from .sites import Sites

# Measured, in bytes, with the copies made on the way.
_STATION, _USER, _LINK, _PAIR, _CELL, _PACKET, _ARRIVAL = 6000, 500, 32, 200, 32, 17, 100
_ROW, _TIMELINE_ROW, _BLOCK, _MOVER, _BEAM = 300, 150, 72, 900, 8
_LINK_WITH_UPLINK = 220
_CROSS_LINKS = 130
"""For each user, where cells may send in opposite directions at once."""


def check_memory(scenario: Scenario, sites: Sites | None, drops_in_memory: int) -> None:
    """Refuse a scenario that would need more than `run.memory_limit_gb`, and name the cause."""
    needs = _needs(scenario, census(scenario, sites), drops_in_memory)
    total_gb, limit_gb = sum(needs.values()) / 1e9, scenario.run.memory_limit_gb
    if total_gb > limit_gb:
        raise InputError(
            f"the scenario is too large: it needs about {total_gb:,.1f} GB of memory, and "
            f"run.memory_limit_gb = {limit_gb:g}. The largest part is "
            f"{max(needs, key=needs.__getitem__)}"
        )


def packet_traffic(
    scenario: Scenario, counted: Census
) -> Iterator[tuple[int, PacketTraffic, float]]:
    """Each packet traffic with its tier, and the arrivals a second if the whole tier had it."""
    for tier, settings in enumerate(scenario.tiers):
        for choice in settings.choices_of("traffic") if counted.users[tier] else ():
            if issubclass(choice.strategy, PacketTraffic):
                traffic, stations = choice.build(), counted.serving[tier]
                users = math.ceil(counted.users[tier] / (stations or 1))
                yield tier, traffic, stations * traffic.expected_per_s(users)


def _queues(scenario: Scenario, counted: Census) -> Iterator[tuple[float, float]]:
    """For each packet traffic of a tier, an uplink or a class: queue room and arrivals a second."""
    for tier, traffic, per_s in packet_traffic(scenario, counted):
        yield counted.users[tier] * traffic.queue_packets, per_s
    for tier, settings in enumerate(scenario.tiers):
        shares = [(own.traffic, own.share) for own in scenario.user_classes.values()]
        for choice, share in [*shares, (settings.uplink.traffic, UPLINK in scenario.directions)]:
            users, stations = counted.users[tier] * share, counted.serving[tier]
            if users and choice and issubclass(choice.strategy, PacketTraffic):
                traffic, each = choice.build(), math.ceil(users / (stations or 1))
                yield users * traffic.queue_packets, stations * traffic.expected_per_s(each)


def _beams_per_link(scenario: Scenario, counted: Census) -> float:
    """A steered station has a beam for each of its users, or RANDOM_BEAMS if it has none."""
    steers = [bool(tier.antenna and tier.antenna.strategy.steers()) for tier in scenario.tiers]  # pyright: ignore
    load = np.maximum(counted.users / np.maximum(counted.serving, 1), RANDOM_BEAMS)
    return (load * steers * (counted.stations > 0)).max()


def _may_cross(scenario: Scenario, counted: Census) -> bool:
    """Whether TDD patterns differ, or an agent or a process could make them differ."""
    tiers = [tier for tier, count in zip(scenario.tiers, counted.stations, strict=True) if count]
    may_change = scenario.run.processes or any(any(tier.agents()) for tier in tiers)
    differ = len({tier.tdd_pattern for tier in tiers}) > 1
    return scenario.spectrum.duplex == "tdd" and bool(differ or may_change)


def _tracked_rows(scenario: Scenario, users: float) -> float:
    if not (scenario.layout.moves and scenario.record.tracks):
        return 0
    chosen = [scenario.layout.mobility, *(own.mobility for own in scenario.user_classes.values())]
    speeds = [choice.options.get("speed_mps") for choice in chosen if choice]
    every = refresh_slots(scenario, max(s if isinstance(s, int | float) else 0 for s in speeds))
    return min(scenario.record.tracks, users) * scenario.run.slots / every


def _needs(scenario: Scenario, counted: Census, drops: int) -> dict[str, float]:
    run, record, directions = scenario.run, scenario.record, len(scenario.directions)
    widths = [carrier.subchannels for carrier in scenario.carriers]
    subchannels, widest = max(widths), int(np.argmax(widths))
    width_key = f"{scenario.tier_keys[widest] if widest else 'spectrum'}.subchannels"
    stations, users = counted.stations.sum(), counted.users.sum()
    per_station = counted.users / np.maximum(counted.serving, 1)
    faded = interferers_of(scenario, counted.stations > 0).most_links(counted.heard)
    serves = (counted.users > 0) | [tier.admission == "open" for tier in scenario.tiers]
    has_uplink = UPLINK in scenario.directions
    links = users * (1 + has_uplink) * (faded * serves * (counted.stations > 0)).max()
    links += users * _CROSS_LINKS * _may_cross(scenario, counted)
    link_bytes = _LINK_WITH_UPLINK if has_uplink else _LINK
    queued, per_s = np.sum([(0, 0), *_queues(scenario, counted)], axis=0)
    arrivals = per_s * PERIOD_SLOTS * scenario.slot_s
    traced = record.trace * run.slots * directions * float(counted.serving @ widths)
    series = len(widths) * directions
    intervals = series * run.slots / record.series_slots if record.series_slots else 0
    layout, link = counted.keys, scenario.link
    reports = (link.feedback == "reported") * 4 * report_depth(link) * (subchannels + WIDTH)
    blocks = (link.feedback == "reported") * _BLOCK * subchannels * (link.harq_slots + 2)
    tracked, beams = _tracked_rows(scenario, users), _beams_per_link(scenario, counted)
    movers = scenario.layout.moves * _MOVER * max(2, np.count_nonzero(counted.stations))
    return {
        f"{stations:,.0f} stations ({layout})": stations
        * (_STATION + station_bytes(int(stations) + 1, subchannels))
        + counted.heard.sum() * _PAIR,
        f"{users:,.0f} users with {links:,.0f} faded links ({layout}, layout.users_per_cell = "
        f"{scenario.layout.users_per_cell}, macro.users, channel.faded_interferers)":
            links * link_bytes + users * (_USER + movers),
        f"the gains of {beams:,.0f} beams on each of {links:,.0f} faded links (a steered antenna, "
        "macro.users, channel.faded_interferers)": links * beams * _BEAM,
        f"{per_station.max():,.0f} users at one station on {width_key} = {subchannels}":
            per_station.max() * subchannels * _CELL,
        f"room for {queued:,.0f} queued packets (the traffic's queue_packets)": queued * _PACKET,
        f"{arrivals:,.0f} arrivals in every {PERIOD_SLOTS} slots (the traffic's rate)":
            arrivals * _ARRIVAL,
        f"the reports of {users:,.0f} users (link.delay_slots = {link.delay_slots}, "
        f"link.report_slots = {link.report_slots})": users * directions * reports,
        f"the blocks that wait to be sent again (link.harq_slots = {link.harq_slots})":
            counted.serving.sum() * directions * blocks,
        f"tracks of {tracked * drops:,.0f} rows (record.tracks = {record.tracks}, "
        "layout.refresh_s)": tracked * drops * _TIMELINE_ROW,
        f"a trace of {traced * drops:,.0f} rows (record.trace, run.slots = {run.slots})":
            traced * drops * _TIMELINE_ROW,
        f"a time series of {intervals * drops:,.0f} rows (record.series_slots = "
        f"{record.series_slots})": intervals * drops * _TIMELINE_ROW,
        f"the tables of {drops:,} drops (run.drops). With an output folder they go to disk":
            drops * (stations * record.stations + users * record.users + 100) * _ROW,
    }  # fmt: skip
