"""The scenario: every input of a simulation, frozen and validated."""

import html
import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import PydanticSerializationError

from ...channels.core.errors import InputError, suggest
from ...channels.core.validation import explain, first_fault, refusal
from ...channels.links import DOWNLINK, MACRO, UPLINK
from . import editing
from .choice import Choice
from .classes import UserClass, check_name
from .fields import ByName, Settings
from .link import LinkSettings
from .places import ChannelSettings, LayoutSettings
from .rates import Rates
from .sections import Femto, Macro, Record, Run, SmallCells, Spectrum


class Tiers(tuple[Macro | Femto, ...]):
    """Each tier's settings, by a station's tier number."""

    macro = property(lambda self: self[0])
    femto = property(lambda self: self[1])


class CarrierSettings(NamedTuple):
    """The carrier of a tier. Number 0 is the main one, which the macrocells are on."""

    number: int
    carrier_hz: float
    subchannels: int
    subchannel_hz: float


class Scenario(Settings):
    """A network and how to simulate it, as in `Scenario(macro={"scheduler": "rr"})`.

    Every key is optional. Bad input raises `InputError`.
    """

    run: Run = Field(default_factory=Run)
    spectrum: Spectrum = Field(default_factory=Spectrum)
    layout: LayoutSettings = Field(default_factory=LayoutSettings)
    macro: Macro = Field(default_factory=Macro)
    femto: Femto = Field(default_factory=Femto)
    channel: ChannelSettings = Field(default_factory=ChannelSettings)
    rates: Rates = Field(default_factory=Rates)
    link: LinkSettings = Field(default_factory=LinkSettings)
    record: Record = Field(default_factory=Record)
    small_cells: dict[str, SmallCells] = Field(default_factory=dict)
    user_classes: dict[str, UserClass] = Field(default_factory=dict)

    _stored_if_set: ClassVar = ("small_cells", "user_classes")

    def __init__(self, /, **sections: Any) -> None:
        try:
            super().__init__(**sections)
        except ValidationError as error:
            raise InputError(explain(*first_fault(Scenario, error))) from None

    def replace(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, as in `{"macro.scheduler.window": 100}`."""
        return Scenario(**editing.override(editing.given_keys(self), values))

    def to_dict(self) -> dict[str, Any]:
        """Every key that has a value, as a scenario file holds it."""
        # Written out, the channel's default speed would replace the moving users' own.
        is_unset = self.layout.moves and "speed_mps" not in self.channel.model_fields_set
        left_out = {"channel": {"speed_mps"}} if is_unset else None
        try:
            return self.model_dump(mode="json", exclude_none=True, exclude=left_out)
        except PydanticSerializationError as error:
            raise InputError(
                "a strategy's options can be stored only if they are numbers, text, true or false, "
                f"or lists and tables of those ({error})"
            ) from None

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><td>{html.escape(key)}</td><td>{html.escape(str(value)[:200])}</td></tr>"
            for key, value in editing.dotted(editing.given_keys(self))
        )
        caption = "Scenario: the keys that are set" if rows else "Scenario: the paper's network"
        return f'<table class="mathjax_ignore"><caption>{caption}</caption>{rows}</table>'

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        moves = any(c.mobility and c.mobility.name != "still" for c in self.user_classes.values())
        vars(self).update(
            layout=self.layout.within(UPLINK in self.directions, moves),
            small_cells=ByName({n: tier.under(self.macro) for n, tier in self.small_cells.items()}),
            user_classes=ByName(self.user_classes),
        )
        self._check_classes_and_names()
        self._check_densities()
        self._check_carriers()
        self._check_clusters()
        layout = self.layout
        if layout.kind == "hexagonal" and layout.min_distance_m >= self.macro.radius_m:
            reason = (
                f"must be less than the cell's radius, macro.radius_m = {self.macro.radius_m:g}"
            )
            raise refusal("layout.min_distance_m", layout.min_distance_m, reason)
        return self

    def _check_classes_and_names(self) -> None:
        names = [*self.small_cells, *self.user_classes]
        for at, name in enumerate(names):
            section = "small_cells" if at < len(self.small_cells) else "user_classes"
            check_name(section, name, names[:at] + names[at + 1 :])
        shares = {name: own.share for name, own in self.user_classes.items()}
        if sum(shares.values()) > 1 + 1e-9:
            raise refusal("user_classes", shares, "the shares must add up to at most 1")

    def _check_densities(self) -> None:
        layout, room = self.layout, self.layout.users_per_cell
        is_poisson = [layout.kind == "poisson"]
        for number, tier in self.small_tiers.items():
            key, name = self.tier_keys[number], self.tier_names[number]
            if layout.has_cells and tier.per_km2:
                reason = (
                    f'applies only with layout.kind = "sites" or "hall"; here set {key}.per_cell'
                )
                raise refusal(f"{key}.per_km2", tier.per_km2, reason)
            own = tier.per_cell * tier.users * (layout.has_cells and self.macro.users is None)
            if own > room + layout.users_per_cell * 1e-12:
                rest = "" if room == layout.users_per_cell else f"the {room:g} that are left of "
                raise refusal(
                    f"{key}.per_cell",
                    tier.per_cell,
                    f"with {key}.users = {tier.users} that is {own:g} {name} users in a cell, more "
                    f"than {rest}layout.users_per_cell = {layout.users_per_cell}. Allowed: at "
                    f"most {room / tier.users:g}, or set macro.users",
                )
            room -= own
            is_poisson.append(bool(tier.per_cell if layout.has_cells else tier.per_km2))
        for number, tier in enumerate(self.tiers):
            key, name = self.tier_keys[number], self.tier_names[number]
            if (
                is_poisson[number]
                and tier.pathloss.name == "power-law"
                and tier.pathloss_exponent <= 2
            ):
                reason = f"must be > 2 with Poisson {name}cells, or their interference has no bound"
                raise refusal(f"{key}.pathloss_exponent", tier.pathloss_exponent, reason)

    def _check_clusters(self) -> None:
        centres = ("random", "macrocells", "femtocells", *self.small_cells)
        parts = {"layout": self.layout} | {
            self.tier_keys[t]: s for t, s in self.small_tiers.items()
        }
        for key, part in parts.items():
            around = (
                part.placement.options["around"] if part.placement.name == "clustered" else "random"
            )
            if around not in centres:
                raise refusal(
                    f"{key}.placement.around", around, f"unknown. {suggest(around, centres)}"
                )
            if key != "layout" and around not in centres[:2]:
                raise refusal(f"{key}.placement.around", around, "applies only to layout.placement")

    def _check_carriers(self) -> None:
        carriers, keys = self.carriers, self.tier_keys
        for tier, own in enumerate(carriers):
            first = [carrier.number for carrier in carriers].index(own.number)
            for name in ("subchannels", "subchannel_hz"):
                if (value := getattr(own, name)) != (usual := getattr(carriers[first], name)):
                    reason = (
                        f"the tier shares the carrier of {keys[first]}, where that is {usual:g}. "
                        f"Give it a carrier of its own with {keys[tier]}.carrier_hz"
                    )
                    raise refusal(f"{keys[tier]}.{name}", value, reason)

    @property
    def tiers(self) -> Tiers:
        """The settings of the macrocells, the femtocells and then each of `small_cells`."""
        return Tiers((self.macro, self.femto, *self.small_cells.values()))

    @property
    def small_tiers(self) -> dict[int, Femto]:
        """The settings of all tiers but the macrocells, by their numbers."""
        return dict(enumerate((self.femto, *self.small_cells.values()), 1))

    @property
    def tier_names(self) -> tuple[str, ...]:
        """The names that the tiers have in tables and metrics."""
        return ("macro", "femto", *self.small_cells)

    @property
    def tier_keys(self) -> tuple[str, ...]:
        """The dotted key of each tier's section, such as "small_cells.pico"."""
        return ("macro", "femto", *(f"small_cells.{name}" for name in self.small_cells))

    @property
    def carriers(self) -> tuple[CarrierSettings, ...]:
        """Each tier's carrier. Tiers with the same frequency share one."""
        main_hz, spectrum = self.channel.carrier_hz, self.spectrum
        numbers = {main_hz: 0}
        carriers = [CarrierSettings(0, main_hz, spectrum.subchannels, spectrum.subchannel_hz)]
        for tier in self.small_tiers.values():
            hz = tier.carrier_hz or main_hz
            grid = (
                tier.subchannels or spectrum.subchannels,
                tier.subchannel_hz or spectrum.subchannel_hz,
            )
            carriers.append(CarrierSettings(numbers.setdefault(hz, len(numbers)), hz, *grid))
        return tuple(carriers)

    def band_of(self, tier: int) -> int:
        """A number that is equal for tiers that interfere. The macrocells' band is 0."""
        if tier == MACRO:
            return 0
        if self.small_tiers[tier].carrier_hz and (carrier := self.carriers[tier].number):
            return 1 + carrier
        return int(self.spectrum.mode == "split")

    @property
    def directions(self) -> tuple[int, ...]:
        """Those that are simulated, of DOWNLINK and UPLINK."""
        one_way = {"downlink": (DOWNLINK,), "uplink": (UPLINK,)}
        return one_way.get(self.spectrum.duplex, (DOWNLINK, UPLINK))

    @property
    def _home_users(self) -> float:
        return sum(t.per_cell * t.users for t in self.small_tiers.values()) * self.layout.has_cells

    @property
    def macro_users_per_cell(self) -> float:
        """U_c: `macro.users`, or else U − N_f·U_f. A drop rounds a fraction at random."""
        if self.macro.users is not None:
            return self.macro.users
        return max(0.0, self.layout.users_per_cell - self._home_users)

    @property
    def cell_area_m2(self) -> float:
        """|H|, the area of one hexagon."""
        return 1.5 * math.sqrt(3) * self.macro.radius_m**2

    @property
    def slot_s(self) -> float:
        """The length of a slot: `run.slot_s`, or else one OFDM symbol."""
        return self.run.slot_s or 1 / self.spectrum.subchannel_hz


def from_stored(stored: Mapping[str, Any]) -> Scenario:
    """The scenario that `to_dict` wrote, read without looking any strategy up."""
    return Scenario(**editing.with_stored_choices(stored))


def choices(part: Any) -> Iterator[Choice]:
    """Every strategy that a scenario, or a part of one, names."""
    if isinstance(part, Choice):
        yield part
    elif isinstance(part, Settings):
        yield from choices(tuple(value for key, value in part if part._is_stored(key)))
    elif isinstance(part, tuple | ByName):
        for item in part if isinstance(part, tuple) else part.values():
            yield from choices(item)


def macro_subchannels(macro_share: float, subchannels: int) -> int:
    """F_c = floor(ρF), safe against products such as 0.29 × 100 that fall just short."""
    return math.floor(macro_share * subchannels + 1e-9)
