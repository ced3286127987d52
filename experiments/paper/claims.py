"""Each number that the paper states, beside what twotier computes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..units import quantity
from .curves import SIMULATED
from .panels import Curves, as_ase

TOLERANCE, ROUGH_TOLERANCE = 0.1, 0.2
"""The paper's figures are read off its plots. The second is for those that it calls rough."""

Compute = Callable[[str, str], float]
"""A figure by method, and by "value" or "ci95". NaN where there is none."""


class Claim(NamedTuple):
    quantity: str
    words: str
    stated: float
    compute: Compute


def claims_table(curves: Curves, with_exact_macro: pd.DataFrame) -> pd.DataFrame:
    """`with_exact_macro` is `curves.planned` with the exact T_c in the paper's method too, so that
    its column shows the effect of the femtocell formula alone."""
    rows = []
    for claim in _claims(curves._replace(planned=with_exact_macro)):
        row: dict[str, Any] = {"quantity": claim.quantity, "paper_says": claim.words}
        for column, method in (
            ("paper_formula", "paper"),
            ("exact", "exact"),
            (SIMULATED, SIMULATED),
        ):
            row[column] = claim.compute(method, "value")
            row[f"{column}_ci95"] = claim.compute(method, "ci95")
        rows.append(row | {"verdict": _verdict(claim, row["paper_formula"], row["exact"])})
    return pd.DataFrame(rows)


def as_text(claims: pd.DataFrame) -> pd.DataFrame:
    """The table as people read it."""

    def shown(column: str) -> list[str]:
        pairs = zip(claims[column], claims[f"{column}_ci95"], strict=True)
        return [quantity(mean, "", ci95) for mean, ci95 in pairs]

    return pd.DataFrame(
        {
            "Quantity": claims["quantity"],
            "The paper says": claims["paper_says"],
            "Its femtocell formula": shown("paper_formula"),
            "Exact": shown("exact"),
            "Simulated": shown(SIMULATED),
            "Verdict": claims["verdict"],
        }
    )


def _verdict(claim: Claim, formula: float, exact: float) -> str:
    stated, tolerance = claim.stated, ROUGH_TOLERANCE if "roughly" in claim.words else TOLERANCE
    if math.isnan(stated):
        return "No claim"
    if abs(stated - exact) <= tolerance * abs(exact):
        return "Holds"
    if abs(stated - formula) <= tolerance * abs(formula):
        return "Does not hold: it is true of the paper's formula only"
    return "Does not hold"


def _cell(table: pd.DataFrame, scale: float = 1, **case: Any) -> Compute:
    def compute(method: str, column: str) -> float:
        wanted = pd.Series(case | {"method": method})
        rows = table[(table[wanted.index] == wanted).all(axis=1)]
        return float(rows[column].iloc[0]) * scale if len(rows) else math.nan

    return compute


def _derived(function: Callable[..., float], *parts: Compute) -> Compute:
    """A function of other figures, for the two analytic methods. It has an interval if they do."""

    def compute(method: str, column: str) -> float:
        if method == SIMULATED:
            return math.nan
        values = np.array([part(method, "value") for part in parts])
        if column == "value":
            return function(*values)
        nudges = np.diag(np.nan_to_num([part(method, "ci95") for part in parts]))
        return (
            math.hypot(*(function(*(values + n)) - function(*values) for n in nudges)) or math.nan
        )

    return compute


def _claims(curves: Curves) -> list[Claim]:
    def whole_band(attenuation: str, femtocells: int) -> Compute:
        return _cell(
            curves.by_access, attenuation=attenuation, femtocells=femtocells, access_share=1
        )

    def best_share(femtocells: int) -> Compute:
        table = curves.at_best_access.assign(value=curves.at_best_access["access_share"])
        return _derived(float, _cell(table, attenuation="LA", femtocells=femtocells))

    def plan(
        name: str, attenuation: str, femtocells: int, qos: float, scheduler: str = "rr"
    ) -> Compute:
        case = {"attenuation": attenuation, "femtocells": femtocells, "qos": qos}
        scale = 1e-6 if name.endswith("spectrum_hz") else 1
        return _cell(curves.planned, scale, quantity=name, scheduler=scheduler, **case)

    def gain(qos: float) -> Compute:
        both = (plan("ase_bps_hz_m2", "HA", 110, qos, scheduler) for scheduler in ("pf", "rr"))
        return _derived(lambda fair, blind: fair / blind, *both)

    def spectrum(femtocells: int = 50, scheduler: str = "rr") -> Compute:
        return plan("required_spectrum_hz", "HA", femtocells, 0.01, scheduler)

    def femto_share(method: str, column: str) -> float:
        found = plan("macro_share", "LA", 50, 0.01)(method, column)
        return 1 - found if column == "value" else found

    def doubling() -> Compute:
        fair = _cell(curves.by_users, scheduler="pf", macro_users=200)
        blind = _cell(curves.by_users, scheduler="rr")("exact", "value")
        return _derived(lambda bps_hz: bps_hz / blind, lambda _, column: fair(SIMULATED, column))

    highest = _cell(as_ase(curves.at_best_access), attenuation="LA", femtocells=110)
    schedulers, nan = (spectrum(), spectrum(scheduler="pf")), math.nan
    return [
        Claim("T_f (b/s/Hz): HA, N_f = 50, ρ_f = 1", "about 4.5", 4.5, whole_band("HA", 50)),
        Claim("T_f (b/s/Hz): LA, N_f = 50, ρ_f = 1", "about 0.5", 0.5, whole_band("LA", 50)),
        Claim("T_f (b/s/Hz): LA, N_f = 10, ρ_f = 1", "–", nan, whole_band("LA", 10)),
        Claim("Highest femtocell ASE (b/s/Hz/m²): LA", "1.21e-4", 1.21e-4, highest),
        Claim("Best ρ_f: LA, N_f = 10", "1", 1, best_share(10)),
        Claim("Best ρ_f: LA, N_f = 100", "about 0.3", 0.3, best_share(100)),
        Claim("ρ: LA, N_f = 50, η = 0.5", "about 0.9", 0.9, plan("macro_share", "LA", 50, 0.5)),
        Claim("ρ: HA, N_f = 50, η = 0.5", "about 0.9", 0.9, plan("macro_share", "HA", 50, 0.5)),
        Claim("1 − ρ: LA, N_f = 50, η = 0.01", "about 0.7", 0.7, femto_share),
        Claim(
            "T_c, proportional fair over round robin: U_c = 200",
            "roughly 2",
            2,
            doubling(),
        ),
        Claim("ASE gain of proportional fair: HA, N_f = 110, η = 0.5", "2.3", 2.3, gain(0.5)),
        Claim("ASE gain of proportional fair: HA, N_f = 110, η = 0.01", "1.35", 1.35, gain(0.01)),
        Claim("Required spectrum (MHz): HA, N_f = 50, η = 0.01", "–", nan, spectrum()),
        Claim(
            "Share of it saved by proportional fair",
            "nearly 0.5",
            0.5,
            _derived(lambda a, b: 1 - b / a, *schedulers),
        ),
        Claim(
            "Spectrum saved by proportional fair (MHz)",
            "10",
            10,
            _derived(lambda a, b: a - b, *schedulers),
        ),
        Claim(
            "Required spectrum at N_f = 110 over that at 10: HA, η = 0.01, proportional fair",
            "unchanged: 1",
            1,
            _derived(lambda dense, sparse: dense / sparse, spectrum(110, "pf"), spectrum(10, "pf")),
        ),
    ]
