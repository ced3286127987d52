"""However a list is saved, it gives the same stations as a clean one."""

import csv
import io
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from twotier.channels.core.errors import InputError

PROPERTY = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def geojson(*geometries, **members):
    features = [{"type": "Feature", "properties": None, "geometry": g} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


@pytest.mark.parametrize(
    "content",
    [
        "latitude,longitude\n52.25,-0.5\n52.5,0.125\n",
        "Site Lng\tLAT (deg)\r-0.5\t52.25\r0.125\t52.5",
        "Breitengrad;Längengrad\n52,25;−0,5\n52,5;0,125\n",
        "sep=;\nlat;lon;\n52,25;-0,5;\n;;\n52,5;0,125;\n",
        'lat,lon\n"52,25","-0,5"\n"52,5","0,125"\n',
        "# lat lon\n  52.25  -0.5\n  52.5   0.125\n",
        "Location\n# latitude, longitude\n\nid|lat|lon\na|52.25|-0.5\nb|52.5|0.125\n",
        "lat,lon\n52.25,-0.5\n# 1,2\nlat,lon\n52.5,0.125\n\nExported on Monday\n",
        "id,lat,lon\n#1,52.25,-0.5\n#2,52.5,0.125\nTotal,104.75,-0.375\n",
        "lat,lon\n°N,°E\n52.25,-0.5\n52.5,0.125\n",
        'lat,lon,lat,remark\n52.25,-0.5,52.25\n52.5,0.125,52.5,"two\nlines",\n',
        "lat,lon\n52.25° N,W 0.5\n52.5N,0.125E\n",
        "lat,lon\n52°15'00\"N,0°30′0″W\n52 30,0:07:30\n",
        "lat,lon\n52d15m0s,-0d30m\n５２．５,0d7m30s\n",
        "lat,lon\n52.25,359.5\n52.5,0.125\n",
        'id,"lat, lon"\na,"52.25, -0.5"\nb,"(52.5,0.125)"\n',
        "id;LonLat\na;-0,5 52,25\nb;0,125, 52,5\n",
        "id;coordinates\na;52°15' N 0°30' W\nb;E 0.125 N 52.5\n",
        "WKT,id\nPOINT (-0.5 52.25),a\nPOINT Z (0.125 52.5 9),b\n",
        "Nr;Dł;Szer\n1;0W30'00\";52N15'00\"\n2;0E0730;52N30\n",
        "Stacje\nX,Y\n0.500 W,52.250 N\n0.125 E,52.500 N\n",
        "52°15'N,0°30'W,E5\n52°30'N,0°07'30\"E,N1\n",
        "id;geo_point_2d\na;{'lat': 52.25, 'lon': -0.5}\n"
        "b;{'type': 'Point', 'coordinates': (0.125, 52.5)}\n",
        '{"lat": 52.25, "lon": -0.5}\n{"lon": 0.125, "lat": "52,5", "bands": [{"a": 1}]}',
        '[{"at": {"lat": 52.25, "lng": -0.5}}, {"at": {"lat": 52.5, "lng": 0.125}}]',
        '{"total": 2, "results": [{"lat": 52.25, "lon": -0.5}, {"lat": 52.5, "lon": 0.125}]}',
        '{"columns": ["lat", "lon"], "data": [[52.25, -0.5], [52.5, 0.125]]}',
        json.dumps(
            {
                "features": [
                    {"geometry": {"x": -0.5, "y": 52.25}},
                    {"geometry": {"x": 0.125, "y": 52.5}},
                ]
            }
        ),
        "// Masts\n/* by\nhand */ " + geojson(point(-0.5, 52.25), point(0.125, 52.5)),
        "6G,1,1,1,1,0,-0.5,52.25,1,1,1,1,1,0\nGSM,1.0,1,1,2,0,0.125,52.5,1,1,1,1,1,0\n",
        "lat,lon,height\n-,-,m\n52.25,-0.5,1\n52.5,0.125,1\n",
        "point\n\"{ 'lon': -0.5, 'lat': 52.25 }\"\n\"{ 'lon': 0.125, 'lat': 52.5 }\"\n",
        '{"lat": {"0": 52.25, "1": 52.5}, "lon": {"0": -0.5, "1": 0.125}}',
        '{"lat": [52.25, 52.5], "lon": [-0.5, 0.125]}',
        "X,Y,lat,lon\n1,2,52.25,-0.5\n3,4,52.5,0.125\n",
        "LTE,1,1,1,1,0,-0.5,52.25,1,1,1,1,1,0\nGSM,1,1,1,2,0,0.125,52.5,1,1,1,1,1,0\n",
        geojson(point(-0.5, 52.25, 80), {"type": "MultiPoint", "coordinates": [[0.125, 52.5]]}),
        geojson(point(-0.5, 52.25), point(0.125, 52.5), crs={"properties": {"name": "EPSG:4326"}}),
        "\n".join(json.dumps({"geometry": p}) for p in (point(-0.5, 52.25), point(0.125, 52.5))),
    ],
)
def test_degrees_however_they_are_written(read, content):
    reading = read(content)
    assert (reading.rows, reading.in_degrees) == (2, True)
    assert reading.entries.north == pytest.approx([52.25, 52.5])
    assert reading.entries.east == pytest.approx([-0.5, 0.125])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("x_m,y_m\n1524,-3048\n", {}),
        ("Position,Location,X,Y\n1,12 High St,1524,-3048\n", {}),
        ("lat,lon,x,y\n,,1524,-3048\n", {}),
        ("Easting;Northing\n1.524,0;-3.048\n", {}),
        ('x,y\n"1,524.0",-3 048\n', {}),
        ("x (km),y (km)\n1.524,-3.048\n", {}),
        ("x_ft,y_ft\n5000,-10000\n", {}),
        ("x,y\n[km],[ft]\n1.524,-10000\n", {}),
        ("x,y\n1524 m,-3.048 km\n", {}),
        ("x;y\n1.524;-3.048\n", {"decimal": ","}),
        ("x,y\n5000,-10000\n", {"units": {"xy": "ft"}}),
        ("1524,0;-3048,0\n", {"columns": {"x": 1, "y": 2}}),
        ("a,b\n-3048,1524\n", {"columns": {"x": 2, "y": "1"}}),
        ("a,b\n-3048,1524\n", {"columns": {"x": "B", "y": "a"}}),
        (geojson(point(1524, -3048)), {"units": {"xy": "m"}}),
    ],
)
def test_metres_however_they_are_written(read, content, options):
    sites = read(content, **options).site_list()
    assert [*sites.x_m, *sites.y_m] == pytest.approx([1524, -3048])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("x,y\n987000,201000\n", {}),
        ("x_ft,y_ft\n987000,201000\n", {}),
        ("x,y\n987000 ft,201000 ft\n", {}),
        ("x_m,y_m\n300838.2017,61264.9225\n", {}),  # A US survey foot is 1200 / 3937 m.
        ("Easting (km),Northing (km)\n300.8382017,61.2649225\n", {}),
        ("x,y\n300.8382017 km,201000\n", {}),
        ("x_ft,y_ft\n300838.2017,61264.9225\n", {"units": {"xy": "m"}}),
        (geojson(point(300838.2017, 61264.9225)), {"units": {"xy": "m"}}),
    ],
)
def test_stated_units_are_converted_to_those_of_the_grid(read, content, options):
    entries = read(content, crs="EPSG:2263", **options).entries
    manhattan = Transformer.from_crs(2263, 4326).transform(987000, 201000)
    assert [*entries.north, *entries.east] == pytest.approx(manhattan, abs=1e-8)


