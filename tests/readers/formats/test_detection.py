"""Structures that are no table of edges: each is read as what it is, or refused by name."""

import gzip
import json

import pytest

from eulerstr_spark import InputError, check

CYCLE = [("a", "b"), ("b", "c"), ("c", "a")]
K5 = [[int(row != column) for column in range(5)] for row in range(5)]
NAMES = ["Ann", "Bob", "Cy", "Di", "Ed"]


def lines(rows, gap=","):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("content", "directed"),
    [
        ("a -> b\nb -> c\nc -> a\n", True),
        ("# a cycle\na->b->c;\nc → a", True),
        ("b <- a\nc <-- b\nc => a\n", True),
        ("a -> b: 5\nb -> c: 2.5\nc -> a: 1\n", True),
        ("a -- b\nb - c\nc <-> a\n", False),
        ("a,->,b\nb,->,c\nc,->,a\n", False),
        ("a\tpp\tb\nb\tpd\tc\nc\tpp\ta\nalone\n", False),
        ("a knows b\nb likes c\nc knows a\n", False),
        ("a: b\nb: c\nc: a\n", False),
        ("# Title\n\n| from | to |\n|:--|--:|\n| a | b |\n| b | c |\n| c | a |\n", False),
        ("+---+---+\n|src|dst|\n+---+---+\n|  a|  b|\n|  b|  c|\n|  c|  a|\n+---+---+\n", False),
        (" u | v\n---+---\n a | b\n b | c\n c | a\n(3 rows)\n", False),
        ('["a","b"]\n["b","c"]\n["c","a"]\n', False),
        (json.dumps(CYCLE, indent=2), False),
        (json.dumps([("from", "to"), *CYCLE]), False),
        (json.dumps({"directed": True, "edges": CYCLE}), True),
        (json.dumps({"a": ["b"], "b": ["c"], "c": ["a"]}), True),
        (json.dumps({"a": {"b": 1}, "b": {"c": 2}, "c": {"a": 3}}), True),
        (json.dumps({"ok": 1, "rows": [{"from": u, "to": v} for u, v in CYCLE]}), False),
        (
            json.dumps(
                {
                    "graph": {
                        "directed": True,
                        "edges": [{"source": u, "target": v} for u, v in CYCLE],
                    }
                }
            ),
            True,
        ),
        (
            json.dumps(
                [{"data": {"id": "a"}}] + [{"data": {"source": u, "target": v}} for u, v in CYCLE]
            ),
            False,
        ),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", True),
        (";c;a;b\na;;;2,5\nb;1;;\nc;;1;\n", True),
        ('"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 1 0 0\n', True),
    ],
)
def test_a_cycle_is_the_same_in_every_notation(read, content, directed):
    reading = read(content)
    assert (reading.edges, reading.source.directed) == (CYCLE, directed)


@pytest.mark.parametrize(
    ("content", "name", "edges"),
    [
        ("0 -> 1,2\n1 -> 0\n", "g", [(0, 1), (0, 2), (1, 0)]),
        ("0: 1 2\n1: 0\n2:\n", "g", [(0, 1), (0, 2), (1, 0)]),
        ("0 1 2\n1 0\n2\n", "g", [(0, 1), (0, 2), (1, 0)]),
        ("0 0 1\n1 0 1\n", "g.adjlist", [(0, 0), (0, 1), (1, 0), (1, 1)]),
        ("# adjacency list\n0 0 1\n1 0 1\n", "g", [(0, 0), (0, 1), (1, 0), (1, 1)]),
        ("a binds b c\nd\n", "g.sif", [("a", "b"), ("a", "c")]),
        ("gene a\tbinds to\tgene b\n", "g.sif", [("gene a", "gene b")]),
        (
            "New York -> Route 66\nRoute 66 -> Erie\n",
            "g",
            [("New York", "Route 66"), ("Route 66", "Erie")],
        ),
        (
            "(0, 0) (0, 1) {}\n(0, 1) x {'w': (1, 2)}\n",
            "g",
            [("(0, 0)", "(0, 1)"), ("(0, 1)", "x")],
        ),
        ("((0, 1), 'a') (2, 'b') 3\n", "g", [("((0, 1), 'a')", "(2, 'b')")]),
        ("a 1 5\nc 1 7.5\na 2 2\nc 2 1.5\n", "g", [("a", "1"), ("c", "1"), ("a", "2"), ("c", "2")]),
        ("p edge 3 4\ne 1 2\ne 2 3\n", "g", [(1, 2), (2, 3)]),
        (
            "%%MatrixMarket matrix coordinate unsigned-integer general\n2 2 1\n1 2 7\n",
            "g",
            [(1, 2)],
        ),
        ("4 3\n1 2 5\n2 3 5\n3 4 5\n", "g", [(1, 2), (2, 3), (3, 4)]),
        ("4\n3\n1 2\n2 3\n3 4\n", "g", [(1, 2), (2, 3), (3, 4)]),
        ('{"id": 1, "children": [{"id": 2, "children": [{"id": 3}]}]}', "g", [(1, 2), (2, 3)]),
        ("[[0, 1.5, 0], [1.5, 0, 2], [0, 2, 0]]", "g", [(0, 1), (1, 2)]),
    ],
)
def test_other_structures_give_their_edges(read, content, name, edges):
    assert read(content, name).edges == edges


