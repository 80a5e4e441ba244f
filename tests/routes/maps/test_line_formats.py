"""GeoJSON, GeoPackage, Shapefile, and tables of lines."""

import gzip
import json
import shutil
import sqlite3
import struct
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

from eulerstr_spark import InputError, ResourceError, VerificationError, check, tour, verify
from eulerstr_spark.routes.maps.source import map_facts
from tests.routes.map_support import collection, degrees, feature, wkt, wkt_table, write_layer

LINES = [degrees(*line) for line in ([(0, 0), (1, 0), (2, 0)], [(1, 0), (1, 1), (0, 0)])]
NAMES, SHAPES = ["Höhenweg", "Mill Lane"], [wkt(line) for line in LINES]
FEATURES = [feature(line, name=name) for line, name in zip(LINES, NAMES, strict=True)]
EDGES, METRES = [(0, 1), (1, 2), (1, 0)], [71.7, 71.7, 243.6]


def is_the_town(found):
    assert found.edges == EDGES
    assert found.column("name") == [NAMES[0], *NAMES]
    assert found.column("length") == pytest.approx(METRES, abs=0.1)
    return map_facts(found.source).crs == "EPSG:4326"


def table(form, header=""):
    rows = zip(NAMES, shapely.from_wkt(SHAPES), SHAPES, strict=True)
    return header + "".join(form.format(name, shape.wkb_hex, text) for name, shape, text in rows)


