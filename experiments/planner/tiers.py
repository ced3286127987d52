"""What each tier makes of a subchannel: from the analysis, or from the simulator."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ...channels import theory
from ...channels.links import MACRO
from ...des.deployment.hexagonal import reach
from ...des.drop import simulate
from ...des.limits import check_memory
from ...des.recording.recorder import concatenated
from ...des.scenario.model import Scenario
from ..results.statistics import Estimate, estimate
from .scope import macrocells_alone

CHANNEL_BLIND = ("rr", "random")


def femto_throughput(scenario: Scenario, transmitting: Any, method: theory.Method) -> Any:
    """T_f, where ρ_f·N_f = `transmitting` femtocells of a cell use each subchannel."""
    density, rates = transmitting / scenario.cell_area_m2, scenario.rates.for_theory()
    return theory.femto_throughput(density, **femto_link(scenario), **rates, method=method)


def femto_link(scenario: Scenario, tier: int = 1) -> dict[str, Any]:
    """The keywords of the femtocell formulas, which are named after the keys."""
    keys = ["radius_m", "wall_loss_db", "users_at", "pathloss_exponent", "shadowing_db"]
    keys += ["indoor_pathloss_exponent", "indoor_shadowing_db"]
    return {key: getattr(scenario.tiers[tier], key) for key in keys}


def best_access_share(scenario: Scenario, femtocells: float, method: theory.Method) -> float:
    """The ρ_f that maximises ρ_f·T_f: the best of a grid, refined between its neighbours."""

    def loss(share: Any) -> Any:
        return -share * femto_throughput(scenario, share * femtocells, method)

    grid = np.geomspace(1e-7, 1, 43)
    best = int(np.argmin(loss(grid)))
    bounds = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    found: Any = minimize_scalar(loss, bounds=bounds, options={"xatol": bounds[0] * 1e-6})
    return float(found.x) if found.fun < loss(1.0) else 1.0


def macro_theory_applies(scenario: Scenario) -> bool:
    """Whether the analysis gives this scenario's T_c."""
    macro, channel = scenario.macro, scenario.channel
    return (
        all(choice.name in CHANNEL_BLIND for choice in macro.choices_of("scheduler"))
        and all(choice.name == "full" for choice in macro.choices_of("access"))
        and macro.pathloss.name == "power-law"
        and channel.fading != "none"
        and channel.noise_figure_db is None
    )


def macro_throughput(scenario: Scenario, method: theory.Method) -> float:
    """T_c under round robin."""
    return float(
        theory.macro_throughput(
            pathloss_exponent=scenario.macro.pathloss_exponent,
            shadowing_db=scenario.macro.shadowing_db,
            rings=reach(macrocells_alone(scenario), MACRO),
            **scenario.rates.for_theory(),
            method=method,
        )
    )


class SimulatedMacro:
    """T_c as a function of ρ, simulated at some whole F_c and interpolated between them.

    The drops are the scenario's own, without its femtocells and with full buffers.
    """

    def __init__(self, scenario: Scenario) -> None:
        groups = range(len(scenario.macro.groups))
        self._scenario = macrocells_alone(scenario).replace(
            {
                "macro.traffic": "full-buffer",
                **{f"macro.groups.{group}.traffic": None for group in groups},
                "femto": {"per_cell": 0},
                "spectrum.mode": "split",
                "run.processes": (),
                "record": {"stations": False, "users": False},
            }
        )
        check_memory(self._scenario, None, 1)
        self._subchannels = scenario.spectrum.subchannels
        self._known: dict[int, Estimate] = {}
        self.refine(np.geomspace(1, self._subchannels, 4).round())

    def __call__(self, share: Any) -> Any:
        return self._interpolated(share, 0)

    def ci95(self, share: float) -> float | None:
        """None from a single drop."""
        return float(self._interpolated(share, 1)) if self._scenario.run.drops > 1 else None

    def refine(self, counts: Iterable[float]) -> bool:
        """Simulate at these F_c. False if there was nothing new among them."""
        new = {min(max(int(count), 1), self._subchannels) for count in counts} - self._known.keys()
        for count in new:
            scenario = self._scenario.replace({"spectrum.macro_share": count / self._subchannels})
            each = [simulate(scenario, drop, None) for drop in range(scenario.run.drops)]
            drops = concatenated(each)["drops"]
            # T_c is for each subchannel of the band, whether or not the station picks it.
            picked = drops["macro_accessed"].sum() / drops["macro_allotted"].sum()
            found = estimate(drops, "macro_subchannel_bps_hz") if picked else (0.0, 0.0)
            self._known[count] = Estimate(*(value * picked for value in found))
        return bool(new)

    def _interpolated(self, share: Any, part: int) -> Any:
        counts = sorted(self._known)
        values = [self._known[count][part] for count in counts]
        return np.interp(np.log(np.maximum(share * self._subchannels, 1)), np.log(counts), values)
