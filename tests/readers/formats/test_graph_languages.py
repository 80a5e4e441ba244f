"""GML, GEXF, Pajek and DOT as other programs than NetworkX write them, and node labels."""

import sys

import pytest

from eulerstr_spark import InputError, ResourceError, check

GML = """Creator "igraph" # a "comment
Version 1
graph
[
  node [ id 0 note "Ann" ] node [ id 1 note "Bob\nBrown" ]
  edge [ source 1 target 0 weight 1e-05 ]
  edge [ source 1 target 0 weight 2 ]
  edge [ source 0 target 0 ]
]"""
GEXF = """<?xml version='1.0' encoding='UTF-8'?>
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz"><graph timeformat="double">
<attributes class="edge" mode="static">
<attribute id="0" title="lanes" type="integer"><default>1</default></attribute></attributes>
<nodes><node id="0" label="Ann"/><node id="1" label="Bob"><viz:color hex="#ff0000"/>
<spells><spell start="1"/></spells></node></nodes><edges>
<edge id="0" source="1" target="0" weight="1e-05"/>
<edge id="0" source="1" target="0" weight="2">
<attvalues><attvalue for="0" value="3"/></attvalues></edge>
<edge source="0" target="0"/></edges></graph></gexf>"""
PAJEK = '% note\n*Network x\n*Vertices 2\n*Arcs\n*Edges :1 "knows"\n2 1 1e-05\n\n2 1 2 c Red\n1 1\n'
DOT = '/* note */ graph "a { b" {\n0 [label=Ann]; 1 [label=Bob]; 1 -- 0 [weight="1e-05"];\n'
DOT += 'edge [weight=2]; 1:n -- {0}; 0 -- 0 [weight=""] }'
GRAPHML = """<graphml><key id="n" for="node" attr.name="name"/><graph>
<edge source="n0" target="n1"/><node id="n0"><data key="n">Ann</data></node>
<node id="n1"><data key="n">Bob</data></node></graph></graphml>"""
YED = """<graphml><key id="d" for="node" yfiles.type="nodegraphics"/><graph>
<node id="n0"><data key="d"><y:ShapeNode><y:NodeLabel>Ann<y:Model/> </y:NodeLabel></y:ShapeNode>
</data></node><node id="n1"><data key="d"><y:NodeLabel>Bob</y:NodeLabel>
<y:NodeLabel>second</y:NodeLabel></data></node><edge source="n0" target="n1"/></graph></graphml>"""
D3 = '{"nodes": [{"name": "Ann"}, {"name": "Bob"}], "links": [{"source": 0, "target": 1}]}'


@pytest.mark.parametrize(
    ("content", "first"), [(GML, 0), (GEXF, 0), (PAJEK, 1), (DOT, 0)], ids=range(4)
)
def test_parallel_edges_loops_weights_and_the_order_of_ends_survive(read, content, first):
    reading = read(content, weight="weight")
    found = sorted(zip(reading.edges, reading.column("weight"), strict=True), key=str)
    loop, edge = (first, first), (first + 1, first)
    assert (found, reading.source.directed) == ([(loop, None), (edge, 1e-5), (edge, 2)], False)


def test_a_two_mode_matrix_of_pajek_joins_its_two_sides(read):
    reading = read("*Vertices 3 1\n*Matrix\n1 1\n")
    assert (reading.edges, reading.source.directed) == ([(1, 2), (1, 3)], False)


def test_gexf_defaults_fill_the_gaps(read):
    assert read(GEXF).column("lanes") == [1, 3, 1]


@pytest.mark.parametrize(
    ("section", "edges"),
    [
        ("*Arcs\n1 2\n*Edges\n", [(1, 2)]),
        ("*Arcs\n7: 1 2\n", [(1, 2)]),
        ("*Arcslist\n1 2 3\n*Partition p\n*Vertices 3\n1\n2\n2\n", [(1, 2), (1, 3)]),
        ("*Matrix\n0 1 0\n0 0 2\n0 0 0\n", [(1, 2), (2, 3)]),
    ],
)
def test_every_directed_section_of_pajek_is_read(read, section, edges):
    reading = read(f"*Vertices 3\n{section}")
    assert (reading.edges, reading.source.directed) == (edges, True)


@pytest.mark.parametrize(
    ("content", "key"),
    [(GRAPHML, "name"), (YED, "label"), (GEXF, "label"), (DOT, "label"), (D3, "name")],
    ids=["graphml", "yed", "gexf", "dot", "d3"],
)
def test_labels_are_pointed_out_and_name_the_vertices_on_request(read, content, key):
    assert f"--node-label {key}" in read(content).notes
    assert {end for edge in read(content, node_label=key).edges for end in edge} == {"Ann", "Bob"}


