"""Lists on one plane."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

from twotier.channels.core.errors import InputError
from twotier.des.scenario.listfile import ListFile
from twotier.experiments.sites import load_sites, read_list, to_degrees

PUBLIC_LISTS = Path(__file__).parents[4] / "shared" / "sites"


def suggested_crop(file):
    with pytest.raises(InputError, match=r"0\.1%") as caught:
        load_sites(file, None)
    return json.loads(re.findall(r"crop = (\[[-\d., ]+\])", str(caught.value))[0])


def test_a_clean_list_in_metres_is_unchanged_and_has_no_notes(list_file):
    stations = list_file("x_m,y_m,tier,power_dbm,height_m\n1.234,-5.5,femto,20,3\n")
    sites, notes = load_sites(stations, list_file("x_m,y_m\n7,8\n"))
    assert (notes, sites.projection) == ([], None)
    assert [*sites.stations.x_m, *sites.stations.y_m, *sites.users.x_m] == [1.234, -5.5, 7]


def test_a_clean_list_in_metres_needs_no_projection_library(list_file):
    path = list_file("x_m,y_m\n1,2\n").path
    script = (
        "import sys\n"
        "from twotier.des.scenario.listfile import ListFile\n"
        "assert 'pandas' not in sys.modules\n"
        "from twotier.experiments.sites import load_sites\n"
        "load_sites(ListFile(path=sys.argv[1]), None)\n"
        "print('pyproj' in sys.modules)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == "False"
    )


def test_distances_hold_to_the_edge_of_the_plane(list_file):
    earth = Geod(ellps="WGS84")
    bearings = np.array([0.0, 1, 90, 91, 180, 270])
    lon, lat, _ = earth.fwd(np.full(6, 20.0), np.full(6, 60.0), bearings, np.full(6, 450e3))
    rows = "".join(f"{north},{east}\n" for north, east in zip(lat, lon, strict=True))
    sites, _ = load_sites(list_file(f"lat,lon\n{rows}"), None)
    x, y = sites.stations.x_m, sites.stations.y_m
    true_m = earth.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2]
    assert np.hypot(np.diff(x), np.diff(y)) == pytest.approx(true_m, rel=1e-3)
    assert (y.argmax(), x.argmin()) == (0, 5)
    assert np.allclose(to_degrees(sites.projection, x, y), (lat, lon))


def test_a_list_may_cross_the_antimeridian(list_file):
    content = "lat,lon\n0,179.99\n0.01,-179.99\n0,170\n"
    file = list_file(content, crop=[179, -1, -179, 1])
    reading = read_list(file, "stations")
    assert (reading.width_m, reading.height_m) == pytest.approx((2226.4, 1105.7), abs=0.1)
    assert load_sites(file, None)[0].stations.x_m == pytest.approx([-1113.2, 1113.2], abs=0.1)


def test_a_wide_list_is_refused_with_a_crop_that_works(list_file):
    content = "lat,lon\n10,10\n48.81,2.31\n48.82,2.32\n"
    sites, notes = load_sites(list_file(content, crop=suggested_crop(list_file(content))), None)
    assert len(sites.stations) == 2
    assert "keeps 2 of 3 rows" in notes[0]


def test_users_far_from_the_stations_are_refused(list_file):
    with pytest.raises(InputError, match=r"list1.csv reaches .* row 3"):
        load_sites(list_file("lat,lon\n48,2\n"), list_file("lat,lon\n48,2\n2,48\n48,2\n"))


def test_degrees_and_metres_need_a_crs_to_meet(list_file):
    stations, users = "lat,lon\n0,3\n", "x_m,y_m\n500999.6,0\n"  # UTM scales by 0.9996.
    with pytest.raises(InputError, match="crs = "):
        load_sites(list_file(stations), list_file(users))
    sites, _ = load_sites(list_file(stations), list_file(users, crs="EPSG:32631"))
    assert [*sites.users.x_m, *sites.users.y_m] == pytest.approx([1000, 0], abs=0.01)


def public_list(name, **options):
    if not (PUBLIC_LISTS / name).exists():
        pytest.skip(f"the public list {name} is not in ../shared/sites")
    return ListFile(path=PUBLIC_LISTS / name, **options)


@pytest.mark.parametrize(
    ("name", "rows", "stations", "width_km", "height_km"),
    [
        ("melbourne_optus_cbd.csv", 125, 125, 2.0, 1.3),
        ("cambridge_sitefinder.csv", 1368, 538, 65, 76),
        ("paris_antennes_relais.csv", 1514, 1514, 17, 9.4),
        ("opencellid_us_313_noheader.csv", 3621, 3558, 5300, 3250),
    ],
)
def test_public_lists_need_no_options(name, rows, stations, width_km, height_km):
    summary = json.loads(json.dumps(read_list(public_list(name), "stations").to_dict()))
    assert (summary["rows"], summary["stations"]) == (rows, stations)
    assert summary["macro"] + summary["femto"] == stations
    extent_km = (summary["width_m"] / 1e3, summary["height_m"] / 1e3)
    assert extent_km == pytest.approx((width_km, height_km), rel=0.02)


def test_a_continent_loads_once_cropped():
    name = "opencellid_us_313_noheader.csv"
    sites, _ = load_sites(public_list(name, crop=suggested_crop(public_list(name))), None)
    assert len(sites.stations) > 10
    assert np.ptp(sites.stations.x_m) < 12e3
