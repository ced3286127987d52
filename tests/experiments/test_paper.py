import json
import math

import pandas as pd
import pytest

from twotier.channels.theory import femto_throughput


def spectrum_ratio(method):
    """At N_f = 110 over 10. It goes as U_c / T_c + U_f·(1 − η) / (η·T_f), with T_c = 3.68."""
    link = {"pathloss_exponent": 4, "wall_loss_db": 10, "method": method}
    dense, sparse = (
        (300 - 2 * count) / 3.68
        + 2 * 99 / femto_throughput(count / (1.5 * 3**0.5 * 288**2), **link)
        for count in (110, 10)
    )
    return dense / sparse


# By the paper's femtocell formula, exact, and whether the claim holds.
CLAIMS = [
    (4.9585, 4.5767, True),
    (0.4922, 0.1880, False),
    (2.2092, 1.5635, None),
    (1.218e-4, 7.364e-5, False),
    (1, 1, True),
    (0.2803, 0.1303, False),
    (0.971, 0.952, True),
    (0.997, 0.997, True),
    (0.750, 0.832, False),
    (3.68 / 1.5873, 3.68 / 1.5873, True),
    (2.29, None, True),
    (1.36, None, True),
    (16.59, 16.93, None),
    (0.43, 0.42, False),
    (7.2, 7.2, False),
    (spectrum_ratio("paper"), spectrum_ratio("exact"), False),
]


def test_the_quick_paper_has_nine_panels_and_the_claims_and_resumes(twotier, tmp_path):
    answer = json.loads(twotier("paper", "--quick", "--out", "out", "--json").stdout)
    for claim, (formula, exact, holds) in zip(answer["claims"], CLAIMS, strict=True):
        for column, expected in (("paper_formula", formula), ("exact", exact)):
            # Figures that rest on proportional fair are simulated, and so were the expected ones.
            ci95 = claim[f"{column}_ci95"]
            tolerance = (
                {"abs": 3.5 / 2.01 * math.hypot(ci95, 0.03 / 3.68 * formula)}
                if ci95
                else {"rel": 0.002}
            )
            assert expected is None or claim[column] == pytest.approx(expected, **tolerance), claim
        assert claim["verdict"].startswith(
            {True: "Holds", False: "Does not", None: "No claim"}[holds]
        ), claim
        if claim["simulated"]:
            assert (
                abs(claim["simulated"] - claim["exact"]) < 3.88 / 2.09 * claim["simulated_ci95"]
            ), claim
    figures = tmp_path / "out" / "figures"
    assert [len(list(figures.glob(f"*.{kind}"))) for kind in ("pdf", "png", "csv")] == [9, 9, 9]
    for file in figures.glob("*.csv"):
        assert set(pd.read_csv(file)["method"]) == {"paper", "exact", "simulated"}

    stored = {file: file.stat().st_mtime_ns for file in (tmp_path / "out").rglob("*.parquet")}
    assert json.loads(twotier("paper", "--quick", "--out", "out", "--json").stdout) == answer
    assert all(file.stat().st_mtime_ns == written for file, written in stored.items())
