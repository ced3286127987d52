"""Weak interferers count at their tier's mean power, and a drop says when that misleads."""

import warnings

import numpy as np
import pytest

from twotier.channels.core.keyed import drop_key
from twotier.des import Drop
from twotier.des.deployment.link_table import deploy
from twotier.experiments.sites import sites_of

GRID = [(300 * east, 300 * north) for east in range(10) for north in range(10)]
USERS = [(x + 100, y + 40) for x, y in GRID]


@pytest.mark.parametrize(
    ("raised", "by_db", "faded", "warns"),
    [(1, 40, None, True), (1, 40, "all", False), (1, 10, None, False), (99, 40, None, False)],
)
def test_a_station_far_above_the_others_is_not_spread_over_them_in_silence(
    listed, raised, by_db, faded, warns
):
    scenario = listed(GRID, USERS, {"channel.faded_interferers": faded, "run.slots": 2})
    drop = Drop(scenario, 0, sites_of(scenario)[0])
    drop.advance(1)  # In slot 0 the users would all choose the raised station.
    for station in drop.stations[:raised]:
        station.power_dbm += by_db
    drop.advance()
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        drop.tables()
    assert ["channel.faded_interferers" in str(one.message) for one in given] == [True] * warns


@pytest.mark.parametrize("mode", ["split", "shared"])
@pytest.mark.parametrize("users_in", ["centre", "all"])
def test_the_sum_over_every_link_gives_the_geometry_at_nominal_powers(small, mode, users_in):
    values = {"spectrum.mode": mode, "layout.users_in": users_in, "channel.noise_figure_db": 9}
    deployment = deploy(small.replace(values), drop_key(0, 0), None)
    users, level = np.arange(len(deployment.station)), np.ones(len(deployment.layout.stations))
    sinr = deployment.wanted_mw / deployment.unwanted_mw(users, level)
    assert 10 * np.log10(sinr) == pytest.approx(deployment.geometry_db)
