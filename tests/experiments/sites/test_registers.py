"""Columns of national registers, further tiers and classes of users."""

import numpy as np
import pytest

from twotier.channels.core.errors import InputError
from twotier.des.scenario.model import Scenario
from twotier.experiments.sites import load_sites, sites_of

TIERS = ("macro", "femto", "pico", "millimetre")


@pytest.mark.parametrize(
    ("name", "sector", "omni"),
    [
        ("tx_ant_omni_indicator", "D", "N"),
        ("is_omni", "N", "Y"),
        ("Antenna type", "Panel", "Omni"),
        ("beamwidth", 65, 360),
    ],
)
def test_an_antenna_with_no_direction_does_not_face_north(list_file, name, sector, omni):
    file = list_file(f"x_m,y_m,azimuth,{name}\n0,0,0,{sector}\n500,0,0,{omni}\n")
    sites, notes = load_sites(file, sectors=True)
    np.testing.assert_equal(sites.stations.azimuth_deg, [90, np.nan])
    assert any("no azimuth is used for 1 row" in note for note in notes)


def test_an_abbreviated_angle_of_elevation_is_a_tilt(list_file):
    file = list_file("x_m,y_m,ANT_AZIM,ANT_ELEV_ANGLE\n0,0,10,-6\n0,0,130,-1\n")
    assert load_sites(file, sectors=True)[0].stations.tilt_deg.tolist() == [6, 1]


def test_a_header_among_rows_that_had_none_is_skipped(read):
    row = "LTE,2,3,4,5,0,{},47.5,900,3,1,1,1,0\n".format
    header = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,avg\n"
    assert read(row(8.5) + header + row(8.6)).stations == 2
    assert read("5,6\n1,2\n", columns={"x": 1, "y": 2}).stations == 2


def test_columns_with_a_grids_name_get_advice(read):
    with pytest.raises(InputError, match=r'columns = \{ x = "X_RD", y = "Y_RD" \}.*crs = '):
        read("nr,X_RD,Y_RD\n1,155000,463000\n")


def test_a_list_names_further_tiers_which_never_merge_with_others(list_file):
    content = (
        "x_m,y_m,tier,azimuth\n0,0,macro,10\n0,0,n258,\n9,9,Pico cell,\n9,9,pico,\n5,5,micro,\n"
    )
    file = list_file(content, tiers={"n258": "millimetre"})
    stations = load_sites(file, sectors=True, tiers=TIERS)[0].stations
    assert stations.tier.tolist() == ["macro", "millimetre", "pico", "femto"]
    with pytest.raises(InputError, match=r'tiers\.n258 = "millimetre".*no such tier.*small_cells'):
        load_sites(file, tiers=TIERS[:3])


def test_a_user_list_names_classes(list_file):
    files = list_file("x_m,y_m\n0,0\n"), list_file("x_m,y_m,user_class\n1,1,Video\n2,2,\n")
    assert load_sites(*files, classes=("video",))[0].users.user_class.tolist() == ["video", ""]
    with pytest.raises(InputError, match=r'row 2: "Video".*user_classes \(voice\)'):
        load_sites(*files, classes=("voice",))
    sites, notes = load_sites(*files, classes=())
    assert sites.users.user_class is None
    assert any('"user_class" is not used' in note for note in notes)


def test_a_scenario_gives_its_lists_the_names_of_its_tiers(list_file):
    layout = {"stations": list_file("x_m,y_m,tier\n0,0,macro\n90,0,pico\n")}
    for more, tier in (({}, "femto"), ({"small_cells": {"pico": {}}}, "pico")):
        assert sites_of(Scenario(layout=layout, **more))[0].stations.tier.tolist() == [
            "macro",
            tier,
        ]


@pytest.mark.parametrize("tier", ["femto", "pico"])
def test_small_cells_with_an_antenna_keep_their_azimuths(list_file, tier):
    rows = f"x_m,y_m,tier,azimuth,tilt\n0,0,macro,10,1\n0,0,{tier},90,5\n0,0,{tier},0,6\n"
    key = "femto" if tier == "femto" else "small_cells.pico"
    scenario = Scenario(layout={"stations": list_file(rows)}, small_cells={"pico": {}})
    stations = sites_of(scenario.replace({f"{key}.antenna": "3gpp"}))[0].stations
    assert stations.tier.tolist() == ["macro", tier, tier]
    np.testing.assert_equal(
        [stations.azimuth_deg, stations.tilt_deg], [[np.nan, 0, 90], [np.nan, 5, 6]]
    )
