import re
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.channels import theory
from twotier.channels.core.errors import InputError

METHODS = ["exact", "paper"]
SIRS_DB = np.concatenate([[-1e6], np.linspace(-60, 80, 29), [1e6]])
quick = settings(max_examples=20, derandomize=True, deadline=None, database=None)


def assert_falls_from_one_to_zero(coverage):
    assert coverage[[0, -1]] == pytest.approx([1, 0], abs=1e-6)
    assert ((coverage >= 0) & (coverage <= 1)).all()
    assert (np.diff(coverage) < 1e-9).all()


@quick
@given(st.floats(0.1, 10), st.floats(0, 30), st.integers(1, 5), st.sampled_from(METHODS))
def test_macro_coverage_is_a_tail_and_shannon_adds_under_a_bit(exponent, shadowing, rings, method):
    cell = {"pathloss_exponent": exponent, "shadowing_db": shadowing, "rings": rings}
    assert_falls_from_one_to_zero(theory.macro_coverage(SIRS_DB, method=method, **cell))
    throughput = partial(theory.macro_throughput, method=method, **cell)
    assert 0 < throughput(rate_model="shannon") - throughput() < 1


@quick
@given(
    st.floats(1e-9, 1),
    st.fixed_dictionaries(
        {
            "radius_m": st.floats(1, 1e6),
            "pathloss_exponent": st.floats(2, 10, exclude_min=True),
            "indoor_pathloss_exponent": st.floats(0.1, 10),
            "wall_loss_db": st.floats(0, 200),
            "shadowing_db": st.floats(0, 30),
            "indoor_shadowing_db": st.floats(0, 30),
            "users_at": st.sampled_from(["edge", "disc"]),
            "method": st.sampled_from(METHODS),
        }
    ),
)
def test_femto_coverage_is_a_tail_and_density_never_helps(density, link):
    assert_falls_from_one_to_zero(theory.femto_coverage(SIRS_DB, density, **link))
    sparse, dense = theory.femto_throughput([density, 2 * density], **link)
    assert 0 <= dense <= sparse + 1e-12


@pytest.mark.parametrize(
    "function",
    [
        lambda sir, alpha: theory.macro_coverage(sir, pathloss_exponent=alpha),
        lambda sir, alpha: theory.macro_coverage(sir, pathloss_exponent=alpha, method="paper"),
        lambda sir, alpha: theory.femto_coverage(sir, 1e-5, pathloss_exponent=alpha),
        lambda n, beta: theory.femto_throughput(n * 1e-6, indoor_pathloss_exponent=beta),
        lambda level, alpha: theory.interference_tail_bound(level, 1e-4, pathloss_exponent=alpha),
    ],
)
def test_arrays_broadcast_and_scalars_give_floats(function):
    first = np.linspace(0, 30, 600)
    table = function(first[:, None], [3, 4])
    assert table.shape == (600, 2)
    assert type(function(30, 3)) is float
    assert table[-1] == pytest.approx([function(30, 3), function(30, 4)])
    assert function(np.empty(0), 3).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.macro_coverage([0, np.nan]), "sir_db = nan: must be a finite number"),
        (lambda: theory.macro_coverage("high"), "sir_db = 'high': must be a finite number"),
        (lambda: theory.macro_throughput(rings=1.5), "rings = 1.5: must be a whole number ≥ 0"),
        (lambda: theory.macro_throughput(shadowing_db=[4, 8]), "≤ 30, not an array"),
        (lambda: theory.macro_throughput(levels=0), "levels = 0: must be a whole number ≥ 1"),
        (lambda: theory.macro_throughput(method="exakt"), "'exact'? Allowed: exact, paper"),
        (lambda: theory.macro_throughput(rate_model="qam"), "rate_model = 'qam': unknown"),
        (lambda: theory.femto_throughput(-1), "density_per_m2 = -1: must be a finite number ≥ 0"),
        (lambda: theory.femto_throughput(0, pathloss_exponent=2), "= 2: must be a finite number >"),
        (lambda: theory.femto_throughput(0, users_at="rim"), "Allowed: disc, edge"),
        (lambda: theory.femto_coverage([0, 1], [0, 1, 2]), "sir_db (2,), density_per_m2 (3,)"),
        (lambda: theory.annulus_coverage(0, 2, 1, mean_db=0, std_db=8), "less than outer_radius"),
        (lambda: theory.lognormal_sum([], 8), "at least one term"),
        (lambda: theory.lognormal_sum([-200, -210], 8), "too far from 0 dB"),
    ],
)
def test_bad_input_is_refused_with_what_is_allowed(call, message):
    with pytest.raises(InputError, match=re.escape(message)):
        call()