def test_kilometres_on_a_grid_in_metres(read):
    reading = read("Easting (km),Northing (km)\n400,258\n402.5,258\n", crs=27700)
    assert reading.width_m == pytest.approx(2500 / 0.9996, abs=0.5)


@pytest.mark.parametrize(
    ("header", "options"),
    [("x_m,y_m", {"crs": 4326}), ("x,y", {"crs": 27700, "units": {"xy": "degrees"}})],
)
def test_a_unit_that_the_crs_cannot_have_is_refused(read, header, options):
    with pytest.raises(InputError, match=r"Correct crs or units\.xy"):
        read(f"{header}\n1,2\n", **options)


def test_a_legacy_crs_member_is_followed(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    reading = read(geojson(point(6378137 * np.radians(10), 0), crs=crs))
    assert [*reading.entries.east, *reading.entries.north] == pytest.approx([10, 0])


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        ("x_m;y_m\n5;6\n1.524;7\n", "row 3.*decimal = ", {"decimal": "."}),
        ("X,Y\n2.35,48.85\n", "row 2.*units.xy", {"units": {"xy": "degrees"}}),
        ('coordinates\n"48.8, 2.3"\n', "row 2.*order = ", {"order": "lat-lon"}),
        ("x,y,power\n1,2,43\n", "row 2.*units.power", {"units": {"power": "dBm"}}),
        ("x,y,type\n1,2,Macro\n3,4,Roof\n", "row 3.*tiers = ", {"tiers": {"roof": "femto"}}),
        ("lat,lat,lon\n1,2,3\n", "columns.latitude = 1", {"columns": {"latitude": 1}}),
        ("a,b\n1,2\n", "Row 1.*columns.x", {"columns": {"x": "a", "y": "b"}}),
        (
            "lat,lon\n144.9,-37.8\n",
            'row 2.*columns.latitude = "lon"',
            {"columns": {"latitude": "lon", "longitude": "lat"}},
        ),
        (geojson(point(545025, 258665)), "feature 1.*crs", {"crs": "EPSG:27700"}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, option):
    with pytest.raises(InputError, match=message):
        read(content)
    reading = read(content, **option)
    assert reading.stations == reading.rows


@pytest.mark.parametrize(
    "row",
    [
        "nan,1",
        "52,inf",
        ",1",
        "0,0",
        "95,100",
        "52,400",
        "52,1,1,5",
        "52°61',1",
        "-52N,1",
        "52-,1",
        "52 30-,1",
        "52E,1",
    ],
)
def test_a_bad_row_stops_the_reading_unless_it_may_be_skipped(read, row):
    content = f"lat,lon\n52,1\n{row}\n53,1\n"
    with pytest.raises(InputError, match=r"row 3: .*skip_bad_rows"):
        read(content)
    reading = read(content, skip_bad_rows=True)
    assert (reading.rows, reading.stations) == (3, 2)
    assert "Skipped 1 bad row (3)" in reading.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lat,lon\n", "no rows"),
        ("name,lat,lon\na,52,1\nb,,\n", "row 3"),
        ('lat,lon,name\n52,1,"a\n53,1,b\n', "row 2.*quotation mark"),
        ('{"features": [', "line 1, column 15"),
        ('{"rows": 3}', "not GeoJSON"),
        (geojson(), "no features"),
        (geojson(point(1, 2), {"type": "Polygon"}), "feature 2.*Polygon.*not a single point"),
        (geojson(point(1, 2), crs="Atlantis"), "not a known coordinate reference system"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@PROPERTY
@given(
    places=st.lists(
        st.tuples(st.floats(1, 89), st.floats(-179, 179), st.text('aé,;" \n', max_size=6)),
        min_size=1,
        max_size=5,
        unique_by=lambda place: place[:2],
    ),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from(["", "Sites, by latitude\r\n\r\n"]),
)
def test_any_dialect_gives_back_the_positions(read, places, separator, decimal, encoding, title):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator)
    writer.writerow(["Name", "Latitude", "Longitude"])
    for *degrees, name in places:
        writer.writerow([name, *(repr(value).replace(".", decimal) for value in degrees)])
    entries = read((title + stream.getvalue()).encode(encoding)).entries
    assert list(zip(entries.north, entries.east, strict=True)) == [place[:2] for place in places]


@PROPERTY
@given(
    header=st.sampled_from(["lat,lon", "x;y;power_w;height;type", "lat lon", "geometry,x,y"]),
    body=st.text('0123456789,,;;..\n\n"-e N°#{m', max_size=30),
)
def test_any_text_gives_finite_positions_or_a_message_about_the_file(read, header, body):
    try:
        sites = read(f"{header}\n{body}", skip_bad_rows=True).site_list()
    except InputError as error:
        assert ".csv" in str(error)
    else:
        assert np.isfinite([sites.x_m, sites.y_m, sites.height_m]).all()
