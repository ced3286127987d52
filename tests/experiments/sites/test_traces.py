"""Traces of moving users."""

import pytest

from twotier.channels.core.errors import InputError
from twotier.experiments.scenario_file import with_list_paths
from twotier.experiments.sites import load_sites


@pytest.fixture
def traces(list_file):
    return lambda content, **options: load_sites(None, traces=list_file(content, **options))


def test_traces_are_sorted_by_user_and_time(traces):
    sites, notes = traces("user,time_s,x_m,y_m\n1,0,1,5\n0,0,2,6\n1,2.5,3,7\n0,1,2,6\n")
    found = sites.traces
    assert (list(found.user), list(found.time_s)) == ([0, 0, 1, 1], [0, 1, 0, 2.5])
    assert (list(found.x_m), list(found.y_m)) == ([2, 2, 1, 3], [6, 6, 5, 7])
    assert (found.user.dtype, len(sites.stations), notes) == ("int64", 0, [])


def test_traces_lie_on_the_plane_of_the_stations(list_file, traces):
    content = "UE id,t (ms),lat,lon\n7,0,52,1\n7,500,52.01,1.01\n"
    sites, _ = load_sites(
        list_file("lat,lon\n52,1\n52.01,1.01\n52.1,1\n"), traces=list_file(content)
    )
    assert list(sites.traces.x_m) == list(sites.stations.x_m[:2])
    assert list(sites.traces.time_s) == [0, 0.5]
    with pytest.raises(InputError, match="on the globe, but the stations are not"):
        traces(content)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,1,0,0", "user 0 goes back in time, to 1 s from 2 s in row 2"),
        ("0,2,0,0", "user 0 is at 2 s twice, here and in row 2"),
        ("0,,0,0", "is not a time"),
        ("0,3,,0", "is not a coordinate"),
        *((f"{user},3,0,0", "is not a user's number") for user in ("", "-1", "1.5", "car", "1a")),
    ],
)
def test_a_faulty_trace_is_refused_by_its_row(traces, row, message):
    with pytest.raises(InputError, match=f"row 4: .*{message}"):
        traces(f"user,time_s,x_m,y_m\n0,2,0,0\n1,9,0,0\n{row}\n")


def test_a_trace_needs_users_and_times(traces):
    with pytest.raises(InputError, match=r"no time was found.*columns\.time"):
        traces("user,x_m,y_m\n0,0,0\n")


def test_a_long_gap_gets_a_note(traces):
    _, (note,) = traces("user,time_s,x_m,y_m\n" + "".join(f"3,{t},0,0\n" for t in (0, 1, 2, 60)))
    assert "1 long gap" in note
    assert "user 3, from 2 s to 60 s" in note


@pytest.mark.parametrize(
    ("given", "moved"),
    [
        ({"name": "trace", "path": "a"}, {"name": "trace", "path": "A"}),
        ({"name": "trace", "file": "a"}, {"name": "trace", "file": {"path": "A"}}),
        ({"name": "own", "path": "a"}, {"name": "own", "path": "a"}),
        ("still", "still"),
    ],
)
def test_a_strategy_may_name_a_list(given, moved):
    found = with_list_paths({"layout": {"mobility": given}}, str.upper)
    assert found == {"layout": {"mobility": moved}}
