"""The keys of a scenario, section by section. Defaults are the paper's Table I, low attenuation."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator
from pydantic_core import PydanticCustomError

from ...agents.traffic.base import PacketTraffic
from ...channels.core.validation import refusal
from .. import metrics as _metrics  # noqa: F401
from .choice import Choice, as_choice, choose
from .fields import (
    AccessShare,
    Bandwidth,
    Count,
    Frequency,
    NoiseFigure,
    Power,
    Settings,
    Share,
    Slots,
    Subchannels,
    named,
)
from .places import FemtoPlaces, MacroPlaces

SchedulerChoice = Annotated[Choice, *as_choice("scheduler")]
AccessChoice = Annotated[Choice, *as_choice("access")]
TrafficChoice = Annotated[Choice, *as_choice("traffic")]
ProcessChoice = Annotated[Choice, *as_choice("process")]


def _agents(given: Any) -> Choice | tuple[Choice, ...]:
    if isinstance(given, list | tuple):
        return tuple(_numbered_agent(number, item) for number, item in enumerate(given))
    return choose("agent", given)


def _numbered_agent(number: int, given: Any) -> Choice:
    try:
        return choose("agent", given)
    except PydanticCustomError as error:
        found = error.context or {}
        raise refusal(f"{number}.{found['key']}", found["value"], found["why"]) from None


def _as_tables(agents: Choice | tuple[Choice, ...]) -> Any:
    return agents.as_table() if isinstance(agents, Choice) else [a.as_table() for a in agents]


Agents = Annotated[
    Choice | tuple[Choice, ...], PlainValidator(_agents), PlainSerializer(_as_tables)
]
"""One agent, or a list of them."""


class Run(Settings):
    seed: int = Field(default=0, ge=0, le=2**63 - 1)
    drops: int = Field(default=20, ge=1, le=10**7)
    slots: Slots = 1000
    warmup_slots: Annotated[int, Field(ge=0, le=10**12)] | Literal["auto"] = 0
    slot_s: Annotated[float, Field(ge=1e-10, le=3600)] | None = None
    processes: tuple[ProcessChoice, ...] = ()
    memory_limit_gb: float = Field(default=8.0, gt=0)
    metrics: tuple[Annotated[Choice, *as_choice("metric")], ...] = ()
    fast_forward: bool = True

    _stored_if_set: ClassVar = ("metrics", "fast_forward")

    @property
    def first_measured(self) -> int:
        """The slot at which the warm-up ends, once "auto" has been made a number."""
        return int(self.warmup_slots)


class Spectrum(Settings):
    subchannels: Subchannels = 50
    subchannel_hz: Bandwidth = 15e3
    mode: Literal["split", "shared"] = "split"
    macro_share: Share | Literal["optimal"] = 0.5
    qos: float = Field(default=0.01, gt=0, le=0.5)
    duplex: Literal["downlink", "uplink", "fdd", "tdd"] = "downlink"

    _stored_if_set: ClassVar = ("duplex",)


class Group(Settings):
    """Some of a tier's stations, with strategies of their own. Unset ones are the tier's."""

    share: Share | None = None
    stations: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    scheduler: SchedulerChoice | None = None
    access: AccessChoice | None = None
    traffic: TrafficChoice | None = None
    agent: Agents | None = None

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if (self.share is None) == (self.stations is None):
            raise refusal("share", self.share, "a group needs either share or stations")
        return self


class Energy(Settings):
    """A station draws `idle_w` + `slope` × the watts that it radiates, or `sleep_w` asleep."""

    idle_w: float = Field(ge=0, le=1e9)
    slope: float = Field(ge=0, le=1e9)
    sleep_w: float = Field(ge=0, le=1e9)


class Uplink(Settings):
    """What a tier's users send, and with how much power."""

    scheduler: SchedulerChoice = named("rr")
    traffic: TrafficChoice = named("full-buffer")
    max_power_dbm: Power = 23.0
    target_dbm: Annotated[float, Field(ge=-200, le=100)] | None = None
    compensation: Share = 1.0
    noise_figure_db: NoiseFigure | None = None


