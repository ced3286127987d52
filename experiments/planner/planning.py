"""`plan`, and the shares that "optimal" stands for."""

import math
from dataclasses import replace
from os import PathLike

from ...channels.errors import InputError
from ...channels.theory import Method
from ...des.scenario.model import Scenario
from ..scenario_file import read_scenario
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
    scenario = scenario if isinstance(scenario, Scenario) else read_scenario(scenario)
    return _plan(scenario, method, None, (macro_target_bps, femto_target_bps))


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
    spectrum, femtocells, macro_users = (
        scenario.spectrum,
        _femtocells(scenario),
        scenario.macro_users_per_cell,
    )
    has_macro, has_femto = macro_users > 0, femtocells * scenario.femto.users > 0
    if not (has_macro or has_femto):
        raise InputError("there is nothing to plan: neither tier has users")
    macro_bps_hz = femto_bps_hz = 0.0
    if has_femto:
        access = access or tiers.best_access_share(scenario, femtocells, method)
        femto_bps_hz = float(tiers.femto_throughput(scenario, access * femtocells, method))
    simulated = None
    if has_macro and tiers.macro_theory_applies(scenario):
        macro_bps_hz = tiers.macro_throughput(scenario, method)
    elif has_macro:
        simulated = tiers.SimulatedMacro(scenario)
    picked = access if has_femto and access else 0.0
    split = Split(
        simulated or macro_bps_hz,
        macro_users or 1,
        picked * femto_bps_hz,
        scenario.femto.users or 1,
        femtocells,
        spectrum.qos,
    )
    for tier, has_users, bps_hz in zip(
        ("macro", "femto"),
        (has_macro, has_femto),
        (split.macro_throughput(0.5), femto_bps_hz),
        strict=True,
    ):
        if has_users and not bps_hz > 0:
            raise InputError(f"there is no plan: the {tier} users get no throughput on any share")
    notes, total = caveats(scenario, femtocells), spectrum.subchannels
    share, count, met, utilisation = float(has_macro), total * has_macro, True, None
    if has_macro and has_femto:
        while True:
            share, (count, met) = split.best_share(), split.best_count(total)
            nearby = (count - 1, count, count + 1, share * total, share * total + 1)
            if not (simulated and simulated.refine(nearby)):
                break
        utilisation = _utilisation(scenario, split, method)
        if not met:
            notes.append(_too_few_subchannels(split, total, count))
    hz, area_m2, ci95 = total * spectrum.subchannel_hz, scenario.cell_area_m2, None
    if simulated and math.isnan(ci95 := simulated.ci95(share)):
        ci95 = None
    macro, femto = map(float, split.per_user(share))
    whole_macro, whole_femto = map(float, split.per_user(count / total))
    macro_target, femto_target = targets
    femto_target = femto_target or macro_target * (
        femto / macro if has_macro else (1 - split.qos) / split.qos
    )
    needs_hz = [
        bps / bps_hz for bps, bps_hz in ((macro_target, macro), (femto_target, femto)) if bps_hz
    ]

    def of_macro(value: float) -> float | None:
        return float(value) if has_macro else None

    def of_femto(value: float) -> float | None:
        return value if has_femto else None

    return Plan(
        method=method,
        access_share=of_femto(picked),
        macro_share=share,
        macro_subchannel_bps_hz=of_macro(split.macro_throughput(share)),
        macro_subchannel_ci95=ci95,
        femto_subchannel_bps_hz=of_femto(femto_bps_hz),
        macro_ase_bps_hz_m2=float(split.macro_throughput(share)) / area_m2,
        femto_ase_bps_hz_m2=float(split.per_cell(0.0)) / area_m2,
        ase_bps_hz_m2=float(split.per_cell(share)) / area_m2,
        macro_user_bps=of_macro(macro * hz),
        femto_user_bps=of_femto(femto * hz),
        utilisation=utilisation,
        macro_target_bps=of_macro(macro_target),
        femto_target_bps=of_femto(femto_target),
        required_spectrum_hz=max(needs_hz),
        qos=split.qos,
        macro_subchannels=count,
        femto_subchannels=total - count,
        accessed_subchannels=picked * (total - count),
        whole_macro_user_bps=of_macro(whole_macro * hz),
        whole_femto_user_bps=of_femto(whole_femto * hz),
        qos_met=met,
        notes=tuple(notes),
    )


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
