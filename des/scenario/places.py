"""The keys that say where stations and users are, and what lies between them."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ...channels.core.validation import refusal
from .choice import Choice, as_choice
from .fading import FadingChoice
from .fields import (
    Count,
    Exponent,
    Frequency,
    NoiseFigure,
    Power,
    Radius,
    Settings,
    Shadowing,
    Share,
    Slots,
    named,
)
from .listfile import ListFile
from .moving import Moving

PathLossChoice = Annotated[Choice, *as_choice("pathloss")]
AntennaChoice = Annotated[Choice, *as_choice("antenna")]
PlacementChoice = Annotated[Choice, *as_choice("placement")]
Distance = Annotated[float, Field(ge=0, le=1e6)]

_ONLY_WITH = {"stations": "sites", "users": "sites", "guard_m": "sites", "hall": "hall"}


class Hall(Settings):
    length_m: Radius = 120.0
    width_m: Radius = 50.0
    rows: int = Field(default=2, ge=1, le=1000)
    columns: int = Field(default=6, ge=1, le=1000)
    spacing_m: float = Field(default=20.0, gt=0, le=1e6)

    @model_validator(mode="after")
    def _stations_fit(self) -> Self:
        for key, count, side in (
            ("columns", self.columns, "length_m"),
            ("rows", self.rows, "width_m"),
        ):
            if (count - 1) * self.spacing_m > (side_m := getattr(self, side)):
                reason = f"at spacing_m = {self.spacing_m:g} they do not fit {side} = {side_m:g}"
                raise refusal(key, count, reason)
        return self


class LayoutSettings(Moving):
    kind: Literal["hexagonal", "poisson", "hall", "sites"] = "hexagonal"
    rings: int = Field(default=2, ge=0, le=100)
    users_in: Literal["centre", "all"] = "centre"
    users_per_cell: Count = 300
    stations: ListFile | None = None
    users: ListFile | None = None
    guard_m: Distance = 0
    hall: Hall | None = None
    association: Literal["hexagon", "strongest"] | None = None
    placement: PlacementChoice = named("uniform")
    min_distance_m: Distance = 0
    indoor_share: Share = 0
    high_loss_share: Share = 0.5

    _has_uplink: bool = False

    @model_validator(mode="before")
    @classmethod
    def _keys_imply_kind(cls, given: Any) -> Any:
        for key, kind in (("stations", "sites"), ("hall", "hall")):
            if isinstance(given, dict) and given.get(key) is not None:
                return {"kind": kind} | given
        return given

    @property
    def has_cells(self) -> bool:
        """Whether the area is `rings` of hexagons, and so femtocells are counted `per_cell`."""
        return self.kind in ("hexagonal", "poisson")

    @property
    def joins_strongest(self) -> bool:
        """Whether an outdoor user may join any macrocell, and not only its hexagon's."""
        return self.kind != "hexagonal" or self.association == "strongest"

    @property
    def wraps(self) -> bool:
        """Whether the layout has no edge: it has users everywhere, and tiles the plane."""
        everywhere = self.users_in == "all" or self.joins_strongest or self._has_uplink
        return self.has_cells and everywhere

    def within(self, has_uplink: bool, classes_move: bool) -> Self:
        """A copy that knows what the scenario's other sections imply for it."""
        copy = self.model_copy()
        copy._has_uplink, copy._classes_move = has_uplink, classes_move
        return copy

    @model_validator(mode="after")
    def _keys_match_kind(self) -> Self:
        if self.kind == "sites" and self.stations is None:
            raise refusal("kind", self.kind, "needs a station list in layout.stations")
        for key, kind in _ONLY_WITH.items():
            if self.kind != kind and (value := getattr(self, key)):
                shown = value.model_dump() if key == "hall" else getattr(value, "path", value)
                raise refusal(key, shown, f'applies only with layout.kind = "{kind}"')
        if self.association == "hexagon" and self.kind != "hexagonal":
            raise refusal("association", "hexagon", 'applies only with layout.kind = "hexagonal"')
        if self.kind == "poisson" and self.rings < 2:
            reason = 'must be ≥ 2 with layout.kind = "poisson", or a drop may have no macrocell'
            raise refusal("rings", self.rings, reason)
        if self.users is not None:
            reason = "applies only to users who are dropped, and layout.users lists them"
            if self.placement.name != "uniform":
                raise refusal("placement", self.placement.name, reason)
            if self.min_distance_m:
                raise refusal("min_distance_m", self.min_distance_m, reason)
        return self