@pytest.mark.parametrize(
    "edges",
    [
        [("a->b", "b->c"), ("b->c", "c->d")],
        [("a-1", "a-2"), ("a-2", "a-3")],
        [("12:30", "13:45"), ("13:45", "14:10")],
        [("<s>", "the"), ("the", "</s>")],
        [("ORC1", "PAR1"), ("PAR1", "ORC2")],
        [("graph", "node"), ("node", "edge")],
        [("G1", "X2"), ("X2", "M3")],
        [("f(x)", "g(x)"), ("g(x)", "h(x)")],
        [("[a]", "[b]"), ("[b]", "[c]")],
        [("S", "A"), ("A", "L"), ("L", "S")],
        [(0, 1), (1, 0)],
    ],
)
@pytest.mark.parametrize("gap", ", \t")
def test_an_edge_list_that_resembles_another_format_stays_one(read, edges, gap):
    assert read(lines(edges, gap)).edges == edges


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        (K5, (0, 1)),
        ([[f"{cell:.3e}" for cell in row] for row in K5], (0, 1)),
        ([range(1, 6), *K5], (1, 2)),
        ([["My matrix"], *([*row, ""] for row in K5)], (0, 1)),
        ([[5], *K5], (0, 1)),
        ([NAMES, *K5], ("Ann", "Bob")),
        ([[name, *row] for name, row in zip(NAMES, K5, strict=True)], ("Ann", "Bob")),
        (
            [["", *NAMES]] + [[name, *row] for name, row in zip(NAMES, K5, strict=True)],
            ("Ann", "Bob"),
        ),
    ],
)
@pytest.mark.parametrize("gap", ",\t")
def test_a_symmetric_matrix_gives_each_edge_once(read, rows, first, gap):
    reading = read(lines(rows, gap), chunk_bytes=16)
    assert (len(reading.edges), reading.edges[0], reading.source.directed) == (10, first, False)
    assert len(read(lines(rows, gap), symmetric=True).edges) == 10
    assert len(read(lines(rows, gap), directed=True).edges) == 20


def test_a_matrix_wider_than_the_sample_is_one_too(read):
    ring = [[int(column == (row + 1) % 205) for column in range(205)] for row in range(205)]
    assert read(lines(ring, " ")).edges == [(row, (row + 1) % 205) for row in range(205)]
    with pytest.raises(InputError, match="looks like a matrix"):
        read(lines(ring[:-1], " "))


def test_a_square_with_two_readings_shows_both_and_each_can_be_chosen(read):
    content = "0,1,2\n1,0,3\n2,3,0\n"
    with pytest.raises(InputError, match=r"3 vertices \(--format matrix\).* 0 to 1 \(--format csv"):
        read(content)
    assert read(content, format="matrix").edges == [(0, 1), (0, 2), (1, 2)]
    assert read(content, format="csv").edges == [(0, 1), (1, 0), (2, 3)]
    assert "--multiplicity weight" in read(content, format="matrix").notes


