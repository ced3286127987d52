"""Each number that the paper states, beside what twotier computes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from ..units import quantity
from .curves import SIMULATED
from .panels import Curves, as_ase

TOLERANCE, ROUGH_TOLERANCE = 0.1, 0.2
"""The paper's figures are read off its plots. The second is for those that it calls rough."""


class Claim(NamedTuple):
    quantity: str
    words: str
    stated: float
    compute: Callable[[str, str], Any]
    """From a method, and "value" or "ci95". NaN where that method has no such figure."""


def claims_table(curves: Curves, with_exact_macro: pd.DataFrame) -> pd.DataFrame:
    """`with_exact_macro` is `curves.planned` with the exact T_c in the paper's method too, so that
    its column shows the effect of the femtocell formula alone."""
    rows = []
    for claim in _claims(curves._replace(planned=with_exact_macro)):
        formula, exact = claim.compute("paper", "value"), claim.compute("exact", "value")
        rows.append(
            {
                "quantity": claim.quantity,
                "paper_says": claim.words,
                "paper_formula": formula,
                "exact": exact,
                "simulated": claim.compute(SIMULATED, "value"),
                "simulated_ci95": claim.compute(SIMULATED, "ci95"),
                "verdict": _verdict(claim, formula, exact),
            }
        )
    return pd.DataFrame(rows)


def as_text(claims: pd.DataFrame) -> pd.DataFrame:
    """The table as the page shows it."""
    simulated = zip(claims["simulated"], claims["simulated_ci95"], strict=True)
    return pd.DataFrame(
        {
            "Quantity": claims["quantity"],
            "The paper says": claims["paper_says"],
            "Its femtocell formula": claims["paper_formula"].map(quantity),
            "Exact": claims["exact"].map(quantity),
            "Simulated": [quantity(mean, "", ci95) for mean, ci95 in simulated],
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


def _cell(table: pd.DataFrame, scale: float = 1, **case: Any) -> Callable[[str, str], float]:
    def compute(method: str, column: str) -> float:
        wanted = pd.Series(case | {"method": method})
        rows = table[(table[wanted.index] == wanted).all(axis=1)]
        return float(rows[column].iloc[0]) * scale if len(rows) else math.nan

    return compute


def _derived(
    function: Callable[..., float], *parts: Callable[[str, str], float]
) -> Callable[[str, str], float]:
    """A function of other figures, for the two analytic methods."""

    def compute(method: str, column: str) -> float:
        return (
            math.nan if method == SIMULATED else function(*(part(method, column) for part in parts))
        )

    return compute


def _claims(curves: Curves) -> list[Claim]:
    def whole_band(attenuation: str, femtocells: int) -> Any:
        return _cell(
            curves.by_access, attenuation=attenuation, femtocells=femtocells, access_share=1
        )

    def best_share(femtocells: int) -> Any:
        table = curves.at_best_access.assign(value=curves.at_best_access["access_share"])
        return _derived(float, _cell(table, attenuation="LA", femtocells=femtocells))

    def plan(
        name: str, attenuation: str, femtocells: int, qos: float, scheduler: str = "rr"
    ) -> Any:
        case = {"attenuation": attenuation, "femtocells": femtocells, "qos": qos}
        scale = 1e-6 if name.endswith("spectrum_hz") else 1
        return _cell(curves.planned, scale, quantity=name, scheduler=scheduler, **case)

    def gain(qos: float) -> Any:
        both = (plan("ase_bps_hz_m2", "HA", 110, qos, scheduler) for scheduler in ("pf", "rr"))
        return _derived(lambda fair, blind: fair / blind, *both)

    def spectrum(femtocells: int = 50, scheduler: str = "rr") -> Any:
        return plan("required_spectrum_hz", "HA", femtocells, 0.01, scheduler)

    def femto_share(method: str, column: str) -> float:
        found = plan("macro_share", "LA", 50, 0.01)(method, column)
        return 1 - found if column == "value" else found

    def doubling(*_: str) -> float:
        fair = _cell(curves.by_users, scheduler="pf", macro_users=200)(SIMULATED, "value")
        return fair / _cell(curves.by_users, scheduler="rr")("exact", "value")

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
            _derived(float, doubling),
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
