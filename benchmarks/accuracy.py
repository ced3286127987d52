"""The approximations in docs/validation.md, and the access strategies in docs/policies.md."""

from typing import Any

import numpy as np

from twotier.agents import Agent
from twotier.channels import theory
from twotier.experiments import Scenario, preset, sweep
from twotier.experiments.units import quantity

FEMTO = Scenario(
    run={"drops": 20, "slots": 100}, macro={"users": 0}, channel={"coherence_slots": 1}
)


def ratios(scenario: Scenario, key: str, values: list[Any], metric: str) -> str:
    rows = sweep(scenario, {key: values}, workers=2).compare().query(f"metric == '{metric}'")
    pairs = zip(rows[key], rows["ratio"], rows["ratio_ci95"], strict=True)
    return "; ".join(f"{label}: {quantity(ratio, '', ci95)}" for label, ratio, ci95 in pairs)


def far_field_bias(transmitting: float, cells: int) -> float:
    """The error in T_f under low attenuation from taking the field beyond a disc at its mean."""
    nepers, (nodes, weights) = np.log(10) / 10, np.polynomial.hermite_e.hermegauss(60)
    weights, density, delta = weights / weights.sum(), transmitting / FEMTO.cell_area_m2, 2 / 3.5
    radius = np.geomspace((cells * FEMTO.cell_area_m2 / np.pi) ** 0.5, 1e8, 2000)
    gain, total = np.exp(12 * nepers * nodes)[:, None] * radius**-3.5, 0.0
    for level in range(1, 9):
        needed = 10**0.3 * (2**level - 1) * 40**3 * 10**-0.4 / np.exp(4 * nepers * nodes)
        harm = needed[:, None, None] * gain
        excess = 2 * np.pi * np.trapezoid(weights @ (harm - harm / (1 + harm)) * radius, radius)
        exact = np.pi / np.sinc(delta) * np.exp((12 * nepers * delta) ** 2 / 2) * needed**delta
        total += weights @ np.exp(-density * (exact + excess))
    return float(total / theory.femto_throughput(density) - 1)


class RandomPattern(Agent):
    """Half of a station's neighbours then send in the other direction."""

    def run(self, station: Any) -> Any:
        station.tdd_pattern = "DU" if station.rng.random() < 0.5 else "UD"
        yield station.env.timeout(0)


def link_table_errors() -> None:
    """The default faded links over all of them: in the uplink, with cross links and with beams."""
    short = {"run.drops": 4, "run.slots": 100, "run.warmup_slots": 0, "channel.coherence_slots": 1}
    paper = Scenario(layout={"users_per_cell": 60}, femto={"per_cell": 15})
    fdd, crossed = {"spectrum.duplex": "fdd"}, {"spectrum.duplex": "tdd"}
    crossed |= {"macro.agent": RandomPattern}
    both_crossed = crossed | {"femto.agent": RandomPattern}
    cases = {
        "Two tiers, uplink": paper.replace(fdd),
        "The same on a shared band": paper.replace(fdd | {"spectrum.mode": "shared"}),
        "Two tiers, cross links": paper.replace(both_crossed),
        "UMa, uplink": preset("3gpp-uma").replace(fdd),
        "The same under pf": preset("3gpp-uma").replace(fdd | {"macro.uplink.scheduler": "pf"}),
        "UMa, cross links": preset("3gpp-uma").replace(crossed),
        "28 GHz panels": preset("mmwave").replace(fdd),
        "28 GHz panels, cross links": preset("mmwave").replace(crossed),
        "Two tiers, flat-top beams": paper.replace(
            fdd | {"macro.antenna": "flat-top", "femto.antenna": "flat-top"}
        ),
    }
    for name, scenario in cases.items():
        rows = sweep(
            scenario.replace(short), {"channel.faded_interferers": ["all", None]}
        ).compare()
        rows = rows[rows["metric"].str.fullmatch("(macro|femto)(_uplink)?_user_bps")].dropna()
        errors = zip(rows["metric"], rows["ratio"] - 1, rows["ratio_ci95"], strict=True)
        print(f"  {name}:", "; ".join(f"{m} {error:+.2%} ± {ci:.2%}" for m, error, ci in errors))


if __name__ == "__main__":
    print("The error in throughput from fading only the default links:")
    link_table_errors()
    print("Femto throughput over that with every link faded:")
    for share in (1, 0.3, 0.13, 0.05):
        scenario = FEMTO.replace({"femto.access_share": share})
        print(
            f"  {share}:",
            ratios(scenario, "channel.faded_interferers", ["all", None, 16], "femto_user_bps"),
        )
    print("The far field's bias, with 19 and with 61 cells:")
    for transmitting in (50, 13, 5, 1):
        print(f"  {transmitting}:", *(f"{far_field_bias(transmitting, n):.2%}" for n in (19, 61)))
    print("Femto throughput over that of the best F-ALOHA:")
    crowded = Scenario(
        run={"drops": 6, "warmup_slots": "auto"},
        layout={"users_in": "all"},
        macro={"users": 0},
        femto={"per_cell": 100, "access_share": 0.1303},
    )
    print(
        " ",
        ratios(
            crowded, "femto.access", ["f-aloha", "fixed", "sensing", "learning"], "femto_user_bps"
        ),
    )
