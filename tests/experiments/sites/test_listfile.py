from pathlib import Path

import pytest
from pydantic import ValidationError

from twotier.channels.core.validation import first_fault
from twotier.des.scenario.listfile import ListFile


def test_options_round_trip_as_plain_values():
    file = ListFile(
        path=Path("a.csv"),
        columns={"x": 1, "y": "North", "power": ""},
        units={"height": "ft"},
        where={"operator": ["O2", "Three"], "band": 900, "live": True},
        crop=[0, 1, 2, 3],
        tiers={"Roof": "macro"},
        crs=27700,
    )
    assert (file.path, file.crs) == ("a.csv", "EPSG:27700")
    assert ListFile.model_validate(file.model_dump(mode="json", exclude_none=True)) == file


@pytest.mark.parametrize(
    ("options", "key", "reason"),
    [
        ({"crop": [1, 2, 3]}, "crop", "four numbers"),
        ({"crop": [0, 5, 1, 4]}, "crop", "south below north"),
        ({"where": {"operator": []}}, "where", "list of values"),
        ({"where": "O2"}, "where", "list of values"),
        ({"columns": {"lat": "a"}}, "columns.lat", "'latitude'"),
        ({"columns": {"x": 0}}, "columns.x", "≥ 1"),
        ({"columns": {"x": "a", "latitude": "b"}}, "columns.x", "one kind of position"),
        ({"units": {"power": "hp"}}, "units.power", '"dBW"'),
    ],
)
def test_bad_options_are_explained(options, key, reason):
    with pytest.raises(ValidationError) as caught:
        ListFile(path="a.csv", **options)
    found_key, _, found_reason = first_fault(ListFile, caught.value)
    assert found_key == key
    assert reason in found_reason
