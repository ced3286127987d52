"""The paper's quantities by each method, as tidy tables with `method`, `value` and `ci95`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...channels import theory
from ...des.scenario.model import Scenario
from ..planner import tiers
from ..planner.split import Split
from ..results.statistics import Estimate
from .simulations import (
    ACCESS_SHARES,
    ATTENUATIONS,
    DENSITIES,
    EXPONENTS,
    MACRO_USERS,
    PLANNED_DENSITIES,
    Simulations,
)

METHODS: tuple[theory.Method, ...] = ("paper", "exact")
SIMULATED = "simulated"
QOS = (0.5, 0.01)
TARGET_BPS = 1e5
TABLE_I = Scenario()
_MACRO, _FEMTO = "macro_subchannel_bps_hz", "femto_subchannel_bps_hz"

PLANNED: dict[str, Callable[[Split, float], float]] = {
    "macro_share": lambda split, share: share,
    "ase_bps_hz_m2": lambda split, share: split.per_cell(share) / TABLE_I.cell_area_m2,
    "femtocell_bps_hz": lambda split, share: (1 - share) * split.femto_bps_hz,
    "required_spectrum_hz": lambda split, share: TARGET_BPS / split.per_user(share)[0],
}


def macro_by_exponent(runs: Simulations) -> pd.DataFrame:
    """T_c under round robin against α_c."""
    rows = [
        _row(
            method,
            theory.macro_throughput(pathloss_exponent=exponent, method=method),
            exponent=exponent,
        )
        for method in METHODS
        for exponent in np.linspace(3, 5, 9)
    ]
    for point, exponent in enumerate(EXPONENTS):
        rows.append(_row(SIMULATED, runs.by_exponent.estimate(_MACRO, point), exponent=exponent))
    return pd.DataFrame(rows)


def macro_by_users(runs: Simulations) -> pd.DataFrame:
    """T_c against U_c. Only round robin has a theory."""
    rows = [
        _row(method, theory.macro_throughput(method=method), scheduler="rr", macro_users=users)
        for method in METHODS
        for users in MACRO_USERS
    ]
    rows += [
        _row(SIMULATED, _scheduled(runs, scheduler, users), scheduler=scheduler, macro_users=users)
        for scheduler in ("rr", "pf")
        for users in MACRO_USERS
    ]
    return pd.DataFrame(rows)


def femto_by_access(runs: Simulations) -> pd.DataFrame:
    """T_f against ρ_f."""
    rows, shares = [], np.arange(1, 101) / 100
    for attenuation in ATTENUATIONS:
        for femtocells in DENSITIES:
            case = {"attenuation": attenuation, "femtocells": femtocells}
            for method in METHODS:
                values = tiers.femto_throughput(_scenario(attenuation), shares * femtocells, method)
                rows += [
                    _row(method, v, **case, access_share=s)
                    for s, v in zip(shares, values, strict=True)
                ]
            for share in ACCESS_SHARES:
                point = {"femto.per_cell": femtocells, "femto.access_share": share}
                found = runs.by_access[attenuation].estimate(_FEMTO, point)
                rows.append(_row(SIMULATED, found, **case, access_share=share))
    return pd.DataFrame(rows)


def femto_at_best_access(runs: Simulations) -> pd.DataFrame:
    """T_f against N_f, with the best ρ_f. The simulation uses the exact method's."""
    rows = []
    for attenuation, result in runs.at_best_access.items():
        for method in METHODS:
            for femtocells in sorted({*range(10, 143, 4), *DENSITIES, *PLANNED_DENSITIES}):
                share = tiers.best_access_share(_scenario(attenuation), femtocells, method)
                value = tiers.femto_throughput(_scenario(attenuation), share * femtocells, method)
                rows.append(
                    _row(
                        method,
                        value,
                        attenuation=attenuation,
                        femtocells=femtocells,
                        access_share=share,
                    )
                )
        for point, femtocells in enumerate(PLANNED_DENSITIES):
            share, found = (
                result.scenario_at(point).femto.access_share,
                result.estimate(_FEMTO, point),
            )
            rows.append(
                _row(
                    SIMULATED,
                    found,
                    attenuation=attenuation,
                    femtocells=femtocells,
                    access_share=share,
                )
            )
    return pd.DataFrame(rows)


def planned(
    runs: Simulations, at_best_access: pd.DataFrame, macro_method: theory.Method | None = None
) -> pd.DataFrame:
    """Each `quantity` of the plan against N_f, from each method's T_f and T_c.

    `macro_method` gives both analytic methods the same T_c.
    T_c under proportional fair is simulated for every method. Simulated T_c and T_f come from
    separate drops, so their effects on an interval add in quadrature.
    """
    return pd.DataFrame(
        row
        for femto in at_best_access.to_dict("records")
        for scheduler in ("rr", "pf")
        for row in _plans(runs, femto, scheduler, macro_method)
    )


def _plans(
    runs: Simulations, femto: dict[Any, Any], scheduler: str, macro_method: theory.Method | None
) -> Iterator[dict[str, Any]]:
    method, femtocells = femto["method"], femto["femtocells"]
    users = TABLE_I.layout.users_per_cell - femtocells * TABLE_I.femto.users
    if scheduler == "pf":
        known = [_scheduled(runs, "pf", count) for count in MACRO_USERS]
        macro = Estimate(
            *(np.interp(np.log(users), np.log(MACRO_USERS), v) for v in zip(*known, strict=True))
        )
    elif method == SIMULATED:
        macro = runs.by_exponent.estimate(_MACRO, {"macro.pathloss_exponent": 4})
    else:
        macro = Estimate(_round_robin(macro_method or method), np.nan)
    for qos in QOS:
        share = femto["access_share"]
        split = Split(
            macro.mean, users, share * femto["value"], TABLE_I.femto.users, femtocells, qos
        )
        nudged = (
            replace(split, macro_bps_hz=macro.mean + np.nan_to_num(macro.ci95)),
            replace(split, femto_bps_hz=share * (femto["value"] + np.nan_to_num(femto["ci95"]))),
        )
        case = {"attenuation": femto["attenuation"], "femtocells": femtocells, "qos": qos}
        for quantity, of in PLANNED.items():
            value, *moved = (of(one, one.best_share()) for one in (split, *nudged))
            found = Estimate(value, float(np.hypot(moved[0] - value, moved[1] - value)) or np.nan)
            yield _row(method, found, **case, scheduler=scheduler, quantity=quantity)


def _scheduled(runs: Simulations, scheduler: str, users: int) -> Estimate:
    return runs.by_users.estimate(_MACRO, {"macro.scheduler": scheduler, "macro.users": users})


@cache
def _round_robin(method: theory.Method) -> float:
    return tiers.macro_throughput(TABLE_I, method)


@cache
def _scenario(attenuation: str) -> Scenario:
    return Scenario(femto=ATTENUATIONS[attenuation])


def _row(method: str, found: Any, **case: Any) -> dict[str, Any]:
    value, ci95 = found if isinstance(found, Estimate) else (found, np.nan)
    return case | {"method": method, "value": float(value), "ci95": ci95}
