"""Power, height and tier; filters; and rows that share a position."""

import numpy as np
import pytest

from twotier.channels.core.errors import InputError
from twotier.experiments.sites import read_list

OPERATORS = (
    "x_m,y_m,Opérateur,band\n0,0,Orange,900.0\n10,0,ORANGE,1800\n20,0,SFR,900\n?,0,Free,700\n"
)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("power_dbm", "40"),
        ("Powerdbw", "10"),
        ("Tx Power (W)", "10"),
        ("EIRP [kW]", "0.01"),
        ("power", "10000 mW"),
        ("power_dbm", "10 W"),
    ],
)
def test_power_is_converted_to_dbm(read, name, cell):
    assert read(f"x,y,{name}\n1,2,{cell}\n").site_list().power_dbm == pytest.approx([40])


@pytest.mark.parametrize(
    ("name", "cell"), [("height_m", "30.48"), ("Antenna height (ft)", "100"), ("AGL", "100 feet")]
)
def test_height_is_converted_to_metres(read, name, cell):
    assert read(f"x,y,{name}\n1,2,{cell}\n").site_list().height_m == pytest.approx([30.48])


@pytest.mark.parametrize(
    ("name", "cell"),
    [("power_w", "0"), ("power_dbm", "inf"), ("power_dbm", "3 m"), ("height_m", "-999")],
)
def test_impossible_values_are_refused(read, name, cell):
    with pytest.raises(InputError, match=f'row 2: "{cell}" in column "{name}"'):
        read(f"x,y,{name}\n1,2,{cell}\n")


def test_lookalike_columns_are_reported_and_not_used(read):
    content = "x,y,ELEVATION,Maxpwrdbw,Type\n1,2,300,32,4G\n"
    reading = read(content)
    sites = reading.site_list()
    assert (sites.height_m[0], sites.tier[0], np.isnan(sites.power_dbm[0])) == (0, "macro", True)
    for name in ("ELEVATION", "Maxpwrdbw", "Type"):
        assert any(name in note for note in reading.notes)
    assert read(content, columns={"power": "maxpwrdbw"}).site_list().power_dbm == [62]


def test_only_numbers_are_suggested_and_the_likeliest_first(read):
    content = (
        "x,y,site_elevation,ground_height,structure_height,height_class\n1,2,210,210,25,tall\n"
    )
    assert read(content).warnings[0] == (
        'Not taken as the antenna\'s height: "structure_height", "ground_height", '
        '"site_elevation". If that is wrong, set columns.height = "structure_height".'
    )


def test_power_and_height_in_other_languages(read):
    sites = read("x,y,PotenciaTransmissorWatts,AlturaAntena\n1,2,10,30\n").site_list()
    assert [*sites.power_dbm, *sites.height_m] == [40, 30]


@pytest.mark.parametrize("kind", ["stations", "users"])
@pytest.mark.parametrize("name", ["Leistung max", "ERP_kW", "Wysokość", "Azymut 1", "RET tilt"])
def test_no_lookalike_is_dropped_without_a_word(list_file, kind, name):
    assert f'"{name}"' in read_list(list_file(f"x,y,{name}\n1,2,3\n"), kind).warnings[0]


def test_what_is_assumed_is_one_note_with_the_options(read):
    (note,) = read("X,Y\n987000,201000\n").warnings
    for part in ("metres (crs, units.xy)", "(columns.tier)", "(columns.power)", "(columns.height)"):
        assert part in note


def test_cell_types_become_tiers(read):
    macro = ["Macro", "SECTOR", "Sectored", "Omni", "Directional", ""]
    femto = ["MICROCELL", "Pico", "small cell", "Femto", "omni micro"]
    rows = "".join(f"{x},0,{kind}\n" for x, kind in enumerate(macro + femto))
    tiers = read(f"x_m,y_m,Anttype\n{rows}").site_list().tier
    assert list(tiers) == ["macro"] * len(macro) + ["femto"] * len(femto)


def test_rows_at_one_position_become_one_station(read):
    reading = read(
        "x_m,y_m,tier,power_dbm,height_m\n"
        "9,9,femto,50,90\n1,1,femto,20,\n9,9,macro,43,30\n9,9,macro,46,25\n1,1,,,3\n"
    )
    sites = reading.site_list()
    assert list(sites.x_m) == [9, 1]
    assert list(sites.tier) == ["macro", "femto"]
    assert list(sites.power_dbm) == [46, 20]
    assert list(sites.height_m) == [30, 3]
    assert "Merged 5 rows into 2 stations" in reading.warnings[0]


def test_users_keep_their_rows_and_may_have_no_tier(list_file):
    users = read_list(list_file("x_m,y_m,tier\n5,5,\n5,5,femto\n1,1,\n"), "users").site_list()
    assert list(users.x_m) == [5, 5, 1]
    assert list(users.tier) == ["", "femto", ""]


@pytest.mark.parametrize(
    ("options", "x_m"),
    [
        ({"where": {"operateur": "orange"}}, [0, 10]),
        ({"where": {"band": 900}}, [0, 20]),
        ({"where": {"Opérateur": ["SFR", "Orange"], "band": "1800"}}, [10]),
        ({"crop": [10, -1, 30, 1], "skip_bad_rows": True}, [10, 20]),
    ],
)
def test_filters_keep_rows_and_say_so(read, options, x_m):
    reading = read(OPERATORS, **options)
    assert (reading.rows, list(reading.site_list().x_m)) == (4, x_m)
    assert "of 4 rows" in reading.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"bnad": 900}}, "Did you mean 'band'"),
        ({"where": {"Opérateur": "Ornage"}}, "Did you mean 'Orange'"),
        ({"where": {"Opérateur": "SFR", "band": 1800}}, "no row meets all"),
        ({"crop": [50, 50, 60, 60]}, r"spans \[0, 0, 20, 0\]"),
        ({"crop": [30, -1, 10, 1]}, "west first"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(OPERATORS, **options)
