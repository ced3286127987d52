"""The keys of a scenario, section by section. Defaults are the paper's Table I, low attenuation."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ...agents.traffic.base import PacketTraffic
from ...channels.validation import Table, refusal
from .choice import Choice, as_choice
from .listfile import ListFile

SchedulerChoice = Annotated[Choice, *as_choice("scheduler")]
AccessChoice = Annotated[Choice, *as_choice("access")]
TrafficChoice = Annotated[Choice, *as_choice("traffic")]
PathLossChoice = Annotated[Choice, *as_choice("pathloss")]
ProcessChoice = Annotated[Choice, *as_choice("process")]

Share = Annotated[float, Field(ge=0, le=1)]
AccessShare = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**7)]
Slots = Annotated[int, Field(ge=1, le=10**12)]
Radius = Annotated[float, Field(ge=1, le=1e6)]
Power = Annotated[float, Field(ge=-100, le=100)]
Exponent = Annotated[float, Field(gt=0, le=10)]
Shadowing = Annotated[float, Field(ge=0, le=30)]


def _named(strategy: str) -> Any:
    return Field(strategy, validate_default=True)


class Section(Table):
    model_config = ConfigDict(defer_build=True)


class Run(Section):
    seed: int = Field(default=0, ge=0, le=2**63 - 1)
    drops: int = Field(default=20, ge=1, le=10**7)
    slots: Slots = 1000
    warmup_slots: int = Field(default=0, ge=0, le=10**12)
    slot_s: Annotated[float, Field(ge=1e-10, le=3600)] | None = None
    processes: tuple[ProcessChoice, ...] = ()
    memory_limit_gb: float = Field(default=8.0, gt=0)


class Spectrum(Section):
    subchannels: int = Field(default=50, ge=1, le=100_000)
    subchannel_hz: float = Field(default=15e3, ge=1, le=1e10)
    mode: Literal["split", "shared"] = "split"
    macro_share: Share | Literal["optimal"] = 0.5
    qos: float = Field(default=0.01, gt=0, le=0.5)


class Layout(Section):
    kind: Literal["hexagonal", "sites"] = "hexagonal"
    rings: int = Field(default=2, ge=0, le=100)
    users_in: Literal["centre", "all"] = "centre"
    users_per_cell: Count = 300
    stations: ListFile | None = None
    users: ListFile | None = None
    guard_m: float = Field(default=0, ge=0, le=1e6)

    @model_validator(mode="before")
    @classmethod
    def _a_list_implies_sites(cls, given: Any) -> Any:
        listed = isinstance(given, dict) and given.get("stations") is not None
        return {"kind": "sites"} | given if listed else given

    @model_validator(mode="after")
    def _lists_match_kind(self) -> Self:
        if self.kind == "sites" and self.stations is None:
            raise refusal("kind", self.kind, "needs a station list in layout.stations")
        if self.kind == "hexagonal":
            for key in ("stations", "users", "guard_m"):
                if value := getattr(self, key):
                    shown = getattr(value, "path", value)
                    raise refusal(key, shown, 'applies only with layout.kind = "sites"')
        return self


class Group(Section):
    """Some of a tier's stations, with strategies of their own. Unset ones are the tier's."""

    share: Share | None = None
    stations: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    scheduler: SchedulerChoice | None = None
    access: AccessChoice | None = None
    traffic: TrafficChoice | None = None

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if (self.share is None) == (self.stations is None):
            raise refusal("share", self.share, "a group needs either share or stations")
        return self


class Tier(Section):
    traffic: TrafficChoice = _named("full-buffer")
    pathloss: PathLossChoice = _named("power-law")
    groups: tuple[Group, ...] = ()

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


class Macro(Tier):
    radius_m: Radius = 288.0
    users: Count | None = None
    power_dbm: Power = 46.0
    pathloss_exponent: Exponent = 4.0
    shadowing_db: Shadowing = 8.0
    access: AccessChoice = _named("full")
    access_share: AccessShare = 1.0
    scheduler: SchedulerChoice = _named("pf")


class Femto(Tier):
    per_cell: float = Field(default=50.0, ge=0, le=1e5)
    per_km2: float = Field(default=0.0, ge=0, le=1e6)
    radius_m: Radius = 40.0
    users: Count = 2
    users_at: Literal["edge", "disc"] = "edge"
    power_dbm: Power = 20.0
    pathloss_exponent: Exponent = 3.5
    indoor_pathloss: PathLossChoice = _named("power-law")
    indoor_pathloss_exponent: Exponent = 3.0
    wall_loss_db: float = Field(default=2.0, ge=0, le=200)
    shadowing_db: Shadowing = 12.0
    indoor_shadowing_db: Shadowing = 4.0
    admission: Literal["closed", "open"] = "closed"
    bias_db: float = Field(default=0.0, ge=-100, le=100)
    access: AccessChoice = _named("f-aloha")
    access_share: AccessShare | Literal["optimal"] = 0.3
    scheduler: SchedulerChoice = _named("rr")


class Channel(Section):
    fading: Literal["block", "jakes", "none"] = "block"
    carrier_hz: float = Field(default=2e9, ge=1e6, le=1e12)
    speed_mps: float = Field(default=13.34, ge=0, le=1e4)
    coherence_slots: Slots | None = None
    noise_figure_db: Annotated[float, Field(ge=0, le=200)] | None = None
    reference_loss_db: Annotated[float, Field(ge=-100, le=300)] | None = None
    faded_interferers: Count | Literal["all"] | None = None


class Rates(Section):
    model: Literal["mqam", "shannon"] = "mqam"
    gap_db: float = Field(default=3.0, ge=0, le=60)
    levels: int = Field(default=8, ge=1, le=64)


class Record(Section):
    stations: bool = True
    users: bool = True
    series_slots: Slots | None = None
    trace: bool = False
