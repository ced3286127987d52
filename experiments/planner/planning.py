"""`plan`, and the shares that "optimal" stands for."""

import math
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Any

from ...channels.core.errors import InputError
from ...channels.theory import Method
from ...des.metrics import TIERS
from ...des.scenario.model import Scenario
from ..scenario_file import as_scenario
from . import tiers
from .answer import Plan
from .assumptions import caveats
from .split import Split


def plan(
    scenario: Scenario | str | PathLike[str] | None = None,
    *,
    method: Method = "exact",
    macro_target_bps: float = 1e5,
    femto_target_bps: float | None = None,
) -> Plan:
    """The best F-ALOHA share and split for a scenario, whatever shares it sets.

    It plans the downlink of two tiers, macro and femto. `Plan.notes` names what it leaves out.
    `method` is "exact" (quadrature) or "paper" (its approximations). Where the analysis does not
    give T_c, as under proportional fair, the scenario's own drops of the macrocell are simulated.
    The targets are per-user rates for the required spectrum. By default a femto user's is what it
    gets when a macro user gets its own.
    """
    if method not in ("exact", "paper"):
        raise InputError(f'method = {method!r}: must be "exact" or "paper"')
    for name, bps in (("macro", macro_target_bps), ("femto", femto_target_bps)):
        if bps is not None and not 0 < bps < math.inf:
            raise InputError(f"{name}_target_bps = {bps!r}: must be a finite number > 0")
    return _plan(as_scenario(scenario), method, None, (macro_target_bps, femto_target_bps))


