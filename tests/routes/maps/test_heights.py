"""Lines that share a position meet only at one height or level."""

import pytest

from tests.routes.map_support import collection, degrees, feature, write_layer

ROAD, BRIDGE = [(0, -1), (0, 0), (0, 1)], [(-1, 0), (0, 0), (1, 0)]


def at_heights(line, *heights):
    return feature([[*point, z] for point, z in zip(degrees(*line), heights, strict=True)])


def vertices(found):
    return len({end for edge in found.edges for end in edge})


@pytest.mark.parametrize(("rise", "edges"), [(0, 4), (2, 4), (-2, 4), (5, 2), (-5, 2)])
def test_a_bridge_passes_over_a_road_but_noise_does_not(read, rise, edges):
    found = read(collection(at_heights(ROAD, 90, 99, 108), at_heights(BRIDGE, 99, 99 + rise, 99)))
    assert len(found.edges) == edges
    assert ("do not meet at 1 point" in found.warnings) == (edges == 2)


@pytest.mark.parametrize("snap", [None, 1])
@pytest.mark.parametrize(("height", "edges"), [(11.5, 3), (20, 2)])
def test_an_end_joins_a_slope_only_at_its_height(read, snap, height, edges):
    slope = at_heights([(0, -1), (0, 1)], 0, 20)
    found = read(collection(slope, at_heights(BRIDGE[:2], 0, height)), snap=snap)
    assert (len(found.edges), found.source.hints) == (edges, [])


def test_a_line_without_heights_meets_the_lowest_and_snap_widens_the_noise(read):
    lines = at_heights(ROAD, 50, 50, 50), at_heights(BRIDGE, 58, 58, 58)
    assert len(read(collection(*lines, feature(degrees((0, 0), (1, 1))))).edges) == 4
    assert len(read(collection(*lines), snap=9).edges) == 4


@pytest.mark.parametrize(("crs", "edges"), [("EPSG:2263", 4), ("EPSG:3067", 2)])
def test_heights_are_in_the_units_of_the_map(read_path, tmp_path, crs, edges):
    shapes = ["LINESTRING Z (0 -99 0, 0 0 0, 0 99 0)", "LINESTRING Z (-99 0 6, 0 0 6, 99 0 6)"]
    path = write_layer(tmp_path / "roads.gpkg", shapes, crs=crs)
    assert len(read_path(path).edges) == edges


def test_a_wire_frame_keeps_its_upright_edges(read):
    corners = [(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)]
    rows = [(*a, *b) for a in corners for b in corners if a < b and sum(map(int.__ne__, a, b)) == 1]
    found = read("x1,y1,z1,x2,y2,z2\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    assert (vertices(found), len(found.edges)) == (8, 12)


def split_at_the_crossing(names, levels):
    lines = [ROAD[:2], ROAD[1:], BRIDGE[:2], BRIDGE[1:]]
    properties = (dict(zip(names, pair, strict=True)) for pair in levels)
    return collection(*(feature(degrees(*a), **b) for a, b in zip(lines, properties, strict=True)))


@pytest.mark.parametrize("snap", [None, 2])
@pytest.mark.parametrize(
    ("names", "ground", "above"),
    [
        (("F_ZLEV", "T_ZLEV"), 0, 1),
        (("F_ELEV", "T_ELEV"), "0", "-1"),
        (("FromLevel", "ToLevel"), None, 1),
        (("frm_lvl_co", "to_lvl_co"), 13, 17),
        (("level_start", "level_end"), 0, 1),
    ],
)
def test_columns_of_levels_keep_a_bridge_off_the_road(read, names, ground, above, snap):
    levels = [(ground, ground), (ground, ground), (ground, above), (above, ground)]
    found = read(split_at_the_crossing(names, levels), snap=snap)
    assert found.edges == [(0, 1), (1, 2), (3, 4), (4, 5)]
    assert "levels differ" in found.warnings


@pytest.mark.parametrize("scale", [1, 1.01])
def test_pipes_meet_whatever_their_elevations(read, scale):
    levels = [(scale * a, scale * b) for a, b in [(14, 13), (11, 10), (15, 14), (12, 9)]]
    assert vertices(read(split_at_the_crossing(("FROM_ELEV", "TO_ELEV"), levels))) == 5


@pytest.mark.parametrize(
    ("road", "bridge", "edges"),
    [
        ({}, {"layer": 1}, 3),
        ({"Z_LEVEL": 0}, {"Z_LEVEL": -1}, 3),
        ({"level": 1}, {"level": 2}, 5),
        ({"highway": "path"}, {"highway": "path", "layer": 1}, 5),
    ],
    ids=["layer", "z-level", "classes of road", "a shared node"],
)
def test_a_line_on_another_level_meets_others_only_at_its_ends(read, road, bridge, edges):
    ramp = feature(degrees((1, 0), (0, 1)), **road)
    lines = feature(degrees(*ROAD), **road), feature(degrees(*BRIDGE), **bridge), ramp
    found = read(collection(*lines))
    assert (len(found.edges), vertices(found)) == (edges, 4 if edges == 3 else 5)