TEXTS = {
    "collection": collection(*FEATURES),
    "sorted and indented": json.dumps(json.loads(collection(*FEATURES)), indent=2, sort_keys=True),
    "gzip": gzip.compress(collection(*FEATURES).encode()),
    "utf-16": collection(*FEATURES).encode("utf-16"),
    "a feature a line": "".join(f"{json.dumps(item)}\n" for item in FEATURES),
    "sequence": "".join(f"\x1e{json.dumps(item)}\n" for item in FEATURES),
    "list": json.dumps(FEATURES),
    "named crs": collection(
        *FEATURES, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    ),
    "wkt": table('"{2}",{0}\n', "WKT,name\n"),
    "wkt unquoted": table("{0};{2}\n", "name;shape\n"),
    "ewkt": table("{0}\tSRID=4326;{2}\n", "name\tgeom\n"),
    "hex": table("{0},{1}\n", "name,the_geom\n"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_every_text_form_gives_the_same_edges(read, form):
    assert is_the_town(read(TEXTS[form]))


@pytest.mark.parametrize("header", ["", "WKT\n"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_a_file_may_have_nothing_but_wkt(read, header, quote):
    assert read(header + "".join(f"{quote}{shape}{quote}\n\n" for shape in SHAPES)).edges == EDGES


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp"])
def test_a_gis_file_is_toured_and_verified_under_any_name(read_path, tmp_path, name):
    folder = tmp_path / "a.zip!b"
    write_layer(tmp_path / name, SHAPES, name=NAMES)
    folder.mkdir()
    for file in tmp_path.glob("roads.*"):
        file.rename(folder / file.name.upper())
    path = folder / name.upper()
    assert is_the_town(read_path(path))
    report = tour(path, tmp_path / "route.csv", mode="postman")
    assert report["total_weight"] == pytest.approx(sum(METRES) + 71.7, abs=0.2)
    assert verify(path, tmp_path / "route.csv")["steps"] == 4


def test_geoparquet_is_a_map(read_path, tmp_path):
    shapes = shapely.to_wkb(shapely.from_wkt(SHAPES)).tolist()
    pq.write_table(pa.table({"name": NAMES, "geometry": shapes}), tmp_path / "roads.parquet")
    assert is_the_town(read_path(tmp_path / "roads.parquet"))


def test_lines_meet_across_the_files_of_a_folder(read_path, tmp_path):
    for at, item in enumerate(FEATURES):
        (tmp_path / f"{at}.geojson").write_text(collection(item))
    found = read_path(tmp_path)
    assert is_the_town(found)
    assert found.source.place_of(2).endswith("1.geojson, feature 1")


def test_a_shapefile_may_be_named_by_its_folder(read_path, tmp_path):
    write_layer(tmp_path / "roads.shp", SHAPES, name=NAMES)
    assert is_the_town(read_path(tmp_path))


def test_a_shapefile_may_be_zipped(read_path, tmp_path):
    (tmp_path / "roads").mkdir()
    write_layer(tmp_path / "roads" / "roads.shp", SHAPES, name=NAMES)
    assert is_the_town(read_path(shutil.make_archive(tmp_path / "all", "zip", tmp_path / "roads")))


def test_a_position_counts_the_tables_own_columns_and_decimal_applies(read):
    text = f'WKT,name,cost\n"{SHAPES[0]}",a,"1,200"\n"{SHAPES[1]}",b,7\n'
    found = read(text, weight=3, decimal="point")
    assert found.column(found.source.weight_column) == pytest.approx([600, 600, 7])


def test_a_change_to_a_shapefiles_columns_makes_it_another_input(tmp_path):
    path = write_layer(tmp_path / "roads.shp", SHAPES, name=NAMES)
    tour(path, tmp_path / "route", mode="postman")
    columns = tmp_path / "roads.dbf"
    columns.write_bytes(columns.read_bytes().replace(b"Mill", b"Hill"))
    with pytest.raises(VerificationError, match="Hill Lane"):
        verify(path, tmp_path / "route")
    with pytest.raises(InputError, match="overwrite=True"):
        tour(path, tmp_path / "route", mode="postman")


def test_encoding_names_a_shapefiles_code_page(read_path, tmp_path):
    path = write_layer(tmp_path / "roads.shp", SHAPES, encoding="cp1251", name=["Мира", "Юг"])
    (tmp_path / "roads.cpg").unlink()
    assert read_path(path, encoding="cp1251").column("name")[0] == "Мира"


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf", ".gpkg"])
def test_a_truncated_gis_file_is_refused(read_path, tmp_path, suffix):
    path = tmp_path / ("roads.gpkg" if suffix == ".gpkg" else "roads.shp")
    part = write_layer(path, SHAPES, name=NAMES).with_suffix(suffix)
    part.write_bytes(part.read_bytes()[: 5000 if suffix == ".gpkg" else -8])
    with pytest.raises(InputError, match=r"truncated|malformed"):
        read_path(path)


def test_a_geopackages_one_layer_of_lines_is_taken_and_several_need_a_choice(read_path, tmp_path):
    path = write_layer(tmp_path / "town.gpkg", ["POINT (8 50)"], layer="nodes")
    with pytest.raises(InputError, match="no layer has lines"):
        read_path(path)
    assert is_the_town(read_path(write_layer(path, SHAPES, layer="roads", name=NAMES)))
    with pytest.raises(InputError, match="--layer must choose among 'rivers', 'roads'"):
        read_path(write_layer(path, SHAPES[:1], layer="rivers"))
    assert is_the_town(read_path(path, layer="roads"))


def test_a_geopackages_curves_are_followed(read_path, tmp_path):
    half_circle = struct.pack("<BII6d", 1, 8, 3, 0, 0, 100, 100, 200, 0)
    options = {"geometry_name": "shape", "geometry_type": "Unknown", "crs": "EPSG:3067"}
    pyogrio.raw.write_arrow(pa.table({"shape": [half_circle]}), tmp_path / "arc.gpkg", **options)
    assert read_path(tmp_path / "arc.gpkg").column("length") == pytest.approx([314.16], rel=0.001)


def test_properties_that_few_features_share_cannot_exhaust_memory(read):
    with pytest.raises(InputError, match="2,000 different keys"):
        read(collection(*(feature(LINES[0], **{f"key{at}": 1}) for at in range(2000))))


def test_a_layer_that_stands_for_another_file_is_not_opened(read_path, tmp_path):
    other = write_layer(tmp_path / "other.shp", SHAPES)
    path = write_layer(tmp_path / "town.gpkg", SHAPES, layer="roads", name=NAMES)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "INSERT INTO gpkg_geometry_columns VALUES ('linked', 'geom', 'LINESTRING', 4326, 0, 0);"
            "PRAGMA writable_schema = ON;"
            "INSERT INTO sqlite_master VALUES ('table', 'linked', 'linked', 0,"
            f" 'CREATE VIRTUAL TABLE linked USING VirtualOGR(''{other}'')');"
        )
    assert is_the_town(read_path(path))
    with pytest.raises(InputError, match="no layer 'linked'"):
        read_path(path, layer="linked")


@pytest.mark.parametrize("format", [None, "geojson", "gpkg", "shp"])
def test_a_virtual_format_is_not_followed(read, tmp_path, format):
    other = write_layer(tmp_path / "other.shp", SHAPES)
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    with pytest.raises(InputError):
        read(f'<?xml version="1.0"?><OGRVRTDataSource>{layer}</OGRVRTDataSource>', format=format)


def test_a_linked_crs_is_never_fetched(read):
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            link = {
                "type": "link",
                "properties": {"href": f"http://127.0.0.1:{server.server_port}"},
            }
            with pytest.raises(InputError, match="links are not followed"):
                read(collection(*FEATURES, crs=link))
            assert is_the_town(read(collection(*FEATURES, crs=link), crs="EPSG:4326"))
            inner = [item | {"geometry": item["geometry"] | {"crs": link}} for item in FEATURES]
            assert is_the_town(read(collection(*inner)))
        finally:
            server.shutdown()
    assert not requests


def test_only_lines_are_edges_and_a_note_counts_the_rest(read):
    others = [feature([8, 50], "Point"), feature([LINES[1] + LINES[1][:1]], "Polygon")]
    others += [feature([[8, 50], [8, 50]]), {"type": "Feature", "geometry": None}]
    found = read(collection(*others, feature(LINES, "MultiLineString", name="both")))
    assert (found.edges, found.column("name")) == (EDGES, ["both"] * 3)
    assert "1 empty shape, 1 point, 1 polygon, 1 zero-length line" in found.notes


def test_properties_never_displace_our_columns(read):
    odd = feature(LINES[0], length="12 m", geometry="curved", from_vertex="x", refs=[1, 2])
    found = read(collection(odd, feature(LINES[1])))
    assert found.column("length") == pytest.approx(METRES, abs=0.1)
    kept = [found.column(f"{name}_input")[0] for name in ("length", "geometry", "from_vertex")]
    assert kept == ["12 m", "curved", "x"]


@pytest.mark.parametrize(
    ("text", "options", "crs", "length"),
    [
        ("x1,y1,x2,y2\n0,0,3,4\n", {}, "none", 5),
        ("x1;x2;y1;y2\n50,5;53,5;60,5;64,5\n", {}, "none", 5),
        ("x1,y1,x2,y2\n8,50,8.001,50\n", {}, "EPSG:4326", 71.7),
        ("x1,y1,x2,y2\n8,50,8.001,50\n", {"crs": "none"}, "none", 0.001),
        ("start_lat,start_lon,end_lat,end_lon\n0,0,0,1\n", {}, "EPSG:4326", 111_319),
        (wkt_table([(179.999, 0), (-179.999, 0)]), {"crs": "epsg:4326"}, "EPSG:4326", 222.6),
        (wkt_table([(5e5, 6e6), (5e5, 6e6 + 9)]), {"crs": "EPSG:3067"}, "EPSG:3067", 9),
        (collection(feature([(5e5, 6e6), (5e5, 6e6 + 9)])), {}, "none", 9),
    ],
)
def test_the_frame_decides_how_length_is_measured(read, text, options, crs, length):
    found = read(text, **options)
    assert (map_facts(found.source).crs, *found.column("length")) == (
        crs,
        pytest.approx(length, rel=0.001),
    )


@pytest.mark.parametrize("header", ["u,v,geometry", "here,there,geometry"])
def test_a_table_with_endpoints_stays_an_edge_list(read, header):
    text = f'{header}\n7,8,"{wkt([(0, 0), (1, 0)])}"\n8,9,"{wkt([(2, 2), (1, 0)])}"\n'
    assert read(text).edges == [(7, 8), (8, 9)]
    assert read(text, snap=0.1).edges == [(0, 1), (2, 1)]


def test_numbers_that_are_not_endpoints_do_not_make_an_edge_list(read):
    rows = [f'{at + 1},{2 - at % 2},"{wkt([(at, 0), (at + 1, 0)])}"\n' for at in range(4)]
    assert read("number,lanes,geometry\n" + "".join(rows)).edges == [(0, 1), (1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (collection(*FEATURES)[:-9], {}, "line 1: not valid JSON"),
        (collection(FEATURES[0], feature([[8, 50], ["a", 4]])), {}, "feature 2: .* damaged"),
        (collection(feature([LINES[0], [[8], [9]]], "MultiLineString")), {}, "feature 1: .* dam"),
        (collection(feature([[8, 50]])), {}, "feature 1: .* one point"),
        (collection(feature([], "Curve")), {}, "feature 1: not a GeoJSON geometry"),
        (collection(feature([8, 50], "Point")), {}, "no lines, only 1 point"),
        (collection(), {}, "no lines"),
        (wkt_table(*LINES) + '"LINESTRING (1 2, 3)",x\n', {}, "line 4: .* not a well-formed"),
        (wkt_table(*LINES, [(0, 0), ("1e999", 0)]), {}, "line 4: .* not a usable position"),
        ("x1,y1,x2,y2\n0,0,1,1\n1,1,,2\n", {}, "line 3: 'x2' is '', which is not a number"),
        (wkt_table(*LINES), {"crs": "Mars"}, "unknown CRS"),
        (wkt_table([(0, 0), (0, 91)]), {"crs": "EPSG:4326"}, "no longitude and latitude"),
        (collection(*FEATURES), {"network": "bike"}, "--network applies only to OpenStreetMap"),
        (collection(*FEATURES), {"src": "name"}, "--src applies only to an edge list"),
        ("src,dst\n1,2\n", {"snap": 1}, "--snap applies only to a map"),
    ],
    ids=range(15),
)
def test_bad_input_is_refused_with_its_place_and_cause(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize("text", [collection(*FEATURES), wkt_table(*LINES)], ids=["file", "table"])
def test_a_map_that_will_not_fit_or_lacks_its_libraries_is_refused(tmp_path, monkeypatch, text):
    (tmp_path / "roads").write_text(text)
    with pytest.raises(ResourceError, match=r"memory_limit= allows"):
        check(tmp_path / "roads", memory_limit=1000)
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(ResourceError, match=r"pip install 'eulerstr-spark\[maps\]'"):
        check(tmp_path / "roads")
