"""What a library complains of, a count that does not match, and a file that yields no edge."""

import io
import json
import sqlite3
import warnings
from contextlib import closing

import openpyxl
import pytest

from eulerstr_spark import InputError
from tests.genomes.support import sequence_source
from tests.routes.map_support import collection, degrees, feature, wkt, write_layer

LINES = [degrees((0, 0), (1, 0)), degrees((1, 0), (1, 1))]
GEXF = """<gexf><graph><nodes count="{}"><node id="a"/><node id="b"/></nodes>
<edges count="{}"><edge source="a" target="b"/></edges></graph></gexf>"""
GRAPHML = """<graphml><graph parse.nodes="{}" parse.edges="{}"><node id="a"/><node id="b"/>
<edge source="a" target="b"/></graph></graphml>"""


def chain(nodes):
    return "digraph { x -> y; " + " -> ".join(f"n{at}" for at in range(nodes)) + " }"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (chain(5000), "memory exhausted.*at most 1,000 nodes"),
        ("digraph { x -> y; " + "{" * 12000 + "a -> b" + "}" * 12000 + " }", "memory exhausted"),
        ("digraph { 1a -> 2b }", "badly delimited number '1a'.*double quotes"),
        ("digraph {\na -> b\nb -- c }", "syntax error in line 3"),
    ],
    ids=range(4),
)
def test_what_graphviz_complains_of_is_refused_in_its_words(read, capfd, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
    assert capfd.readouterr().err == ""


def test_a_chain_of_the_advised_length_is_read_whole(read):
    assert len(read(chain(1000)).edges) == 1000


def test_a_cell_that_openpyxl_cannot_read_is_refused(read):
    book, saved, filters = openpyxl.Workbook(), io.BytesIO(), list(warnings.filters)
    for row in (["from", "to"], [1, 2], [2, 123456789]):
        book.active.append(row)
    book.active["B3"].number_format = "yyyy-mm-dd"
    book.save(saved)
    with pytest.raises(InputError, match="Cell B3 is marked as a date"):
        read(saved.getvalue())
    assert warnings.filters == filters


def test_text_that_gdal_reads_in_part_is_refused(read_path, tmp_path):
    path = write_layer(tmp_path / "roads.shp", list(map(wkt, LINES)), name=["\u00ca", "b"])
    with pytest.raises(InputError, match=r"converted.*--encoding names"):
        read_path(path, encoding="cp1253")


@pytest.mark.parametrize("name", ["roads.shp", "roads.gpkg"])
def test_a_shape_that_gdal_cannot_decode_is_not_taken_for_a_blank_one(read_path, tmp_path, name):
    path = write_layer(tmp_path / name, [*map(wkt, LINES), None], cost=[1, 2, 3])
    assert len(read_path(path).edges) == 2
    if name == "roads.shp":
        data = bytearray(path.read_bytes())
        data[148] = 99  # the first record's number of points
        path.write_bytes(data)
    else:
        with closing(sqlite3.connect(path)) as database, database:
            triggers = database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
            for (trigger,) in triggers.fetchall():
                database.execute(f'DROP TRIGGER "{trigger}"')
            database.execute("UPDATE roads SET geom = x'0102' WHERE cost = 1")
    with pytest.raises(InputError, match="geometry"):
        read_path(path)


def test_a_warning_about_what_is_not_used_refuses_nothing(read):
    ring = feature([degrees((0, 0), (1, 0), (1, 1), (0, 0))], "Polygon", id=1)
    assert len(read(collection(ring, *(feature(line, id=1) for line in LINES))).edges) == 2


@pytest.mark.parametrize("line_end", [b"\n", b""])
def test_fastq_after_fasta_is_refused(tmp_path, line_end):
    (tmp_path / "joined").write_bytes(b">a\nGATTACA" + line_end + b"@b\nACGT\n+\nCCGG\n")
    with pytest.raises(InputError, match=r"line [34]: a line of FASTQ inside FASTA"):
        list(sequence_source(tmp_path / "joined").codes())


@pytest.mark.parametrize(
    ("form", "right", "things"),
    [
        (GEXF.format("{}", 1), 2, "nodes"),
        (GEXF.format(2, "{}"), 1, "edges"),
        (GRAPHML.format("{}", 1), 2, "nodes"),
        (GRAPHML.format(2, "{}"), 1, "edges"),
        ("*Vertices 2\n*Arcs {}\n1 2\n", 1, "arcs"),
        ("<NUMBER OF LINKS> {}\n<END OF METADATA>\n1 2 ;\n", 1, "links"),
        (" u | v\n---+---\n a | b\n({} rows)\n", 1, "rows"),
        ("# Nodes: 2 Edges: {}\n1 2\n", 1, "edges"),
        (collection(feature(LINES[0], name="a"), numberReturned={}), 1, "features"),
    ],
    ids=range(9),
)
def test_a_declared_count_must_match(read, form, right, things):
    before, _, after = form.partition("{}")
    assert len(read(f"{before}{right}{after}").edges) == 1
    with pytest.raises(InputError, match=f"declares 7 {things}, but .*has {right}"):
        read(f"{before}7{after}")


@pytest.mark.parametrize(
    "members", [{"numberMatched": 9}, {"properties": {"exceededTransferLimit": True}}]
)
def test_one_page_of_a_servers_answer_is_not_the_map(read, read_path, tmp_path, members):
    pages = [collection(feature(line), **members) for line in LINES]
    with pytest.raises(InputError, match=r"its server has more.*--format geojson"):
        read(pages[0])
    assert len(read(pages[0], format="geojson").edges) == 1
    for number, page in enumerate(pages):
        (tmp_path / f"page{number}").write_text(page)
    assert len(read_path(tmp_path).edges) == len(read("\n".join(pages)).edges) == 2


@pytest.mark.parametrize(
    "content",
    [
        "*Partition kind\n*Vertices 2\n1\n2\n",
        "*Vertices 2\n1 a\n2 b\n",
        '<graphml><graph><node id="a"/><link source="a" target="a"/></graph></graphml>',
        '<gexf><graph><nodes><node id="a"/></nodes></graph></gexf>',
        "graph [ node [ id 1 ] link [ source 1 target 1 ] ]",
        "graph { a; b }",
        json.dumps({"nodes": [{"id": 1}], "links": []}),
        "# a b\n# b c\n",
    ],
    ids=range(8),
)
def test_content_that_yields_no_edge_is_refused(read, content):
    with pytest.raises(InputError, match="it has no edges"):
        read(content)


@pytest.mark.parametrize("content", ["src,dst\n", "[]\n", "p edge 3 0\n"])
def test_a_plainly_empty_table_or_graph_is_read(read, content):
    assert read(content).edges == []
