"""OpenStreetMap's ways give the same streets from JSON and from GIS files as from XML."""

import json

import pytest

from eulerstr_spark import InputError, tour, verify
from eulerstr_spark.routes.maps.source import map_facts
from tests.routes.map_support import (
    collection,
    degrees,
    feature,
    osm,
    osm_nodes,
    osm_way,
    wkt,
    write_layer,
)

NODES = {1: (0, 0), 2: (2, 0), 3: (2, 2), 4: (0, 2), 5: (3, 3), 6: (1, 3), 7: (-5, 0), 8: (1, 0)}
WAYS = {
    10: ([1, 2, 3], "highway=residential"),
    11: ([3, 5, 6, 3], "highway=residential,junction=roundabout"),
    12: ([1, 4, 6], "highway=primary,oneway=-1,oneway:bicycle=no"),
    13: ([1, 7], "highway=motorway"),
    14: ([2, 4], "highway=service,motor_vehicle=private"),
    15: ([2, 5], "highway=proposed"),
    16: ([4, 3], "waterway=river"),
    17: ([8, 4], "highway=footway"),  # it ends on way 10, but at no node of it
}
PLACES = dict(zip(NODES, degrees(*NODES.values()), strict=True))
TAGS = [dict(tag.split("=") for tag in tags.split(",")) for _, tags in WAYS.values()]
LINES = [[PLACES[node] for node in nodes] for nodes, _ in WAYS.values()]
XML = osm(osm_nodes(NODES), *(osm_way(id, *way) for id, way in WAYS.items()))
TURBO = collection(*(feature(line, **tags) for line, tags in zip(LINES, TAGS, strict=True)))


def overpass(has_ids=True, has_geometry=False, **members):
    ways = [
        {"type": "way", "id": id, "tags": tags}
        | ({"nodes": WAYS[id][0]} if has_ids else {})
        | ({"geometry": [{"lat": y, "lon": x} for x, y in line]} if has_geometry else {})
        for id, tags, line in zip(WAYS, TAGS, LINES, strict=True)
    ]
    nodes = [{"type": "node", "id": id, "lat": y, "lon": x} for id, (x, y) in PLACES.items()]
    return json.dumps({"version": 0.6, "elements": ways + nodes * (not has_geometry), **members})


def save(form, folder):
    shapes, keys = list(map(wkt, LINES)), sorted({key for tags in TAGS for key in tags})
    columns = {key: [tags.get(key) for tags in TAGS] for key in keys}
    if form == "shapefile":
        cut = {key.replace(":", "_")[:10]: values for key, values in columns.items()}
        return write_layer(folder / "map.shp", shapes, **cut)
    if form == "hstore":
        rest = [",".join(f'"{k}"=>"{v}"' for k, v in [*tags.items()][1:]) for tags in TAGS]
        return write_layer(folder / "map.gpkg", shapes, highway=columns["highway"], other_tags=rest)
    nested = (feature(line, tags=tags) for line, tags in zip(LINES, TAGS, strict=True))
    texts = {
        "body": overpass(),
        "geom": overpass(has_geometry=True),
        "tags geom": overpass(has_ids=False, has_geometry=True, osm3s={}),
        "turbo": TURBO,
        "nested tags": collection(*nested),
    }
    (folder / "map").write_text(texts[form])
    return folder / "map"


def streets(found):
    """Each street's line and whether it is one-way, and the number of junctions."""
    vertices = {end for edge in found.edges for end in edge}
    is_obeyed = map_facts(found.source).oneway_column is not None
    return found.column("geometry"), found.column("oneway"), len(vertices), is_obeyed


@pytest.mark.parametrize(
    "form", ["body", "geom", "tags geom", "turbo", "nested tags", "shapefile", "hstore"]
)
def test_every_container_gives_the_streets_of_the_xml(read, read_path, tmp_path, form):
    path = save(form, tmp_path)
    for network in ("walk", "bike", "drive", "all"):
        assert streets(read_path(path, network=network)) == streets(read(XML, network=network))
    options = {"network": "drive", "directed": True}
    assert streets(read_path(path, **options)) == streets(read(XML, **options))


def test_overpass_json_keeps_the_ids_and_walks_by_default(read):
    assert read(overpass()).table == read(XML).table


def test_tags_without_network_get_a_warning_that_names_it(read):
    assert "--network walk, bike or drive" in read(TURBO).warnings
    assert "--network" not in read(TURBO, network="all").warnings
    assert not read(collection(feature(LINES[0], highway="I-95"))).warnings


def test_a_drive_over_geojson_is_as_long_as_over_xml_and_is_verified(tmp_path):
    options, totals = {"mode": "postman", "network": "drive", "largest_component": True}, []
    for name, content in (("xml", XML), ("turbo", TURBO)):
        (tmp_path / name).write_text(content)
        totals.append(tour(tmp_path / name, tmp_path / f"{name}-route", **options)["total_weight"])
    assert totals == pytest.approx([1404.4] * 2, abs=0.1)
    assert verify(tmp_path / "turbo", tmp_path / "turbo-route")["steps"] == 5


def test_a_merged_way_is_open_if_one_of_its_kinds_is(read):
    merged = feature(LINES[0], highway=["footway", "service"], oneway=True)
    assert read(collection(merged), network="drive").column("oneway") == [True]


def test_an_unknown_oneway_tag_gets_a_warning(read):
    found = read(XML.replace('v="-1"', 'v="sometimes"'), network="drive")
    assert "value is unknown: 'sometimes'" in found.warnings


def test_a_way_that_overpass_has_clipped_loses_only_the_missing_segments(read):
    document = json.loads(overpass(has_geometry=True))
    document["elements"][0]["geometry"][0] = None
    assert "left out 1 segment" in read(json.dumps(document)).notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (overpass()[:-9], "truncated JSON"),
        (overpass(remark="runtime error: Query timed out"), "incomplete"),
        (overpass().replace('"node"', '"area"'), "lack their nodes"),
        (overpass().replace('"lat": 50.0,', '"lat": "north",'), "north"),
        (overpass().replace('"id": 10,', ""), "lacks the key 'id'"),
        ('{"osm3s": {}, "elements": []}', "takes 0 of the 0 ways"),
    ],
    ids=range(6),
)
def test_bad_overpass_json_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
