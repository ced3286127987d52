"""The scenario: every input of a simulation, frozen and validated."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import PydanticSerializationError

from ...channels.core.errors import InputError
from ...channels.core.validation import explain, first_fault, refusal
from . import editing
from .choice import Choice
from .fields import Section
from .link import Link
from .places import Channel, Layout
from .rates import Rates
from .sections import Femto, Macro, Record, Run, Spectrum


class Tiers(NamedTuple):
    """The settings of the two tiers, by name or by a station's tier number."""

    macro: Macro
    femto: Femto


class Scenario(Section):
    """A network and how to simulate it, as in `Scenario(macro={"scheduler": "rr"})`.

    Every key is optional. Bad input raises `InputError`.
    """

    run: Run = Field(default_factory=Run)
    spectrum: Spectrum = Field(default_factory=Spectrum)
    layout: Layout = Field(default_factory=Layout)
    macro: Macro = Field(default_factory=Macro)
    femto: Femto = Field(default_factory=Femto)
    channel: Channel = Field(default_factory=Channel)
    rates: Rates = Field(default_factory=Rates)
    link: Link = Field(default_factory=Link)
    record: Record = Field(default_factory=Record)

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

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        femto, layout = self.femto, self.layout
        if self.macro.users is None and self._femto_users > layout.users_per_cell * (1 + 1e-12):
            raise refusal(
                "femto.per_cell",
                femto.per_cell,
                f"with femto.users = {femto.users} that is {self._femto_users:g} femto users in a "
                f"cell, more than layout.users_per_cell = {layout.users_per_cell}. Allowed: at "
                f"most {layout.users_per_cell / femto.users:g}, or set macro.users",
            )
        if layout.has_cells and femto.per_km2:
            reason = 'applies only with layout.kind = "sites" or "hall"; here set femto.per_cell'
            raise refusal("femto.per_km2", femto.per_km2, reason)
        dropped = femto.per_cell if layout.has_cells else femto.per_km2
        poisson = (layout.kind == "poisson", dropped)
        for name, tier, is_poisson in zip(Tiers._fields, self.tiers, poisson, strict=True):
            if is_poisson and tier.pathloss.name == "power-law" and tier.pathloss_exponent <= 2:
                reason = f"must be > 2 with Poisson {name}cells, or their interference has no bound"
                raise refusal(f"{name}.pathloss_exponent", tier.pathloss_exponent, reason)
        if layout.kind == "hexagonal" and layout.min_distance_m >= self.macro.radius_m:
            reason = (
                f"must be less than the cell's radius, macro.radius_m = {self.macro.radius_m:g}"
            )
            raise refusal("layout.min_distance_m", layout.min_distance_m, reason)
        if self.channel.fading == "jakes" and self.channel.coherence_slots:
            reason = 'applies only with channel.fading = "block"; "jakes" follows channel.speed_mps'
            raise refusal("channel.coherence_slots", self.channel.coherence_slots, reason)
        return self

    @property
    def tiers(self) -> Tiers:
        """Both tiers' settings."""
        return Tiers(self.macro, self.femto)

    @property
    def _femto_users(self) -> float:
        return self.femto.per_cell * self.femto.users if self.layout.has_cells else 0.0

    @property
    def macro_users_per_cell(self) -> float:
        """U_c: `macro.users`, or else U − N_f·U_f. A drop rounds a fraction at random."""
        if self.macro.users is not None:
            return self.macro.users
        return max(0.0, self.layout.users_per_cell - self._femto_users)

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
    elif isinstance(part, Section | tuple):
        for item in part if isinstance(part, tuple) else dict(part).values():
            yield from choices(item)


def macro_subchannels(macro_share: float, subchannels: int) -> int:
    """F_c = floor(ρF), safe against products such as 0.29 × 100 that fall just short."""
    return math.floor(macro_share * subchannels + 1e-9)
