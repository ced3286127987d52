"""Which parts of a network a scenario has, as far as is known before anything is placed."""

from collections.abc import Iterator
from typing import NamedTuple

from ..agents.traffic.base import PacketTraffic
from ..channels.core.strategy import may_read
from ..channels.links import MACRO, UPLINK
from .deployment.layouts import census
from .scenario.choice import Choice
from .scenario.model import Scenario, macro_subchannels
from .scenario.sections import Tier
from .sites import Sites


class Offer(NamedTuple):
    """Packet traffic, with the key that sets it and the share of users that have it."""

    key: str
    traffic: Choice
    share: float


class Flow(NamedTuple):
    """One direction of one tier."""

    scenario: Scenario
    tier: int
    direction: int

    @property
    def name(self) -> str:
        """Such as "macro" or "macro uplink"."""
        return self.scenario.tier_names[self.tier] + " uplink" * (self.direction == UPLINK)

    @property
    def key(self) -> str:
        """Of the tier's section."""
        return self.scenario.tier_keys[self.tier]

    @property
    def settings(self) -> Tier:
        return self.scenario.tiers[self.tier]

    @property
    def slot_share(self) -> float:
        """The share of slots that it has when a drop begins."""
        if self.scenario.spectrum.duplex != "tdd":
            return 1
        pattern = self.settings.tdd_pattern
        return sum((slot == "U") == (self.direction == UPLINK) for slot in pattern) / len(pattern)

    @property
    def offers(self) -> list[Offer]:
        """Those of the tier and its groups, and those of the classes."""
        key = self.key + ".uplink" * (self.direction == UPLINK)
        found = [Offer(f"{key}.traffic", choice, 1) for choice in self.choices_of("traffic")]
        for name, own in self.scenario.user_classes.items():
            if own.traffic:
                found.append(Offer(f"user_classes.{name}.traffic", own.traffic, own.share))
        return [offer for offer in found if issubclass(offer.traffic.strategy, PacketTraffic)]

    def choices_of(self, kind: str) -> list[Choice]:
        """Its schedulers, access or traffic. One access strategy picks for both directions."""
        if self.direction == UPLINK and kind != "access":
            return [getattr(self.settings.uplink, kind)]
        return self.settings.choices_of(kind)


class Presence:
    """Where it cannot be known whether a part is there, it counts as there."""

    def __init__(self, scenario: Scenario, sites: Sites | None) -> None:
        self.scenario, self.sites, self.counted = scenario, sites, census(scenario, sites)
        self.lists_users = sites is not None and sites.users is not None

    def agents(self, tier: int) -> list[Choice]:
        """Those of a tier and its groups, if it has stations."""
        groups = self.scenario.tiers[tier].agents() if self.counted.stations[tier] else ()
        return [agent for group in groups for agent in group]

    @property
    def can_change(self) -> bool:
        """Whether a process or an agent may change a drop as it runs."""
        tiers = range(len(self.scenario.tiers))
        return bool(self.scenario.run.processes or any(map(self.agents, tiers)))

    @property
    def working(self) -> list[Flow]:
        """The flows that may have both users and subchannels."""
        return [
            flow
            for flow in flows(self.scenario)
            if self.has_users(flow.tier) and (self.subchannels(flow.tier) or self.can_change)
        ]

    def has_users(self, tier: int) -> bool:
        """Whether any user may ever be served by a tier."""
        stations, users, tiers = self.counted.stations, self.counted.users, self.scenario.tiers
        if not stations[tier] or users[tier]:
            return bool(stations[tier])
        if tier == MACRO:
            others = self.scenario.small_tiers.items()
            may_join = self.can_change or any(
                own.admission == "open" and users[number] for number, own in others
            )
        else:
            may_join = tiers[tier].admission == "open"
        return bool((may_join or self.lists_users) and users.sum())

    def subchannels(self, tier: int) -> int:
        """How many a tier has when a drop begins."""
        spectrum, carrier = self.scenario.spectrum, self.scenario.carriers[tier]
        if carrier.number or spectrum.mode == "shared" or spectrum.macro_share == "optimal":
            return carrier.subchannels
        split = macro_subchannels(spectrum.macro_share, spectrum.subchannels)
        return split if tier == MACRO else spectrum.subchannels - split


def flows(scenario: Scenario) -> Iterator[Flow]:
    for tier in range(len(scenario.tiers)):
        yield from (Flow(scenario, tier, direction) for direction in scenario.directions)


def reads_access_share(tier: Tier) -> bool:
    """Whether any of a tier's access strategies may look at it, or at the count that it sets."""
    names = ("share", "count", "station")
    return any(may_read(choice.strategy, *names) for choice in tier.choices_of("access"))