def test_labels_are_the_default_where_ids_only_count_unless_they_repeat(read):
    content = '*Vertices 2\n1 "Ann"\n2 "Bob"\n*Edges\n1 2\n'
    assert read(content).edges == [("Ann", "Bob")]
    assert read(content, node_label="id").edges == [(1, 2)]
    repeated = read(content.replace("Bob", "Ann"))
    assert (repeated.edges, "missing or repeated" in repeated.notes) == ([(1, 2)], True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GRAPHML.replace("Bob", "Ann"), "unique values, and 2 nodes have the 'name' 'Ann'"),
        (GRAPHML.replace("Bob", ""), "line 2: the node 'n1' has no 'name'"),
        (YED, "no node attribute 'name' for --node-label; it has 'label'"),
        ("1,2\n", "no node attribute 'name'"),
    ],
    ids=range(4),
)
def test_labels_that_cannot_name_the_vertices_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, node_label="name")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GML[:-20], "truncated GML"),
        (GML.replace("source 0", "source 7"), "edge 3: its source 7"),
        (GML + " graph [ ]", "several graphs"),
        (GEXF[:-20], "truncated GEXF: .* line 10"),
        (GEXF.replace("<edge source", '<edge type="directed" source'), "mixed"),
        (GEXF.replace("<gexf", '<!DOCTYPE g [<!ENTITY x "y">]><gexf'), "never expanded"),
        ("*Vertices 2\n*Arcs\n1 2\n*Edges\n1 2\n", "mixed"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the vertex '3' is not among the 2"),
        ("*Vertices 2\n*Edges\n1 2\n2", "line 4: expected an edge"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "line 4: a second network"),
        ("*Vertices 2\n*Matrix\n0 1\n", "expected a matrix of 2 rows"),
        ("digraph { a -> b", "truncated DOT"),
        ("graph { a -- b } graph { c -- d }", "more follows the first graph"),
    ],
    ids=range(13),
)
def test_damage_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "library"),
    [(GML, "networkx"), (GEXF, "networkx"), (DOT, "pygraphviz")],
    ids=range(3),
)
def test_a_missing_library_gets_the_install_command(read, monkeypatch, content, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ResourceError, match=r"pip install 'eulerstr-spark\[formats\]'"):
        read(content)


@pytest.mark.parametrize("content", [GML, GEXF, PAJEK, DOT, D3], ids=range(5))
def test_a_file_that_is_loaded_whole_gets_the_memory_check(tmp_path, content):
    (tmp_path / "graph").write_text(content)
    with pytest.raises(ResourceError, match=r"loading .* whole needs about .* CSV or Parquet"):
        check(tmp_path / "graph", memory_limit=1000)


POND = '*Network pond\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 5\n2 3 2\n3 1 1\n'
CYCLE = [("a", "b"), ("b", "c"), ("c", "a")]


@pytest.mark.parametrize(
    "other",
    ["*Partition p\n*Vertices 3\n1\n1\n2\n", "*vector v\n*vertices 1\n0.5\n", "*Cluster c\n1\n"],
)
def test_a_pajek_project_has_its_network_anywhere(read, other):
    for content in (other + POND, POND + other, f"% note\n{other}\n{other}{POND}{other}"):
        reading = read(content)
        assert (reading.edges, reading.source.directed) == (CYCLE, True)


def test_layer_chooses_among_the_networks_of_a_project(read):
    content = "*Network dry land\n*Vertices 2\n*Edges\n1 2\n" + POND
    with pytest.raises(InputError, match="--layer chooses among 'dry land', 'pond'"):
        read(content)
    assert (read(content, layer="pond").edges, read(content, layer="1").edges) == (CYCLE, [(1, 2)])


@pytest.mark.parametrize(("default", "kind"), [("directed", ""), ("simple", 'type="dir"')])
def test_old_gexf_keeps_its_attributes_direction_and_every_list_of_edges(read, default, kind):
    values = '<attvalues><attvalue id="0" value="7"/></attvalues>'
    reading = read(
        f"""<gexf xmlns="http://www.gephi.org/gexf"><graph defaultedgetype="{default}">
        <attributes class="edge"><attribute id="0" title="lanes" type="integer"/></attributes>
        <nodes><node id="a"><nodes><node id="b"/></nodes>
        <edges><edge source="a" target="b" cardinal="2" {kind}>{values}</edge></edges></node>
        <node id="c"/></nodes><edges><edge source="b" target="c" {kind}/></edges>
        <edges><edge source="c" target="a" {kind}/></edges></graph></gexf>"""
    )
    assert (reading.edges, reading.source.directed) == (CYCLE, True)
    assert (reading.column("lanes")[0], reading.column("weight")[0]) == (7, 2)


TNTP = "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 3\n<ORIGINAL HEADER>~ a b c d\n<END OF METADATA>\n\n"
TNTP += "~\tinit_node\tterm_node\tcapacity\tlength\t;\n"
TNTP += "\t1\t2\t900\t6\t;\n\t2\t3\t900\t4.5\t;\n\t3\t1\t800\t5\t;\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("\n", "\t\t\t\r\n"),
        ("\t", "   "),
        ("\t;", ";"),
        ("800", ""),
        ("\t;", ""),
        ("init_node\tterm_node", "Init node \tTerm node "),
        ("init_node\tterm_node\tcapacity\tlength", "links"),
        ("\t2\t3", "~ this is a comment\n\t2\t3"),
    ],
)
def test_tntp_is_read_however_it_is_spaced(read, old, new):
    reading = read(TNTP.replace(old, new), weight="length")
    assert (reading.edges, reading.source.directed) == ([(1, 2), (2, 3), (3, 1)], True)
    assert reading.column(reading.source.weight_column) == [6, 4.5, 5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TNTP[:-5], "line 9: expected 4 values, found 3"),
        (TNTP.replace("NODES> 3", "NODES> 2"), "line 1: declares 2 nodes, but the file has 3"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 5.0;\n", "_net.tntp"),
    ],
    ids=range(3),
)
def test_tntp_that_is_no_whole_network_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
