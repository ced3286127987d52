"""Azimuths and tilts."""

import numpy as np
import pytest
from typer.testing import CliRunner

from twotier.channels.core.errors import InputError
from twotier.des.scenario.model import Scenario
from twotier.experiments.cli import app
from twotier.experiments.sites import load_sites, sites_of

SECTORS = (
    "x_m,y_m,Azimuth,E-TILT,M-TILT,power_dbm\n"
    "9,9,0,2,1,40\n1,1,,,,30\n9,9,120,4,,41\n9,9,360,8,0,43\n9,9,,,,50\n"
)


@pytest.fixture
def sectors(list_file):
    return lambda text, **options: load_sites(list_file(text, **options), sectors=True)[0].stations


def test_each_azimuth_at_a_place_is_a_station(sectors):
    stations = sectors(SECTORS)
    np.testing.assert_equal(stations.azimuth_deg, [90, np.nan, 330])
    np.testing.assert_equal(stations.tilt_deg, [3, np.nan, 4])
    assert (list(stations.site), list(stations.power_dbm)) == ([0, 1, 0], [43, 30, 41])


def test_without_sectors_rows_merge_and_the_unused_columns_are_named(list_file):
    scenario = Scenario(layout={"stations": list_file(SECTORS.replace("120", "bad"))})
    sites, notes = sites_of(scenario)
    stations = sites.stations
    assert list(stations.power_dbm) == [50, 30]
    assert (stations.azimuth_deg, stations.tilt_deg, stations.site) == (None, None, None)
    assert any('"Azimuth", "E-TILT", "M-TILT". Set macro.sectors' in note for note in notes)
    assert sites_of(Scenario()) == (None, [])


def test_a_scenario_with_sectors_reads_them(list_file):
    scenario = Scenario(layout={"stations": list_file(SECTORS)}, macro={"sectors": 3})
    assert list(sites_of(scenario)[0].stations.site) == [0, 1, 0]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Azimute", "0,90,225"),
        ("orientation", "0/90/225"),
        ("Antenna bearing (deg)", "[0, 90, -135]"),
        ("AZIMUT", "0,0°; 90,0°; 225,0°"),
        ("az", "(0, 90, 225)"),
        ("azimuths", "0-90-225"),
    ],
)
def test_a_cell_may_list_several_compass_bearings(sectors, name, cell):
    stations = sectors(f'x_m,y_m,{name},tilt\n1,2,"{cell}",2/4/6\n')
    assert (list(stations.azimuth_deg), list(stations.tilt_deg)) == ([90, 0, 225], [2, 4, 6])


@pytest.mark.parametrize(
    ("names", "cells", "options"),
    [
        ("Downtilt (deg)", "6", {}),
        ("AnguloElevacao", "-6", {}),
        ("Electrical Tilt,Mechanical Tilt", "4,2", {}),
        ("Total tilt,M_TILT", "6,2", {}),
        ("tilt", "-6", {"units": {"tilt": "up"}}),
        ("a,b", "4,2", {"columns": {"tilt": ["a", 4]}}),
    ],
)
def test_tilt_is_the_whole_angle_below_the_horizon(sectors, names, cells, options):
    stations = sectors(f"x_m,y_m,{names}\n1,2,{cells}\n", **options)
    assert (list(stations.tilt_deg), stations.azimuth_deg) == ([6], None)


def test_femtocells_have_no_sectors(sectors):
    stations = sectors("x_m,y_m,tier,azimuth\n0,0,femto,0\n0,0,femto,90\n5,5,macro,90\n")
    np.testing.assert_equal(stations.azimuth_deg, [np.nan, 0])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("400,2", "not an azimuth"),
        ("0,(4)", "not a tilt"),
        ("0/120,1/2/3", "one for each"),
        ('"60,180",2', "one angle or two"),
    ],
)
def test_unusable_angles_are_refused(sectors, cells, message):
    with pytest.raises(InputError, match=f"row 2.*{message}"):
        sectors(f"x_m,y_m,azimuth,tilt\n1,2,{cells}\n")


def test_the_sites_command_reads_and_draws_sectors(list_file, tmp_path):
    words = ["sites", list_file(SECTORS).path, "--sectors", "--plot", str(tmp_path / "map.svg")]
    assert "5 rows, 3 stations" in CliRunner().invoke(app, words).stdout
    assert (tmp_path / "map.svg").is_file()


def test_the_stations_table_of_a_result_keeps_its_azimuths(sectors, list_file):
    table = "station,tier,x_m,y_m,site,azimuth_deg,measured\n0,macro,0,0,0,30,True\n"
    assert list(sectors(table).azimuth_deg) == [30]
    sites, notes = load_sites(list_file("x_m,y_m,azimuth_deg\n0,0,30\n"), sectors=True)
    assert list(sites.stations.azimuth_deg) == [60] and "clockwise from north" in notes[0]


@pytest.mark.parametrize(
    ("names", "rows", "note"),
    [
        ("azimuth,EIRP (dBm)", ["0,60"], "gain of macro.antenna comes on top"),
        ("azimuth,Tilt,E-TILT", ["0,2,4"], 'Not taken as the antenna\'s tilt: "E-TILT"'),
        ("azimuth", ["0", "omni"], "No azimuth is given for 1 station"),
        ("tilt", ["3"], "evenly spaced sectors"),
    ],
)
def test_a_run_is_told_what_may_be_wrong_with_its_sectors(list_file, names, rows, note):
    file = list_file(f"x_m,y_m,{names}\n" + "".join(f"{x},0,{r}\n" for x, r in enumerate(rows)))
    assert note in " ".join(load_sites(file, sectors=True)[1])
    assert note not in " ".join(load_sites(file)[1])