@pytest.mark.parametrize("counts", ["4 4", "9 4", "4 9"])
def test_a_first_line_that_may_be_counts_is_refused_until_an_option_settles_it(read, counts):
    content = f"{counts}\n1 2\n2 3\n3 4\n4 1"
    with pytest.raises(InputError, match="either the counts of vertices and edges"):
        read(content)
    skipped, kept = read(content, header=True), read(content, header=False)
    assert (len(skipped.edges), len(kept.edges), skipped.warnings + kept.warnings) == (4, 5, "")


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ('<svg xmlns="http://www.w3.org/2000/svg"><line x1="0"/></svg>', "g", "SVG"),
        ('<?xml version="1.0"?>\n<!-- a drawing -->\n<svg>\n</svg>', "g", "SVG"),
        ("<edges><edge>1 2</edge></edges>", "g", "XML"),
        ('<?xml version="1.0"?>\n<TrainingCenterDatabase/>', "g", "TCX.*GPX"),
        (b"\x0e\x10\x00\x00\x00\x00\x00\x00.FIT", "g", "FIT.*GPX"),
        ('<wfs:Features xmlns:gml="http://www.opengis.net/gml"/>', "g", "Geography.*ogr2ogr"),
        ('<osmChange version="0.6"/>', "g", "changes.*whole extract"),
        ('{"type": "Topology", "arcs": [[[0, 0], [1, 1]]]}', "g", "TopoJSON.*ogr2ogr"),
        ('{"geometryType": "esriGeometryPolyline", "features": []}', "g", "Esri.*f=geojson"),
        ("0\nSECTION\n2\nENTITIES\n", "g", "DXF.*ogr2ogr"),
        ("[TITLE]\nwater\n[PIPES]\n1 2 3\n", "g", "EPANET.*PIPES"),
        ("function mpc = case9\nmpc.version = '2';\n", "g", "MATPOWER.*mpc.branch"),
        ("H\tVN:Z:1.0\nS\t1\tACGTA\nL\t1\t+\t2\t+\t3M\n", "g", "GFA"),
        ("S\t1\tACGTA\nS\t2\tGTACC\n", "g", "GFA"),
        (">chr1 a genome\nACGT\nACGT\n", "g", "FASTA.*eulerstr tigs"),
        (gzip.compress(b"@read 1\nACGT\n+\nIIII\n"), "g", "FASTQ"),
        ("<a:x> <a:knows> <a:y> .\n", "g", "RDF"),
        ("- source: a\n  target: b\n", "g", "YAML"),
        ("host = a\nport = b\n", "g", "settings"),
        ("[(1, 2), (2, 3)]\n", "g", "Python"),
        ("(1, 2)\n(2, 3)\n", "g", "Python"),
        ("graph TD\n  a --> b\n", "g", "Mermaid"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "g", "Trivial Graph Format"),
        ("# a\nb 1\nc 2\n# b\nc 3\n", "g", "LGL"),
        ("nodedef>name VARCHAR,label VARCHAR\na,Ann\n", "g", "GDF"),
        ("G1 X1.5 Y2.5\nG1 X2.5 Y2.5\n", "g", "G-code"),
        (b"\x89PNG\r\n\x1a\n\0\0", "g", "PNG"),
        (b"\xd0\xcf\x11\xe0\0\0", "g", "xls"),
        ('{"name": "x", "tags": ["a"]}', "g", "JSON of no known form"),
        ('{"links": [{"source": 1,\n"target": 2}', "g", "line 2: damaged or truncated JSON"),
        ("[1,2]\n[2,3,4]\n", "g", "line 2: expected 2 values"),
        ("6 6\n2 6\n1 3\n2 4\n3 5\n", "g.graph", "truncated METIS"),
        ("7 7\n2 7\n1 3\n2 4\n3 5\n4 6\n", "g.txt", "truncated METIS"),
        ("a 1 5\n" * 60 + "c 1 7\n", "g", "line 61: .*--format csv"),
        ("New York Los Angeles {'weight': 1}\n", "g", "cannot be told apart"),
        ("a b {}\nNew York b {}\n", "g", "line 2: .*cannot be told apart"),
        ("New York Boston\nBoston Erie\n", "g", "cannot be told apart"),
        ("a -> b\nb -- c\n", "g", "mixed: choose --directed or --undirected"),
        ("a -> b 5\nb -> a\n", "g", "line 1: cannot tell whether 'b 5' is a name"),
        ("a -> b\nb -> c\nand so on\n", "g", "line 3: expected an arrow"),
        ("a pp b\nb pp\n", "g.sif", "line 2: an interaction without a target"),
        ("|u|v|\n|-|-|\n|a|b|\nonly showing top 1 row\n", "g", "line 4: not a row"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nb,1,0,0\n", "g", "matrix"),
        (lines(K5).replace("0", "#REF!", 1), "g", "line 1: .*'#REF!' is not a number"),
        (lines(K5).replace("1", '"1,200.5"', 1), "g", "line 1: .*--decimal"),
        ("1,0,1,0\n1,1,0,0\n0,1,1,1\n", "g", "looks like a matrix"),
    ],
)
def test_what_is_not_read_is_refused_with_its_name_or_its_cause(read, content, name, cause):
    with pytest.raises(InputError, match=cause):
        read(content, name)


def test_an_unknown_format_gets_the_list():
    with pytest.raises(InputError, match=r"format must be one of .*gexf"):
        check("edges.csv", format="yaml")
