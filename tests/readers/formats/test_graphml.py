import io

import networkx as nx
import pytest

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.graphml import node_attributes
from eulerstr_spark.runtime.storage import locate

EDGE = '<edge source="a" target="b"/>'


def document(body, keys="", graph='edgedefault="undirected"'):
    return f"<graphml>{keys}\n<graph {graph}>\n{body}\n</graph></graphml>"


def test_what_networkx_writes_comes_back_with_its_types(read, tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_node("007", x=1.5)
    graph.add_edge("007", "7", length=2, lit=True, name="Elm & <Oak>")
    graph.add_edge("007", "7", length=0.5)
    saved = io.BytesIO()
    nx.write_graphml(graph, saved)
    reading = read(saved.getvalue())
    assert (reading.edges, reading.source.directed) == ([("007", "7")] * 2, True)
    assert reading.column("length") == [2.0, 0.5]
    assert reading.column("lit") == [True, None]
    assert reading.column("name") == ["Elm & <Oak>", None]
    (tmp_path / "g.graphml").write_bytes(saved.getvalue())
    nodes = node_attributes(locate(tmp_path / "g.graphml")).to_pylist()
    assert nodes == [{"id": "007", "x": 1.5}, {"id": "7", "x": None}]


def test_defaults_undeclared_keys_and_nested_graphs_are_read_and_drawings_are_not(read):
    keys = (
        '<key id="w" attr.name="weight" attr.type="int"><default>1</default></key>'
        '<key id="y" for="edge" yfiles.type="edgegraphics"/>'
    )
    body = (
        f'<node id="n"><graph>{EDGE}</graph></node>'
        '<edge source="b" target="c"><data key="w"> 5 </data><data key="label">x</data>'
        '<data key="y"><y:edge source="no" target="no"/></data></edge>'
    )
    assert read(document(body, keys)).table.to_pylist() == [
        {"source": "a", "target": "b", "weight": 1, "label": None},
        {"source": "b", "target": "c", "weight": 5, "label": "x"},
    ]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1251", "shift_jis"])
def test_the_declared_encoding_is_used(read, encoding):
    declaration = f'\n<?xml version="1.0" encoding="{encoding}"?>'
    content = declaration + document('<edge source="Мир" target="Дом"/>')
    assert read(content.encode(encoding)).edges == [("Мир", "Дом")]


def test_mixed_directions_need_an_option(read):
    content = document(f'{EDGE}\n<edge source="b" target="c" directed="true"/>')
    with pytest.raises(InputError, match=r"line 4: .* choose --directed or --undirected"):
        read(content)
    assert len(read(content, directed=False).edges) == 2


def test_a_doctype_that_names_a_file_does_not_open_it(read, tmp_path):
    (tmp_path / "own.dtd").write_text('<!ENTITY x "b">')
    doctype = f'<!DOCTYPE graphml SYSTEM "{tmp_path / "own.dtd"}">'
    assert read(doctype + document(EDGE)).edges == [("a", "b")]
    with pytest.raises(InputError, match="the entity &x; is not expanded"):
        read(doctype + document('<edge source="a" target="c&x;"/>'))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY x "y">]>' + document(EDGE), "line 1: .* never expanded"),
        (document(EDGE)[:-12], "line 4: damaged or truncated XML"),
        pytest.param(document("<a>" * 300), "line 3: .* deeper than the limit", id="deep"),
        (document('<edge source="a"/>'), "line 3: the endpoint 'target' is null or missing"),
        (document("<hyperedge/>"), "line 3: a hyperedge"),
        (document("</graph><graph>"), "line 3: a second graph"),
        (document(EDGE, graph='parse.edges="2"'), "line 2: declares 2 edges"),
        ('<?xml version="1.0"?><rss/>', "XML, but not GraphML"),
    ],
)
def test_unsafe_or_broken_documents_are_refused_with_their_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
