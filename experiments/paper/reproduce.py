"""The whole paper, from one call."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..report.page import PageSection, write_page
from ..results.files import write_csv
from ..results.folder import locked, refuse_to_replace
from . import curves
from .claims import ROUGH_TOLERANCE, TOLERANCE, as_text, claims_table
from .panels import Curves, panels
from .simulations import simulate_all


def reproduce(
    out: Path, quick: bool, workers: int, cluster: Any, overwrite: bool
) -> tuple[Path, pd.DataFrame]:
    """Simulate what is missing in `out`, and write the report. Gives its path and the claims."""
    with locked(out):
        if not (out / "sweeps").is_dir():
            refuse_to_replace(out, ["report.html", "figures", "claims.csv"])
        runs = simulate_all(out, quick, workers=workers, cluster=cluster, overwrite=overwrite)
        best = curves.femto_at_best_access(runs)
        tables = Curves(
            curves.macro_by_exponent(runs),
            curves.macro_by_users(runs),
            curves.femto_by_access(runs),
            best,
            curves.planned(runs, best),
        )
        claims = claims_table(tables, curves.planned(runs, best, macro_method="exact"))
        write_csv(out / "claims.csv", claims)
        drops = runs.by_users.points["drops"].min()
        lead = (
            "Chandrasekhar and Andrews, “Spectrum Allocation in Two-Tier Networks”, by its own "
            f"method, by exact quadrature and by simulation. Proportional fair has {drops} drops "
            "of 8,000 slots. LA is α_f = 3.5 with 2 dB walls, and HA is α_f = 4 with 10 dB walls."
        )
        verdicts = (
            f"A claim holds if it is within {TOLERANCE:.0%} of the exact value, or "
            f"{ROUGH_TOLERANCE:.0%} where the paper says “roughly”. The paper's "
            "femtocell formula counts only the interferers that cause an outage alone, so it "
            "overstates throughput. Both computed columns use the exact T_c for round robin, and "
            "the simulated one, with its interval, for proportional fair. "
            "The table is also in claims.csv."
        )
        marks = (
            "In figures 4 to 7, a simulated mark is the plan that follows from the simulated T_c "
            "and T_f. Each figure is in figures/ as PDF, as PNG and as CSV data."
        )
        sections = [
            PageSection("Claims", [verdicts], [as_text(claims)]),
            PageSection("Figures", [marks], plots=panels(tables)),
        ]
        return write_page(out, "The paper, reproduced", lead, sections), claims