def with_optimal_shares(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario with a number for each "optimal", and what to be told about them."""
    spectrum, share, femtocells = (
        scenario.spectrum,
        scenario.femto.access_share,
        _femtocells(scenario),
    )
    if "optimal" not in (spectrum.macro_share, share):
        return scenario, []
    if share == "optimal":
        share = tiers.best_access_share(scenario, femtocells, "exact") if femtocells else 1.0
    values, notes = {"femto.access_share": share}, caveats(scenario, femtocells)
    if spectrum.macro_share == "optimal":
        picked = 1.0 if scenario.femto.access.name == "full" else share
        planned = _plan(scenario, "exact", picked, (1.0, None))
        values["spectrum.macro_share"] = planned.macro_subchannels / spectrum.subchannels
        notes = list(planned.notes)
    return scenario.replace(values), notes


def _femtocells(scenario: Scenario) -> float:
    """N_f."""
    femto = scenario.femto
    return femto.per_km2 * scenario.cell_area_m2 / 1e6 if femto.per_km2 else femto.per_cell


def _plan(
    scenario: Scenario, method: Method, access: float | None, targets: tuple[float, float | None]
) -> Plan:
    """`access` fixes ρ_f."""
    split, access, femto_bps_hz = _problem(scenario, method, access)
    notes, total = caveats(scenario, split.femtocells), scenario.spectrum.subchannels
    has_macro, has_femto = scenario.macro_users_per_cell > 0, access is not None
    share, count, met, utilisation = float(has_macro), total * has_macro, True, None
    if has_macro and has_femto:
        share, count, met = _solve(split, total)
        utilisation = _utilisation(scenario, split, method)
        notes += [] if met else [_too_few_subchannels(split, total, count)]
    simulated = split.macro_bps_hz if isinstance(split.macro_bps_hz, tiers.SimulatedMacro) else None
    macro, femto = split.per_user(share)
    usual_ratio = femto / macro if has_macro else (1 - split.qos) / split.qos
    targets = (targets[0], targets[1] or targets[0] * usual_ratio)
    hz, area_m2 = total * scenario.spectrum.subchannel_hz, scenario.cell_area_m2

    def by_tier(name: str, values: Iterable[Any]) -> dict[str, Any]:
        present = zip(TIERS, (has_macro, has_femto), values, strict=True)
        return {name.format(tier): float(value) if has else None for tier, has, value in present}

    return Plan(
        method=method,
        access_share=access,
        macro_share=share,
        **by_tier("{}_subchannel_bps_hz", (split.macro_throughput(share), femto_bps_hz)),
        macro_subchannel_ci95=simulated.ci95(share) if simulated else None,
        macro_ase_bps_hz_m2=float(split.macro_throughput(share)) / area_m2,
        femto_ase_bps_hz_m2=split.femtocells * split.femto_bps_hz / area_m2,
        ase_bps_hz_m2=float(split.per_cell(share)) / area_m2,
        **by_tier("{}_user_bps", (macro * hz, femto * hz)),
        utilisation=utilisation,
        **by_tier("{}_target_bps", targets),
        required_spectrum_hz=float(
            max(t / r for t, r in zip(targets, (macro, femto), strict=True) if r)
        ),
        qos=split.qos,
        macro_subchannels=count,
        femto_subchannels=total - count,
        accessed_subchannels=(access or 0.0) * (total - count),
        **by_tier("whole_{}_user_bps", (rate * hz for rate in split.per_user(count / total))),
        qos_met=met,
        notes=tuple(notes),
    )


def _problem(
    scenario: Scenario, method: Method, access: float | None
) -> tuple[Split, float | None, float]:
    """The problem to solve, ρ_f, and T_f. A tier with no users has no throughput, and no ρ_f."""
    femtocells, macro_users, femto_users = (
        _femtocells(scenario),
        scenario.macro_users_per_cell,
        scenario.femto.users,
    )
    if not (macro_users or femtocells * femto_users):
        raise InputError("there is nothing to plan: neither tier has users")
    macro, femto_bps_hz = 0.0, 0.0
    if macro_users:
        analytic = tiers.macro_theory_applies(scenario)
        macro = (
            tiers.macro_throughput(scenario, method) if analytic else tiers.SimulatedMacro(scenario)
        )
    if femtocells * femto_users:
        access = access or tiers.best_access_share(scenario, femtocells, method)
        femto_bps_hz = float(tiers.femto_throughput(scenario, access * femtocells, method))
    else:
        access = None
    per_femtocell = (access or 0.0) * femto_bps_hz
    split = Split(
        macro, macro_users or 1, per_femtocell, femto_users or 1, femtocells, scenario.spectrum.qos
    )
    for tier, users, bps_hz in zip(TIERS, (macro_users, access), split.per_user(0.5), strict=True):
        if users and not bps_hz > 0:
            raise InputError(f"there is no plan: the {tier} users get no throughput on any share")
    return split, access, femto_bps_hz


def _solve(split: Split, total: int) -> tuple[float, int, bool]:
    """ρ, F_c, and whether F_c meets η. A simulated T_c is refined until it is known around both."""
    macro = split.macro_bps_hz
    while True:
        share, (count, met) = split.best_share(), split.best_count(total)
        nearby = (count - 1, count, count + 1, share * total, share * total + 1)
        if not (isinstance(macro, tiers.SimulatedMacro) and macro.refine(nearby)):
            return share, count, met


def _utilisation(scenario: Scenario, split: Split, method: Method) -> str:
    """Compare a femtocell's throughput with that among slightly fewer femtocells."""
    fewer = split.femtocells * 0.999
    freed = (split.femtocells - fewer) * split.femto_users * (scenario.macro.users is None)

    def throughput(femtocells: float, macro_users: float) -> float:
        access = tiers.best_access_share(scenario, femtocells, method)
        bps_hz = access * tiers.femto_throughput(scenario, access * femtocells, method)
        other = replace(split, femtocells=femtocells, macro_users=macro_users, femto_bps_hz=bps_hz)
        return (1 - other.best_share()) * bps_hz

    falls = throughput(split.femtocells, split.macro_users) < throughput(
        fewer, split.macro_users + freed
    )
    return "fully utilised" if falls else "sub-utilised"


def _too_few_subchannels(split: Split, total: int, count: int) -> str:
    enough = split.fewest_subchannels(total)
    return (
        f"F = {total} is too small to meet η = {split.qos:g} in whole subchannels: the nearest, "
        f"{count} macro, gives {split.achieved_qos(count / total):.3g}. "
        + (f"F = {enough} would meet it." if enough and split.qos < 0.5 else "Lower η, or raise F.")
    )
