"""A plan, as numbers and in words."""

import html
from dataclasses import asdict, dataclass
from typing import Any

from ..units import quantity


@dataclass(frozen=True)
class Plan:
    """The best use of the spectrum. A figure is None where its tier has no users."""

    method: str
    access_share: float | None
    """ρ_f."""
    macro_share: float
    """ρ, as if the spectrum could be cut anywhere. The throughputs below are at this ρ."""
    macro_subchannel_bps_hz: float | None
    """T_c."""
    macro_subchannel_ci95: float | None
    """The half-width of T_c's interval, where T_c was simulated."""
    femto_subchannel_bps_hz: float | None
    """T_f, for each subchannel that a femtocell accesses."""
    macro_ase_bps_hz_m2: float
    femto_ase_bps_hz_m2: float
    """A tier's ASE is over its own subchannels."""
    ase_bps_hz_m2: float
    macro_user_bps: float | None
    femto_user_bps: float | None
    utilisation: str | None
    """"fully utilised" if one more femtocell lowers each one's throughput; else "sub-utilised"."""
    macro_target_bps: float | None
    femto_target_bps: float | None
    required_spectrum_hz: float
    """What gives both tiers' users their targets."""
    qos: float
    macro_subchannels: int
    femto_subchannels: int
    """The best whole counts, which `macro_share = "optimal"` uses."""
    accessed_subchannels: float
    """How many of those a femtocell picks in a slot, on average."""
    whole_macro_user_bps: float | None
    whole_femto_user_bps: float | None
    """The per-user throughputs with the whole counts."""
    qos_met: bool
    """Whether the whole counts meet η."""
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON."""
        return asdict(self) | {"notes": list(self.notes)}

    def __str__(self) -> str:
        return "\n".join(self._shares() + self._outcome() + [f"Note: {n}" for n in self.notes])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in str(self).splitlines() if line)

    def _shares(self) -> list[str]:
        lines = [
            f"Give the macrocells {self.macro_share:.1%} of the spectrum and the femtocells "
            f"{1 - self.macro_share:.1%} ({self.method} method, QoS η = {self.qos:g})."
        ]
        if self.access_share is not None:
            lines.append(
                f"Let each femtocell pick {self.access_share:.1%} of the femtocell subchannels."
            )
        rates = _users(self.whole_macro_user_bps, self.whole_femto_user_bps)
        picks = f", {self.accessed_subchannels:.1f} to a femtocell" if self.access_share else ""
        return [
            *lines,
            f"In whole subchannels: {self.macro_subchannels} macro and {self.femto_subchannels} "
            f"femto{picks}. That gives {rates}.",
            "",
        ]

    def _outcome(self) -> list[str]:
        lines = []
        if self.macro_subchannel_bps_hz is not None:
            ci95 = self.macro_subchannel_ci95
            spread = "" if ci95 is None else f" ± {ci95:.2g} (simulated)"
            lines.append(
                f"A macro subchannel carries {self.macro_subchannel_bps_hz:.4g} b/s/Hz{spread}."
            )
        if self.femto_subchannel_bps_hz is not None:
            lines.append(
                f"A picked femto subchannel carries {self.femto_subchannel_bps_hz:.4g} b/s/Hz."
            )
        lines += [
            f"Area spectral efficiency, b/s/Hz/m²: macro {self.macro_ase_bps_hz_m2:.4g}, femto "
            f"{self.femto_ase_bps_hz_m2:.4g}, network {self.ase_bps_hz_m2:.4g}.",
            f"The exact split gives {_users(self.macro_user_bps, self.femto_user_bps)}.",
            f"It takes {quantity(self.required_spectrum_hz, 'Hz')} to give "
            f"{_users(self.macro_target_bps, self.femto_target_bps)}.",
        ]
        if self.utilisation:
            effect = "lower" if self.utilisation == "fully utilised" else "raise"
            lines.append(
                f"The femtocell network is {self.utilisation}: more femtocells would {effect} "
                "the throughput of each."
            )
        return lines


def _users(macro_bps: float | None, femto_bps: float | None) -> str:
    rates = {"macro": macro_bps, "femto": femto_bps}
    return " and ".join(
        f"a {tier} user {quantity(bps, 'b/s')}" for tier, bps in rates.items() if bps is not None
    )