class MacroPlaces(Settings):
    radius_m: Radius = 288.0
    users: Count | None = None
    power_dbm: Power = 46.0
    pathloss: PathLossChoice = named("power-law")
    pathloss_exponent: Exponent = 4.0
    shadowing_db: Shadowing = 8.0
    height_m: Annotated[float, Field(ge=0, le=1e4)] | None = None
    sectors: Annotated[int, Field(ge=1, le=36)] | None = None
    antenna: AntennaChoice | None = None

    wall_loss_db: ClassVar[float] = 0.0
    admission: ClassVar[str] = "open"
    bias_db: ClassVar[float] = 0.0
    has_homes: ClassVar[bool] = False

    @property
    def has_sectors(self) -> bool:
        """Whether macrocells point somewhere, so that a list's azimuths and tilts count."""
        return self.sectors is not None or self.antenna is not None

    @property
    def is_plain(self) -> bool:
        """Whether a site that has no listed azimuth is one station with no antenna."""
        return self.antenna is None and self.sectors in (None, 1)

    @property
    def sectors_per_site(self) -> int:
        """How many stations a site has, unless a list gives their azimuths."""
        usual = getattr(self.antenna.strategy, "usual_sectors", 1) if self.antenna else 1
        return self.sectors or usual


class FemtoPlaces(Settings):
    per_cell: float = Field(default=50.0, ge=0, le=1e5)
    per_km2: float = Field(default=0.0, ge=0, le=1e6)
    radius_m: Radius = 40.0
    users: Count = 2
    users_at: Literal["edge", "disc"] = "edge"
    power_dbm: Power = 20.0
    pathloss: PathLossChoice = named("power-law")
    pathloss_exponent: Exponent = 3.5
    indoor_pathloss: PathLossChoice = named("power-law")
    indoor_pathloss_exponent: Exponent = 3.0
    wall_loss_db: float = Field(default=2.0, ge=0, le=200)
    shadowing_db: Shadowing = 12.0
    indoor_shadowing_db: Shadowing = 4.0
    admission: Literal["closed", "open"] = "closed"
    bias_db: float = Field(default=0.0, ge=-100, le=100)
    placement: PlacementChoice = named("uniform")
    min_distance_m: Distance | None = None
    antenna: AntennaChoice | None = None

    @property
    def has_homes(self) -> bool:
        """Whether each station stands in a home of `radius_m`, in which the indoor link applies."""
        return True


class ChannelSettings(Settings):
    fading: FadingChoice = named("block")
    carrier_hz: Frequency = 2e9
    uplink_carrier_hz: Frequency | None = None
    speed_mps: float = Field(default=13.34, ge=0, le=1e4)
    coherence_slots: Slots | None = None
    noise_figure_db: NoiseFigure | None = None
    reference_loss_db: Annotated[float, Field(ge=-100, le=300)] | None = None
    faded_interferers: Count | Literal["all"] | None = None
    shadowing_distance_m: Annotated[float, Field(ge=0.01, le=1e6)] | None = None

    @model_validator(mode="after")
    def _blocks_have_a_length(self) -> Self:
        if self.coherence_slots and self.fading.is_continuous:
            reason = (
                'applies only to fades that are held, as with channel.fading = "block"; '
                f'"{self.fading}" follows channel.speed_mps'
            )
            raise refusal("coherence_slots", self.coherence_slots, reason)
        return self
