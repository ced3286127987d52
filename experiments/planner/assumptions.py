"""Where a scenario lies outside what the planner assumes."""

from ...channels.links import UPLINK
from ...des.scenario.model import Scenario
from .scope import unknown_keys
from .tiers import CHANNEL_BLIND


def caveats(scenario: Scenario, femtocells: float) -> list[str]:
    """A sentence for each assumption that the scenario breaks."""
    femto, channel = scenario.femto, scenario.channel

    def other_than(kind: str, *assumed: str) -> bool:
        return any(c.name not in assumed for c in femto.choices_of(kind))

    kind, unknown = (
        scenario.layout.kind,
        [key for key in unknown_keys(scenario) if not key.startswith(("link.", "small_cells."))],
    )
    further = scenario.tier_keys[2:]
    layout = "the listed stations" if kind == "sites" else f'layout.kind = "{kind}"'
    general = {
        f"The plan is for hexagonal cells with {femtocells:g} femtocells each, not for "
        f"{layout}.": kind != "hexagonal",
        f"The plan is for two tiers, macro and femto, and leaves out {', '.join(further)}.":
            bool(further),
        "The plan is for the downlink with all of the time, and leaves out the uplink of "
        f'spectrum.duplex = "{scenario.spectrum.duplex}".': UPLINK in scenario.directions,
        "The plan is for one carrier, but femto.carrier_hz gives the femtocells their own.":
            bool(scenario.carriers[1].number),
        "The plan is for split spectrum, but the scenario shares it.":
            scenario.spectrum.mode == "shared",
        "The plan assumes full buffers, but the scenario has packet traffic.":
            scenario.macro.has_packets or femto.has_packets,
        "The plan leaves out the scenario's processes.": bool(scenario.run.processes),
        "The plan's formulas assume ideal feedback, but the scenario has link.feedback = "
        f'"{scenario.link.feedback}".': scenario.link.feedback != "ideal",
        f"The plan leaves out {', '.join(unknown)}, which its formulas do not cover.":
            bool(unknown),
    }  # fmt: skip
    of_femtocells = {
        "F-ALOHA": other_than("access", "f-aloha", "fixed", "full"),
        "round robin at the femtocells": other_than("scheduler", *CHANNEL_BLIND),
        "power-law path loss": {femto.pathloss.name, femto.indoor_pathloss.name} != {"power-law"},
        "Rayleigh fading": channel.fading == "none",
        "no thermal noise": channel.noise_figure_db is not None,
        "closed access": femto.admission == "open",
    }
    return [sentence for sentence, broken in general.items() if broken] + [
        f"The femtocell throughput assumes {assumption}, which the scenario does not have."
        for assumption, broken in of_femtocells.items()
        if broken and femtocells
    ]
