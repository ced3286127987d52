"""Coordinate reference systems that files declare."""

import json
import struct

import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
from pyproj import CRS, Transformer

from twotier.channels.core.errors import InputError

TOKYO = CRS(4301)
PLACE = {"x": 139.75, "y": 35.68}


def is_converted(reading, crs=TOKYO):
    expected = Transformer.from_crs(crs, 4326, always_xy=True).transform(*PLACE.values())
    return (*reading.entries.east, *reading.entries.north) == pytest.approx(expected, abs=1e-9)


def collection(**members):
    return json.dumps({"features": [{"geometry": PLACE}], **members})


@pytest.mark.parametrize(
    "crs",
    [
        {"init": "epsg:4301", "no_defs": True},
        "urn:ogc:def:crs:EPSG::4301",
        "http://www.opengis.net/def/crs/EPSG/0/4301",
        "+proj=longlat +ellps=bessel +towgs84=-146.4,507.3,680.5 +no_defs",
        TOKYO.to_json_dict(),
        TOKYO.to_wkt(pretty=True),
        CRS(3857).to_wkt("WKT1_GDAL"),
        CRS(2263).to_wkt("WKT1_ESRI"),
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_known_forms_are_followed(read, crs):
    assert is_converted(read(collection(crs=crs)), CRS(crs))


@pytest.mark.parametrize(
    "crs",
    [
        {"init": "other:1"},
        {"proj": "longlat", "nadgrids": "other"},
        json.dumps({"init": "other:1"}).replace("init", "\\u0069nit"),
        "+proj=longlat +init = other:1",
        "+proj=longlat +nadgrids=@null,other",
        "+proj=tinshift +file=other",
        CRS(3857).to_wkt("WKT1_GDAL").replace("+wktext", "+init=other:1"),
        TOKYO.to_wkt("WKT1_GDAL").replace("PRIMEM", 'EXTENSION["PROJ4_GRIDS","other"],PRIMEM'),
        TOKYO.to_json_dict() | {"remarks": "PROJ CRS string: +init=other:1"},
        {"type": "BoundCRS", "transformation": {"parameters": [{"name": "a", "value": "other"}]}},
    ],
    ids=range(10),
)
def test_any_other_form_never_reaches_proj(read, monkeypatch, crs):
    monkeypatch.setattr(pyproj, "CRS", None)
    with pytest.raises(InputError, match="another file"):
        read(collection(crs=crs))


@pytest.mark.parametrize(
    ("reference", "crs"),
    [
        ({"wkid": 4301}, TOKYO),
        ({"wkt": TOKYO.to_wkt("WKT1_ESRI")}, TOKYO),
        ({"wkid": 102003}, "ESRI:102003"),
        ({"wkid": 102100, "latestWkid": 3857}, 3857),
    ],
)
def test_arcgis_may_declare_it_for_the_file_or_for_a_geometry(read, reference, crs):
    assert is_converted(read(collection(spatialReference=reference)), crs)
    on_geometry = [{"geometry": PLACE | {"spatialReference": reference}}]
    assert is_converted(read(json.dumps(on_geometry)), crs)


def test_geometries_in_two_systems_are_refused(read):
    features = [{"geometry": PLACE | {"spatialReference": {"wkid": n}}} for n in (4301, 4326)]
    with pytest.raises(InputError, match=r"feature 2.*another coordinate reference system"):
        read(json.dumps(features))


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="Parquet had no geometry type")
@pytest.mark.parametrize("crs", ["srid:4301", TOKYO.to_json_dict()], ids=["srid", "projjson"])
def test_parquets_own_geometry_type_has_one(read, crs):
    class Geometry(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": crs}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, _):
            return cls(storage, "geoarrow.wkb")

    points = pa.array([struct.pack("<BIdd", 1, 1, *PLACE.values())])
    table = pa.table({"g": Geometry(pa.binary(), "geoarrow.wkb").wrap_array(points)})
    pq.write_table(table, stream := pa.BufferOutputStream(), store_schema=False)
    assert is_converted(read(stream.getvalue().to_pybytes()))
