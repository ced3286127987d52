"""Traces as other programs write them."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twotier.channels.core.errors import InputError
from twotier.des.scenario.listfile import ListFile
from twotier.experiments.sites import read_list
from twotier.experiments.sites.formats.movement import ns2_records


@pytest.fixture
def trace(list_file):
    return lambda content, **options: read_list(list_file(content, **options), "traces")


def rows(reading):
    user, time_s, ids = reading.moments
    who = [ids[one] for one in user] if ids else user.tolist()
    return list(zip(who, time_s, reading.entries.east, reading.entries.north, strict=True))


def timed(times):
    return "user,time,x_m,y_m\n" + "".join(f'0,"{time}",5,6\n' for time in times)


FCD = """<?xml version="1.0" encoding="UTF-8"?>
<!-- <configuration><fcd-output value="a.xml"/></configuration> -->
<fcd-export xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<timestep time="0.00"/>
<timestep time="1.00"><vehicle id="12" x="200.50" y="30.00" type="car"/></timestep>
<timestep time="2.00"><vehicle id="12" x="210.50" y="30.00" type="car"/>
<person id="9" x="7.00" y="8.00"/></timestep></fcd-export>"""
TWO_USERS = {
    "FCD": FCD,
    "gzip": gzip.compress(FCD.encode()),
    "CSV": "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n0.00;;;;;;\n"
    "1.00;12;200.50;30.00;;;\n2.00;12;210.50;30.00;;;\n2.00;;;;9;7.00;8.00\n",
    "ns-2": "# nodes: 2\n$node_(12) set X_ 200.5\n$node_(12) set Y_ 30\n$node_(12) set Z_ 0\n"
    '$god_ set-dist 0 1 2\n$ns_ at 1 "$node_(12) setdest 210.5 30 10"\n'
    '$node_(9) set X_ 7\n$node_(9) set Y_ 8\n$ns_ at 2.0 "$node_(9) setdest 7 8 0.00"\n',
}


@pytest.mark.parametrize("kind", TWO_USERS)
def test_a_simulators_numbers_are_only_names(trace, kind):
    expected = [("9", 2, 7, 8), ("12", 1, 200.5, 30), ("12", 2, 210.5, 30)]
    assert rows(trace(TWO_USERS[kind])) == expected


def test_sumos_csv_may_have_its_header_retyped(trace):
    assert rows(trace(TWO_USERS["CSV"].upper())) == rows(trace(FCD))


def test_a_spreadsheets_date_numbers_are_days(trace):
    assert list(trace(timed([1, 1.5]), units={"time": "days"}).moments.time_s) == [86400, 129600]


def test_sumos_attributes_are_columns_and_its_comment_tells_degrees(trace):
    assert trace(FCD, where={"type": "car"}).moments.ids == ("12",)
    in_degrees = FCD.replace('fcd-output value="a.xml"', 'fcd-output.geo value="true"')
    assert trace(in_degrees.replace('x="2', 'x="1')).in_degrees


def test_sumos_csv_with_named_columns_numbers_the_layouts_users(trace):
    columns = {"time": 1, "user": 2, "x": "vehicle_x", "y": "vehicle_y"}
    assert (
        list(trace(TWO_USERS["CSV"], columns=columns, skip_bad_rows=True).moments.user) == [12] * 2
    )


def test_each_gpx_track_is_a_user(trace):
    def point(lat, clock):
        return f'<trkpt lat="{lat}" lon="4"><ele>9</ele><time>2021-03-01T{clock}</time></trkpt>'

    walk = (
        f"<trkseg>{point(51, '10:00:01Z')}</trkseg><trkseg>{point(52, '11:00:03.5+01:00')}</trkseg>"
    )
    content = (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>walk</name>{walk}</trk>'
        f"<trk><trkseg>{point(53, '10:00:00Z')}</trkseg></trk></gpx>"
    )
    assert rows(trace(content)) == [("2", 0, 4, 53), ("walk", 1, 4, 51), ("walk", 3.5, 4, 52)]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.tuples(*[st.integers(0, 9)] * 4), min_size=1, max_size=6))
def test_ns2_nodes_go_where_small_steps_take_them(legs):
    text = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
    text += "".join('$ns_ at {} "$node_(0) setdest {} {} {}"\n'.format(*leg) for leg in legs)
    path = pd.DataFrame(ns2_records("a", text))
    assert (np.diff(path.time_s) > 0).all()
    place, goal, speed, places = 0j, 0j, 0, []
    for step in range(48):
        places.append(place)
        for time_s, x, y, new in legs:
            goal, speed = (complex(x, y), new) if time_s == step / 4 else (goal, speed)
        place += (goal - place) * min(1, speed / 4 / (abs(goal - place) or 1))
    found = np.interp(np.arange(48) / 4, path.time_s, path.x_m + 1j * path.y_m)
    assert found == pytest.approx(np.array(places), abs=1e-9)


@pytest.mark.parametrize(
    "times",
    [
        ("2021-12-31 23:59:58", "2022-01-01 00:00:00.5", "2022-01-01T00:00:02"),
        ("2021-03-28T01:59:58+01:00", "2021-03-28T03:00:00.5+02:00", "2021-03-28 01:00:02 UTC"),
        ("30/04/2021 23:59:58.0", "01/05/2021 00:00:00.5", "01/05/2021 00:00:02.0"),
        ("04.05.2021 09:00:00,0", "04.05.2021 09:00:02,5", "04.05.2021 09:00:04,0"),
        ("9:59:58", "10:00:00,5", "10:00:02"),
        ("11:59:58.0 AM", "12:00:00.5 PM", "12:00:02.0 PM"),
        ("0 days 23:59:58", "1 days 00:00:00.500000", "1 day, 0:00:02"),
    ],
)
def test_dates_and_clock_times_count_from_the_earliest(trace, times):
    assert list(trace(timed(times)).moments.time_s) == [0, 2.5, 4]


def test_a_clock_time_takes_its_day_from_a_date_column(trace):
    content = "date,time,x_m,y_m\n2020-01-01,00:00:00,0,0\n2021-01-01,23:59:59,1,1\n"
    reading = trace(content + "2021-01-02,00:00:01,2,2\n", where={"x_m": [1, 2]})
    assert rows(reading) == [("0", 0, 1, 1), ("0", 2, 2, 2)]


@pytest.mark.parametrize("start", [datetime(2021, 1, 1), timedelta(hours=1)])
def test_pandas_times_are_read_from_a_frame_and_from_parquet(trace, start):
    times = [start + timedelta(seconds=s) for s in (0, 2.5, 4)]
    frame = pd.DataFrame({"user": 0, "time": times, "x_m": 1, "y_m": 2})
    for reading in (read_list(ListFile(path=frame), "traces"), trace(frame.to_parquet())):
        assert list(reading.moments.time_s) == [0, 2.5, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (timed(["01/02/2021 10:00:00", "02/02/2021 10:00:00"]), "row 3.*day or the month first"),
        (timed(["08:30", "08:31"]), "row 2.*is not a time"),
        (timed(["2021-01-01 10:00", "2021-01-01 10:01", "now"]), "row 4.*is not a time"),
        ('$node_(0) set X_ 1\n$ns_ at 1 "$node_(0) setdest 1 2 3"', "node 0 has no start"),
        ('$node_(0) set X_ 1\n$ns_ at 1 "$node_(0) set Y_ 2"', "line 2.*is not read"),
        ('$ns_ at 1 "$node_(0) setdest 1 2"', "line 1.*is not read"),
        (FCD[:-20], "cannot be read as SUMO's floating car data.*line 7"),
        ('<gpx><trk><trkpt lat="1" lon="2"/></trk></gpx>', "no time was found"),
    ],
)
def test_an_unclear_trace_is_refused(trace, content, message):
    with pytest.raises(InputError, match=message):
        trace(content)


def test_a_trace_is_no_station_list(read):
    with pytest.raises(InputError, match="mobility trace"):
        read(FCD)


def test_text_ids_are_kept_as_they_are_written_in_any_order_of_rows(trace):
    lines = ["f.10,0,1,1\n", "f.1,0,2,2\n", "7,0,3,3\n"]
    for some in (lines, lines[::-1]):
        found = rows(trace("id,time_s,x_m,y_m\n" + "".join(some)))
        assert found == [("7", 0, 3, 3), ("f.1", 0, 2, 2), ("f.10", 0, 1, 1)]


@pytest.mark.parametrize(("other", "user"), [("trip_id", 4), ("speed", "0")])
def test_a_row_counter_is_not_the_user(trace, other, user):
    reading = trace(f"id,{other},time_s,x_m,y_m\n1,4,0,0,0\n2,4,1,9,0\n3,4,2,9,9\n")
    assert [row[0] for row in rows(reading)] == [user] * 3


def test_a_repeated_time_can_be_skipped(trace):
    reading = trace("user,time_s,x_m,y_m\n0,1,5,5\n0,1,6,6\n0,2,7,7\n", skip_bad_rows=True)
    assert rows(reading) == [(0, 1, 5, 5), (0, 2, 7, 7)]
    assert reading.warnings == ["Skipped 1 repeated time."]
