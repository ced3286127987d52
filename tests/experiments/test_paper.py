import json

import pandas as pd
import pytest

# By the paper's femtocell formula, and exact. A tolerance beyond 0.2% is the sampling error of a
# quick run's proportional fair throughput, 3% at 99.9%, as it carries into that figure.
CLAIMS = [
    (4.9585, 4.5767, 0.002, True),
    (0.4922, 0.1880, 0.002, False),
    (2.2092, 1.5635, 0.002, None),
    (1.218e-4, 7.364e-5, 0.002, False),
    (1, 1, 0.002, True),
    (0.2803, 0.1303, 0.002, False),
    (0.971, 0.952, 0.002, True),
    (0.997, 0.997, 0.002, True),
    (0.750, 0.832, 0.002, False),
    (3.68 / 1.5873, 3.68 / 1.5873, 0.03, True),
    (2.29, None, 0.04, True),
    (1.36, None, 0.01, True),
    (16.59, 16.93, 0.002, None),
    (0.43, 0.42, 0.03, False),
    (7.2, 7.2, 0.03, False),
]


def test_the_quick_paper_has_nine_panels_and_the_claims_and_resumes(twotier, tmp_path):
    answer = json.loads(twotier("paper", "--quick", "--out", "out", "--json").stdout)
    for claim, (formula, exact, tolerance, holds) in zip(answer["claims"], CLAIMS, strict=False):
        assert claim["paper_formula"] == pytest.approx(formula, rel=tolerance), claim
        assert claim["exact"] == pytest.approx(exact or claim["exact"], rel=tolerance), claim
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
