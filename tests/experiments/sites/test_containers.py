"""Workbooks, archives, Parquet and the formats of GIS programs."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from pyproj import CRS, Transformer

from twotier.channels.core.errors import InputError
from twotier.des.scenario.listfile import ListFile
from twotier.experiments import text
from twotier.experiments.sites import read_list

NAMES, ROWS = ["lat", "lon", "power_w"], [[52.25, -0.5, 1.125], [52.5, 0.125, 20]]
TITLED = [["Masts by latitude"], [], NAMES, *ROWS]
CSV = b"lat,lon,power_w\n52.25,-0.5,1.125\n52.5,0.125,20\n"


def is_the_list(reading):
    entries = reading.entries
    found = np.column_stack([entries.north, entries.east, 10 ** (entries.power_dbm / 10 - 3)])
    return found == pytest.approx(np.array(ROWS), abs=1e-7)


def saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    def save(stream):
        with zipfile.ZipFile(stream, "w", method) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(save)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Masts")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    return saved(book.save)


def ods(rows):
    def cell(value):
        if value == "#DIV/0!":
            kind = '"string" office:string-value="" calcext:value-type="error"'
            inside = f"<text:p>{value}</text:p>"
            return f"<table:table-cell office:value-type={kind}>{inside}</table:table-cell>"
        kind = '"string" office:string-value' if isinstance(value, str) else '"float" office:value'
        return f'<table:table-cell office:value-type={kind}="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<office:body><table:table table:name="Masts">{body}</table:table>'
            "</office:body>",
        }
    )


def parquet(columns, **metadata):
    return saved(lambda stream: pq.write_table(pa.table(columns, metadata=metadata), stream))


def kml(inside=""):
    marks = [
        f'<Placemark><ExtendedData><Data name="power_w"><value>{power}</value></Data>'
        f"</ExtendedData><Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>"
        for lat, lon, power in ROWS
    ]
    folders = "".join(f"<Folder><name>F{i}</name>{mark}</Folder>" for i, mark in enumerate(marks))
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{inside}{folders}</Document></kml>'
    )


def on_british_grid():
    grid = Transformer.from_crs(4326, 27700, always_xy=True)
    return [struct.pack("<BIdd", 1, 1, *grid.transform(lon, lat)) for lat, lon, _ in ROWS]


def write_layer(path, **options):
    write = pytest.importorskip("pyogrio.raw").write
    shapes, powers = np.array(on_british_grid(), dtype=object), np.array(ROWS)[:, 2].copy()
    write(path, shapes, [powers], ["power_w"], geometry_type="Point", crs="EPSG:27700", **options)
    return path


GEO = {"primary_column": "g", "columns": {"g": {"crs": CRS(27700).to_json_dict()}}}
SAVED = {
    "xlsx": lambda: xlsx(About=[["Read me"]], Masts=TITLED),
    "xls": lambda: xls(TITLED),
    "ods": lambda: ods(TITLED),
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"README.txt": "Hello", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "\0"}),
    "zip of gzip": lambda: zipped({"a.csv.gz": gzip.compress(CSV), "terms.pdf": "%PDF-"}),
    "parquet": lambda: parquet(dict(zip(NAMES, np.array(ROWS).T, strict=True))),
    "geoparquet": lambda: parquet(
        {"g": on_british_grid(), "power_w": [1.125, 20]}, geo=json.dumps(GEO)
    ),
}


@pytest.mark.parametrize("kind", SAVED)
def test_every_container_gives_the_same_list(read, kind):
    assert is_the_list(read(SAVED[kind]()))


def test_a_sheet_is_chosen_and_its_rows_keep_their_numbers(read):
    book = xlsx(Good=TITLED, Bad=[*TITLED, [95, 100, 1]])
    with pytest.raises(InputError, match='among "Good", "Bad", as in sheet = "Good"'):
        read(book)
    with pytest.raises(InputError, match='sheet "Bad", row 6'):
        read(book, sheet=3)
    assert is_the_list(read(book, sheet="good", decimal=","))


def test_a_member_is_chosen(read):
    archive = zipped({"a.csv": "x,y\n1,2\n", "d/b.csv": CSV})
    with pytest.raises(InputError, match=r'member = "a\.csv"'):
        read(archive)
    with pytest.raises(InputError, match=r"Did you mean 'd/b\.csv'"):
        read(archive, member="d/b.cvs")
    assert is_the_list(read(archive, member="b.csv"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (gzip.compress(CSV)[:-12], {}, "damaged or incomplete"),
        (zipped({"a.csv": CSV})[:-30], {}, "damaged or incomplete"),
        (zipped({}), {}, "is empty"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), {}, "another method"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), {}, "times over"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "cannot be read as a workbook"),
        (b"SQLite format 3\0" + bytes(600), {}, "no whole GeoPackage"),
        (b"<!DOCTYPE html><html><body>404", {}, "a web page"),
        (CSV, {"sheet": "a"}, "sheet is set, but this is not a workbook"),
        (b"[" * 100_000, {}, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_container_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"a.csv": data}),
        lambda data: zipped({"xl/workbook.xml": data}),
    ],
)
def test_unpacking_stops_at_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match=r"unpacks to more than the limit of 0\.01 MB"):
        read(pack(b"1,2\n" * 10_000))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds the reader to its memory")
def test_a_cell_in_the_far_corner_of_a_sheet_costs_only_a_message(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match="more than the limit"):
        read(saved(book.save))


def test_without_the_extra_the_message_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r'KML.*pip install "twotier\[gis\]"'):
        read(kml())


def test_kml_gives_all_its_folders_and_follows_no_link(read, tmp_path):
    pytest.importorskip("pyogrio")
    (other := tmp_path / "other.kml").write_text(kml().replace("52.", "53."))
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    reading = read(zipped({"doc.kml": kml(link), "files/icon.png": "\0"}))
    assert is_the_list(reading)
    assert "links to other files are not followed" in reading.warnings[0]


def test_openstreetmap_tags_are_columns(read):
    nodes = "".join(
        f'<node id="{9 - i}" lat="{lat}" lon="{lon}"><tag k="man_made" v="{kind}"/>'
        f'<tag k="power_w" v="{power}"/></node>'
        for i, (lat, lon, power, kind) in enumerate(
            [*([*r, "mast"] for r in ROWS), [1, 1, 1, "silo"]]
        )
    )
    content = f'<?xml version="1.0"?>\n<osm version="0.6">{nodes}</osm>'
    assert is_the_list(read(content, where={"man_made": "mast"}))


def test_a_shapefile_is_read_in_its_own_crs_also_from_an_archive(read, tmp_path):
    path = write_layer(tmp_path / "masts.shp")
    assert is_the_list(read_list(ListFile(path=path), "stations"))
    parts = {f"d/{part.name.upper()}": part.read_bytes() for part in tmp_path.glob("masts.*")}
    assert is_the_list(read(zipped(parts)))
    with pytest.raises(InputError, match=r"Name the \.shp file"):
        read_list(ListFile(path=path.with_suffix(".dbf")), "stations")


def test_a_geopackage_gives_its_tables_and_runs_none_of_its_views(tmp_path):
    path = write_layer(tmp_path / "masts.gpkg", layer="masts")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE VIEW seen AS SELECT * FROM masts;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('seen', 'features');"
            "INSERT INTO gpkg_geometry_columns VALUES ('seen', 'geom', 'POINT', 27700, 0, 0);"
        )
    assert is_the_list(read_list(ListFile(path=path), "stations"))
    write_layer(path, layer="more")
    with pytest.raises(InputError, match='among "masts", "more", as in layer = '):
        read_list(ListFile(path=path), "stations")


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("VRT", "only KML and OpenStreetMap"),
        ("<kml/>VRT", "cannot be read as KML|no placemarks"),
        ('<!DOCTYPE kml [<!ENTITY a SYSTEM "OTHER">]><kml>&a;</kml>', "entities"),
        ('{"crs": "+init=OTHER:1", "features": [{"geometry": "POINT (1 2)"}]}', "another file"),
    ],
)
def test_a_list_never_opens_another_file(read, tmp_path, template, message):
    pytest.importorskip("pyogrio")
    (other := tmp_path / "other.kml").write_text(kml())
    vrt = (
        '<OGRVRTDataSource><OGRVRTLayer name="F0"><SrcDataSource>OTHER</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match=message):
        read(template.replace("VRT", vrt).replace("OTHER", other.as_posix()))


def test_times_in_nanoseconds_do_not_stop_parquet(read):
    columns = dict(zip(NAMES, zip(*ROWS, strict=True), strict=True))
    instant = pa.timestamp("ns", "Europe/Warsaw")
    columns |= {
        "built": pa.array([1, None], instant),
        "age": pa.array([1, 2], pa.duration("ns")),
        "visits": pa.array([[{"at": 1}], []], pa.list_(pa.struct({"at": instant}))),
    }
    assert is_the_list(read(saved(lambda stream: pq.write_table(pa.table(columns), stream))))


def test_a_cell_merged_down_a_sheet_belongs_to_each_of_its_rows(read):
    rows = [[*NAMES, "operator"], [*ROWS[0], "O2"], ROWS[1], [52, 0, 1, "Three"]]
    book = openpyxl.load_workbook(io.BytesIO(xlsx(masts=rows)))
    book["masts"].merge_cells("D2:D3")
    assert is_the_list(read(saved(book.save), where={"operator": "O2"}))


def test_a_kmz_whose_main_file_only_links_to_its_one_layer_is_read(read):
    link = "<kml><NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></kml>"
    mark = "<Placemark><Point><coordinates>-0.5,52.25</coordinates></Point></Placemark>"
    layer = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{mark}</Document></kml>'
    entries = read(zipped({"doc.kml": link, "layers/a.kml": layer})).entries
    assert (entries.north.tolist(), entries.east.tolist()) == ([52.25], [-0.5])


def test_a_geopackage_that_is_open_in_an_editor_has_its_latest_edits(tmp_path):
    path = write_layer(tmp_path / "masts.gpkg", layer="masts", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; UPDATE masts SET power_w = 1")
        assert read_list(ListFile(path=path), "stations").entries.power_dbm.tolist() == [30, 30]


@pytest.mark.parametrize("save", [lambda rows: xlsx(masts=rows), ods], ids=["xlsx", "ods"])
def test_an_error_in_a_workbook_is_not_an_empty_cell(read, save):
    with pytest.raises(InputError, match='row 3: "#DIV/0!" in column "power_w" is not a number'):
        read(save([NAMES, ROWS[0], [52, 0, "#DIV/0!"]]))


def test_openstreetmap_keeps_every_tag_and_no_deleted_node(read):
    def node(extra, height):
        tags = {"height": height, "source": "survey", "note": "a"}
        inside = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        return f'<node id="-1" lat="35" lon="{len(height)}" {extra}>{inside}</node>'

    nodes = node("", "100'") + node('action="delete"', "5") + node("", "10'6&quot;")
    entries = read(f"<osm>{nodes}</osm>", where={"source": "survey", "note": "a"}).entries
    assert entries.height_m == pytest.approx([30.48, 3.2004])