class Tier(Settings):
    traffic: TrafficChoice = named("full-buffer")
    agent: Agents | None = None
    empty_load: Share = 1.0
    energy: Energy | None = None
    groups: tuple[Group, ...] = ()
    uplink: Uplink = Field(default_factory=Uplink)
    tdd_pattern: str = "DDDSU"
    antenna_ports: int = Field(default=1, ge=1, le=1024)

    _stored_if_set: ClassVar = ("uplink", "tdd_pattern", "antenna_ports")
    _earth: ClassVar[dict[str, float]]
    """The EARTH project's figures for one transceiver (Auer et al., 2011)."""

    def agents(self) -> list[tuple[Choice, ...]]:
        """The tier's own agents, and then those of each group."""
        given = [self.agent, *(self.agent if g.agent is None else g.agent for g in self.groups)]
        return [(agents,) if isinstance(agents, Choice) else agents or () for agents in given]

    @field_validator("energy", mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, str) and given != "earth":
            raise ValueError('must be "earth", or a table of idle_w, slope and sleep_w')
        return cls._earth if isinstance(given, str) else given

    @field_validator("tdd_pattern")
    @classmethod
    def _has_directions(cls, pattern: str) -> str:
        if not re.fullmatch("[DSU]+", pattern):
            raise ValueError('must have only the letters D, S and U, one for a slot, as in "DDDSU"')
        return pattern

    def choices_of(self, kind: str) -> list[Choice]:
        """The tier's own scheduler, access or traffic, and then that of each group."""
        return [
            getattr(self, kind),
            *(getattr(g, kind) or getattr(self, kind) for g in self.groups),
        ]

    @property
    def has_packets(self) -> bool:
        """Whether any of the tier's stations has queues."""
        return any(issubclass(c.strategy, PacketTraffic) for c in self.choices_of("traffic"))

    @model_validator(mode="after")
    def _groups_fit(self) -> Self:
        shares = [group.share for group in self.groups if group.share]
        if sum(shares) > 1 + 1e-9:
            raise refusal("groups", shares, "the shares must add up to at most 1")
        listed = [station for group in self.groups for station in group.stations or ()]
        if len(set(listed)) < len(listed):
            raise refusal("groups", listed, "a station can be in one group only")
        return self


class Macro(Tier, MacroPlaces):
    access: AccessChoice = named("full")
    access_share: AccessShare = 1.0
    scheduler: SchedulerChoice = named("pf")

    _earth: ClassVar = {"idle_w": 130, "slope": 4.7, "sleep_w": 75}


class Femto(Tier, FemtoPlaces):
    access: AccessChoice = named("f-aloha")
    access_share: AccessShare | Literal["optimal"] = 0.3
    scheduler: SchedulerChoice = named("rr")
    carrier_hz: Frequency | None = None
    subchannels: Subchannels | None = None
    subchannel_hz: Bandwidth | None = None

    _earth: ClassVar = {"idle_w": 4.8, "slope": 8, "sleep_w": 2.9}


_FROM_MACRO = ("pathloss", "pathloss_exponent", "shadowing_db")


class SmallCells(Femto):
    """A further tier. It starts as outdoor picocells, with the macrocells' path loss."""

    per_cell: float = Field(default=0.0, ge=0, le=1e5)
    users: Count = 0
    power_dbm: Power = 30.0
    wall_loss_db: float = Field(default=0.0, ge=0, le=200)
    admission: Literal["closed", "open"] = "open"
    access: AccessChoice = named("full")
    access_share: AccessShare = 1.0  # pyright: ignore[reportIncompatibleVariableOverride]

    _stored_if_set: ClassVar = (*Tier._stored_if_set, *_FROM_MACRO)
    _earth: ClassVar = {"idle_w": 6.8, "slope": 4, "sleep_w": 4.3}

    @property
    def has_homes(self) -> bool:
        return bool(self.wall_loss_db or self.users or self.admission == "closed")

    def under(self, macro: Macro) -> Self:
        """A copy with the macrocells' values for the keys that follow them. Those stay unset."""
        copy = self.model_copy()
        vars(copy).update(
            {key: getattr(macro, key) for key in _FROM_MACRO if not self._is_stored(key)}
        )
        return copy


class Record(Settings):
    stations: bool = True
    users: bool = True
    series_slots: Slots | None = None
    trace: bool = False
    handovers: bool = True
    tracks: int = Field(default=0, ge=0, le=10**7)
