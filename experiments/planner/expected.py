"""The exact coverage of a scenario, and its tiers' shares of the users, where the theory has it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...channels import theory
from ...channels.core.errors import InputError, suggest
from ...channels.links import MACRO
from ...des.deployment.hexagonal import reach
from ...des.metrics import TIERS
from ...des.scenario.model import Scenario
from .scope import unknown_keys
from .tiers import femto_link


def expected_coverage(
    scenario: Scenario, tier: str, thresholds_db: ArrayLike
) -> NDArray[np.float64] | None:
    """Pr(SINR > T) for a tier's users on a picked subchannel. None unless a formula is exact."""
    if tier not in TIERS:
        raise InputError(f"tier = {tier!r}: unknown. {suggest(str(tier), TIERS)}")
    channel, femto = scenario.channel, scenario.femto
    if (
        unknown_keys(scenario)
        or scenario.run.processes
        or not scenario.layout.has_cells
        or channel.fading == "none"
        or channel.noise_figure_db is not None
    ):
        return None
    if femto.per_cell and femto.admission == "open":
        curve = _open_tiers(scenario, tier, thresholds_db)
    elif scenario.spectrum.mode == "shared" and femto.per_cell:
        curve = None
    else:
        curve = (_macro_alone if tier == "macro" else _femto_alone)(scenario, thresholds_db)
    return None if curve is None else np.asarray(curve)


def expected_user_share(scenario: Scenario, tier: str) -> float | None:
    """The share of users that joins a tier, where `expected_coverage` is that of Poisson tiers."""
    if not (tiers := _poisson_tiers(scenario)) or expected_coverage(scenario, tier, 0) is None:
        return None
    return float(theory.poisson_tier_shares(**tiers)[TIERS.index(tier)])


def _load(tier: Any) -> float | None:
    """The share of subchannels that each station uses, if it does so blindly, under a power law."""
    if tier.groups or tier.traffic.name != "full-buffer" or tier.pathloss.name != "power-law":
        return None
    if tier.access.name in ("f-aloha", "fixed") and tier.access_share != "optimal":
        return tier.access_share
    return 1.0 if tier.access.name == "full" else None


def _macro_alone(scenario: Scenario, sir_db: ArrayLike) -> Any:
    macro, load = scenario.macro, _load(scenario.macro)
    link: Any = {"pathloss_exponent": macro.pathloss_exponent, "shadowing_db": macro.shadowing_db}
    if load and scenario.layout.kind == "poisson":
        return theory.poisson_coverage(sir_db, access_share=load, **link)
    if load == 1 and scenario.layout.kind == "hexagonal":
        return theory.macro_coverage(sir_db, rings=reach(scenario, MACRO), **link)
    return None


def _femto_alone(scenario: Scenario, sir_db: ArrayLike) -> Any:
    femto, load = scenario.femto, _load(scenario.femto)
    if not (load and femto.per_cell and femto.users and femto.indoor_pathloss.name == "power-law"):
        return None
    density = load * femto.per_cell / scenario.cell_area_m2
    return theory.femto_coverage(sir_db, density, **femto_link(scenario))


def _open_tiers(scenario: Scenario, tier: str, sir_db: ArrayLike) -> Any:
    loads: Any = list(map(_load, scenario.tiers))
    if not ((tiers := _poisson_tiers(scenario)) and all(loads)):
        return None
    mode, number = scenario.spectrum.mode, TIERS.index(tier)
    return theory.poisson_coverage(sir_db, **tiers, access_share=loads, mode=mode, tier=number)


def _poisson_tiers(scenario: Scenario) -> dict[str, Any] | None:
    """Open femtocells with no users of their own are a second Poisson tier, behind one wall."""
    macro, femto = scenario.tiers
    is_tier = femto.per_cell and femto.admission == "open" and not femto.users
    alike = macro.pathloss_exponent == femto.pathloss_exponent
    if not (scenario.layout.kind == "poisson" and is_tier and alike):
        return None
    return {
        "density_per_m2": np.array([1, femto.per_cell]) / scenario.cell_area_m2,
        "power_dbm": [macro.power_dbm, femto.power_dbm - femto.wall_loss_db],
        "bias_db": [0, femto.bias_db],
        "pathloss_exponent": macro.pathloss_exponent,
        "shadowing_db": [macro.shadowing_db, femto.shadowing_db],
    }
