import networkx as nx
import pyarrow as pa
import pytest

from eulerstr_spark import InputError
from eulerstr_spark.routes.positions.vertices import nearest_vertex
from tests.routes.map_support import osm, osm_nodes, osm_way, wkt, wkt_table

TOWN = osm(osm_nodes({1: (1.2, 0), 2: (0, 1), 3: (5, 5)}), osm_way(7, [1, 3]), osm_way(8, [3, 2]))


def nearest(found, point, rows=slice(None)):
    return nearest_vertex(found.source, found.table[rows], point)


def test_distance_is_on_the_globe_and_only_the_given_edges_count(read):
    assert nearest(read(TOWN), (8, 50)) == 1  # further in degrees, nearer in metres
    assert nearest(read(TOWN), (8, 50), slice(1, 2)) == 2


def test_latitude_first_is_pointed_out(read, caplog):
    nearest(read(TOWN), (50, 8))
    assert "is the longitude first?" in caplog.text
    with pytest.raises(InputError, match="longitude first"):
        nearest(read(TOWN), (37.8, -122.3))


@pytest.mark.parametrize(
    ("point", "vertex"), [((500_090, 0), 1), ((9.0001, 0), 0), ((9.001, 0), 1)]
)
def test_a_projected_map_takes_its_own_units_or_degrees(read, point, vertex):
    found = read(wkt_table([(500_000, 0), (500_100, 0)]), crs="EPSG:32632")
    assert nearest(found, point) == vertex


def test_an_edge_list_may_give_its_lines_against_its_edges(read):
    rows = [("a,b", [(5, 0), (0, 0)]), ("b,c", [(5, 0), (9, 9)]), ("d,b", [(5, 0), (0, 7)])]
    found = read("src,dst,geometry\n" + "".join(f'{ends},"{wkt(line)}"\n' for ends, line in rows))
    assert [nearest(found, point) for point in [(0, 0), (5, 0), (9, 9), (0, 7)]] == [*"abcd"]
    assert nearest_vertex(found.source, found.table, (0, 0), pa.array(["c", "d"])) == "d"


def test_graphml_gives_positions_by_its_nodes(read):
    graph = nx.Graph([(7, 8)])
    graph.add_nodes_from([(7, {"x": 10.5, "y": 50.5}), (8, {"x": 10.6, "y": 50.5})])
    nx.set_node_attributes(graph, {7: "Ann", 8: "Bo"}, "name")
    text = "\n".join(nx.generate_graphml(graph))
    assert nearest(read(text), (10.6, 50.5)) == 8
    assert nearest(read(text, node_label="name"), (10.6, 50.5)) == "Bo"


def test_a_graph_without_positions_is_refused(read):
    with pytest.raises(InputError, match="--start-near needs the position"):
        nearest(read("src,dst\na,b\n"), (0, 0))
