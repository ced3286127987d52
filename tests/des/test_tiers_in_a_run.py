"""Further tiers, carriers and classes, through a whole run."""

import numpy as np
import pandas as pd
import pytest

from twotier.agents import Agent
from twotier.experiments import Scenario, load, run, sweep

SHOP = {"per_cell": 3, "users": 2, "wall_loss_db": 7, "admission": "closed", "scheduler": "pf"}


def test_three_poisson_tiers_have_the_coverage_of_one(assert_agrees):
    like_macro = {"pathloss_exponent": 4, "shadowing_db": 0, "access": "full", "access_share": 1}
    scenario = Scenario(
        run={"drops": 24, "slots": 16},
        spectrum={"subchannels": 8, "mode": "shared"},
        layout={"kind": "poisson", "rings": 3},
        macro={"users": 8, "shadowing_db": 0, "scheduler": "rr"},
        femto={"per_cell": 5, "users": 0, "admission": "open", "wall_loss_db": 0} | like_macro,
        small_cells={"pico": {"per_cell": 2, "power_dbm": 36}},
        channel={"coherence_slots": 1},
    )
    found = run(scenario).coverage_probability([0, 10])
    assert {"macro", "femto", "pico"} <= set(found["tier"])
    for row in found.itertuples():
        root = 10 ** (row.threshold_db / 20)
        assert_agrees((row.mean, row.ci95), 1 / (1 + root * np.arctan(root)), precision=0.15)


@pytest.mark.parametrize("more", [{}, {"link.feedback": "reported"}, {"spectrum.duplex": "fdd"}])
def test_a_tier_on_its_own_carrier_has_the_figures_that_it_has_alone(small, more):
    grid = {"subchannels": 6, "subchannel_hz": 6e4}
    base = small.replace(
        {"layout.rings": 1, "macro.users": 6, "run.slot_s": 1e-3, "channel.noise_figure_db": 30}
        | {"channel.coherence_slots": None, "spectrum.mode": "shared", "small_cells.shop": SHOP}
        | more
    )
    among = run(base.replace({"small_cells.shop": SHOP | grid | {"carrier_hz": 5e9}}))
    alone = run(
        base.replace(
            {f"spectrum.{key}": value for key, value in grid.items()}
            | {"channel.carrier_hz": 5e9, "macro.users": 0, "femto.per_cell": 0}
            | {"spectrum.mode": "split", "spectrum.macro_share": 0}
        )
    )
    ours, theirs = (result.drops.filter(regex="^shop_") for result in (among, alone))
    assert (ours["shop_user_bps"] > 0).any()
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-5)


def test_the_order_of_tiers_and_classes_and_empty_ones_do_not_matter(small):
    tiers = {"pico": {"per_cell": 2, "bias_db": 9}, "shop": SHOP | {"carrier_hz": 3e9}}
    classes = {"gold": {"share": 0.4, "weight": 3}, "basic": {"share": 0.4}}
    base = small.replace({"layout.rings": 1, "layout.users_in": "all", "macro.users": 8})
    usual = run(base.replace({"small_cells": tiers, "user_classes": classes})).drops
    tiers, classes = tiers | {"none": {"carrier_hz": 9e9}}, classes | {"idle": {"weight": 9}}
    backwards = {"small_cells": tiers, "user_classes": classes}
    other = run(base.replace({k: dict(reversed(v.items())) for k, v in backwards.items()})).drops
    assert (usual["gold_user_bps"] > 0).all()
    pd.testing.assert_frame_equal(other[usual.columns], usual, rtol=1e-5)


def test_a_handover_crosses_carriers_where_the_biased_powers_meet(listed, tmp_path):
    (tmp_path / "walk.csv").write_text("user,time_s,x_m,y_m\n0,0,100,0\n0,8,900,0\n")
    # At twice the frequency the loss is 6 dB more. With a fifth of the subchannels, each has 7 dB
    # more power.
    far = {"carrier_hz": 4e9, "subchannels": 2, "power_dbm": 30, "bias_db": 3}
    ratio = 10 ** ((46 - 30 - 3 + 20 * np.log10(2) - 10 * np.log10(5)) / 40)
    values = {
        "run": {"drops": 1, "slots": 800, "slot_s": 0.01},
        "spectrum.subchannels": 10,
        "small_cells.far": far,
        "layout.mobility": {"name": "trace", "file": tmp_path / "walk.csv"},
        "layout.refresh_s": 0.01,
    }
    result = run(listed([(0, 0, "macro"), (1000, 0, "far")], [(100, 0)], values))
    (handover,) = result.handovers.itertuples()
    assert (handover.from_station, handover.to_station) == (0, 1)
    assert 100 + 100 * handover.time_s == pytest.approx(1000 * ratio / (1 + ratio), abs=1.01)
    # Nothing interferes, so each subchannel carries the top rate of 8 b/s/Hz.
    subchannels = (10 * handover.time_s + 2 * (8 - handover.time_s)) / 8
    assert result.users["throughput_bps"].item() == pytest.approx(8 * 15e3 * subchannels)


class SleepsHalfway(Agent):
    def run(self, station):
        station.log(macrocell=station.neighbours(1, "macro")[0].index)
        yield station.env.timeout(5)
        station.sleep()


def test_a_further_tier_has_agents_and_draws_energy(listed):
    pico = {"agent": SleepsHalfway, "energy": {"idle_w": 10, "slope": 3, "sleep_w": 2}}
    values = {"small_cells.pico": pico | {"carrier_hz": 3e9, "subchannels": 4}}
    result = run(listed([(0, 0, "macro"), (900, 0, "pico")], [(890, 0)], values))
    assert result.log[["station", "tier", "macrocell"]].values.tolist() == [[1, "pico", 0]]
    assert result.handovers[["to_station", "cause"]].values.tolist() == [[0, "sleep"]]
    assert result.drops["pico_power_w"].item() == pytest.approx((10 + 3 * 1 + 2) / 2)


def test_a_sweep_over_a_further_tier_is_stored_and_opens(small, tmp_path):
    base = small.replace({"small_cells.pico.per_cell": 4, "spectrum.mode": "shared"})
    swept = sweep(base, {"small_cells.pico.bias_db": [0, 20]}, out=tmp_path / "out")
    pd.testing.assert_frame_equal(load(tmp_path / "out").drops, swept.drops)
    few, many = swept.drops.groupby("point")["pico_users"].sum()
    assert few < many
