"""The keys that say where stations and users are, and what lies between them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...channels.core.validation import refusal
from .choice import Choice, as_choice
from .fields import Count, Exponent, Power, Radius, Section, Shadowing, Share, Slots, named
from .listfile import ListFile
from .moving import Moving

PathLossChoice = Annotated[Choice, *as_choice("pathloss")]
AntennaChoice = Annotated[Choice, *as_choice("antenna")]
PlacementChoice = Annotated[Choice, *as_choice("placement")]
Distance = Annotated[float, Field(ge=0, le=1e6)]

_ONLY_WITH = {"stations": "sites", "users": "sites", "guard_m": "sites", "hall": "hall"}


class Hall(Section):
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


class Layout(Moving):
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
        return self.has_cells and (self.users_in == "all" or self.joins_strongest)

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


class MacroPlaces(Section):
    radius_m: Radius = 288.0
    users: Count | None = None
    power_dbm: Power = 46.0
    pathloss: PathLossChoice = named("power-law")
    pathloss_exponent: Exponent = 4.0
    shadowing_db: Shadowing = 8.0
    height_m: Annotated[float, Field(ge=0, le=1e4)] | None = None
    sectors: Annotated[int, Field(ge=1, le=36)] | None = None
    antenna: AntennaChoice | None = None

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


class FemtoPlaces(Section):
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

    @model_validator(mode="after")
    def _clusters_have_centres(self) -> Self:
        if self.placement.name == "clustered" and self.placement.options["around"] == "femtocells":
            raise refusal("placement.around", "femtocells", "applies only to layout.placement")
        return self


class Channel(Section):
    fading: Literal["block", "jakes", "none"] = "block"
    carrier_hz: float = Field(default=2e9, ge=1e6, le=1e12)
    speed_mps: float = Field(default=13.34, ge=0, le=1e4)
    coherence_slots: Slots | None = None
    noise_figure_db: Annotated[float, Field(ge=0, le=200)] | None = None
    reference_loss_db: Annotated[float, Field(ge=-100, le=300)] | None = None
    faded_interferers: Count | Literal["all"] | None = None
    shadowing_distance_m: Annotated[float, Field(ge=0.01, le=1e6)] | None = None
