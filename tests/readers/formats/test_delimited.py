import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.text import row_reader as records
from eulerstr_spark.readers.text import text_file as text
from eulerstr_spark.routes.positions.vertices import read_node_list
from eulerstr_spark.runtime.storage import locate

TRIANGLE = [(1, 2), (2, 3), (3, 1)]
LETTERS = [("a", "b"), ("b", "c"), ("c", "a")]


@pytest.mark.parametrize(
    "content",
    [
        "1,2\n2,3\n3,1",
        "1;2;0,5\r\n2;3;1,5\r\n3;1;2,5\r\n",
        "1 2 0,5\n2 3 1,5\n3 1 2,5\n",
        "1|2\r2|3\r3|1\r",
        "  1   2 \n\t2 3\n3\t\t1\n",
        "1 2\t5\n2 3\t6\n3 1\t7\n",
        "1\t2\n2 3\n3\t1\n",
        "1, 2\n2, 3\n \n,\n3, 1\n\n\x1a",
        '"1","2"\n"2", "3"\n "3" ,1\n',
        "# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t1\n",
        "% a, b; c\n1 2\n# half way\n2 3\n#9 9\n3 1\n",
        "#w,dst,src\n0,2,1\n0,3,2\n0,1,3\n",
        "My streets\n\nsrc,dst\n1,2\n2,3\n3,1\n",
        "My streets,,\n,,\nleft,right,w\n1,2,0\n2,3,0\n3,1,0\n",
        "Exported,today\nBy,me\nSource,Target\n1,2\n2,3\n3,1\n",
        "A list of all my edges\n1 2\n2 3\n3 1\n",
        "src,dst,length\n-,-,km\n1,2,5\n2,3,5\n3,1,5\n",
        "sep=;\nfrom;to\n1;2\n2;3\n3;1\n",
        "w,TO ,FROM \n0,2,1\n0,3,2\n0,1,3\n",
        "left,right\n1,2\n2,3\n3,1\n",
        "src,dst\n1,2\nsrc,dst\n2,3\n\ufeffsrc,dst\n3,1\n",
        "src,dst\n1,2,\n2,3,\n3,1,\n",
        "src,dst,\n1,2\n2,3\n3,1\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,1\n",
        ",left,right\n7,1,2\n8,2,3\n9,3,1\n",
        "edge_id,p,q\n10,1,2\n20,2,3\n30,3,1\n",
        "id,start_node,end_node\n1,1,2\n2,2,3\n3,3,1\n",
        "id,parent,depth\n1,2,0\n2,3,1\n3,1,2\n",
        "p,q,start_time,end_time\n1,2,5,6\n2,3,6,7\n3,1,7,8\n",
        "trip,from_stop,to_stop\n7,1,2\n7,2,3\n7,3,1\n",
        "1 2 5\n2 3 6\n3 1 7\n",
        "1 2 {}\n2 3 {'weight': 1, 'name': \"it's\"}\n3 1 {}\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    assert read(content).edges == TRIANGLE
    assert read(content, chunk_bytes=5).edges == TRIANGLE


@pytest.mark.parametrize(
    "content",
    [
        "a,b\nb,c\nc,a\n",
        "protein1 protein2\na b\nb c\nc a\n",
        "u v\na b\nb c\nc a\n",
        "#edge list\na b\nb c\nc a\n",
        "a,b\n#a,c\nb,c\nc,a\n",
        "0,a,b\n1,b,c\n2,c,a\n",
        '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "c" "a"\n',
        "one,other,km\na,b,1\nb,c,2\nc,a,3\n",
        "a,b,x;y\nb,c,y;z\nc,a,z;x\n",
        "a,b,NA\nb,c,1\nc,a,2\n",
        "a\tb\tElm Street\nb\tc\t\nc\ta\tOak, Road\n",
        "Streets of the town\na,b\nb,c\nc,a\n",
    ],
)
def test_text_ids_are_told_from_headers_titles_and_indexes(read, content):
    assert read(content).edges == LETTERS


@pytest.mark.parametrize(
    "edges",
    [
        [("u", "v"), ("v", "w")],
        [("node1", "node2"), ("node3", "node4")],
        [("s", "a"), ("source", "target"), ("target", "s")],
        [("a", "b"), ("b", "c"), ("start", "end")],
        [("#N/A", "1"), ("1", "2"), ("#REF!", "2")],
        [("007", "7"), ("7", "8")],
        [("1", "-0"), ("0", "1")],
        [("1", "0x10"), ("16", "1")],
        [("1", "+2"), ("2", "1")],
        [("NA", "null"), ("null", "NaN")],
        [("#spark", "#graphs"), ("#graphs", "x")],
        [("New York", "Los Angeles"), ("Los Angeles", "San Jose")],
        [("Main St 1", "Main St 2"), ("Main St 2", "Main St 3")],
        [(str(2**63), "1")],
        [(2**63 - 1, -(2**63)), (2**53 + 1, 0)],
    ],
)
def test_ids_are_exact_and_no_edge_is_taken_for_a_header(read, edges):
    assert read("".join(f"{src},{dst}\n" for src, dst in edges)).edges == edges


def test_a_late_text_id_makes_all_ids_text_and_is_pointed_out(read):
    reading = read("1,2\n" * 500 + "2,007\n", chunk_bytes=256)
    assert reading.edges == [("1", "2")] * 500 + [("2", "007")]
    assert "'007' at" in reading.notes
    assert "line 501" in reading.notes


def test_ids_saved_as_floats_are_text_and_pointed_out(read):
    assert "compared as text, because of '1.0'" in read("src,dst\n1.0,2.0\n").notes


def test_a_doubtful_first_row_is_noted_with_the_option_that_settles_it(read):
    content = "cat,dog\nant,bee\n"
    assert "as an edge (--header" in read(content).notes
    assert read(content, header=True).edges == [("ant", "bee")]
    assert read("src,dst\na,b\n", header=False).edges == [("src", "dst"), ("a", "b")]


def test_columns_are_chosen_by_name_in_any_case_or_by_position(read):
    content = "Title\nline,Here,There\nx,a,b\n"
    assert read(content, src="there", dst="HERE").edges == [("b", "a")]
    assert read("x:a:b\n", src=3, dst=2, delimiter=":").edges == [("b", "a")]
    with pytest.raises(InputError, match="no column 'nope' for --src; it has 'src', 'dst'"):
        read("src,dst\n1,2\n", src="nope")


def test_attributes_stay_as_written(read):
    cells = ["007", '"a ""b"", c"', '"two\n# lines"', '5" pipe', '"Old" Road', r'"a \"b\""', " x "]
    reading = read("src,dst,name\n" + "".join(f"1,2,{cell}\n" for cell in cells), chunk_bytes=7)
    expected = ["007", 'a "b", c', "two\n# lines", '5" pipe', '"Old" Road', 'a "b"', "x"]
    assert reading.column("name") == expected


def test_a_nameless_last_column_appears_only_if_it_has_a_value(read):
    content = "src,dst,\n" + "1,2,\n" * 50
    assert read(content).table.column_names == ["src", "dst"]
    assert read(content + "1,2,x\n", chunk_bytes=32).column(2)[50] == "x"


def test_a_header_without_rows_is_a_graph_without_edges(read):
    reading = read("src,dst,name\n")
    assert (reading.edges, reading.table.column_names) == ([], ["src", "dst", "name"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_are_detected(read, encoding):
    reading = read("src,dst\r\nZoë,Søren\r\n".encode(encoding), chunk_bytes=3)
    assert reading.edges == [("Zoë", "Søren")]
    assert ("--encoding" in reading.notes) == (encoding == "cp1252")


@pytest.mark.parametrize("form", ["csv", "adjlist"])
def test_colour_codes_in_an_id_are_refused_with_their_line(read, form):
    plain, red = "a b\n" * 40, "\x1b[31mb\x1b[0m"
    with pytest.raises(InputError, match="line 41: an id holds a terminal's colour codes"):
        read(f"{plain}{red} c\n", format=form)
    with pytest.raises(InputError, match="colour codes"):
        read(f"{red} c\n", format=form, bipartite=True)
    assert read(f"src,dst,log\na,b,{red}\n").column("log") == [red]


def test_a_named_encoding_is_used_strictly(read):
    content = "src,dst\nЮля,Шип\n".encode("cp1251")
    assert read(content, encoding="cp1251").edges == [("Юля", "Шип")]
    with pytest.raises(InputError, match="line 2: not valid utf-8"):
        read(content, encoding="utf-8")
    with pytest.raises(InputError, match="unknown encoding"):
        read(content, encoding="base64")


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", True)],
)
def test_archives_are_read_whatever_their_name_and_refused_when_cut(read, pack):
    assert read(pack(b"1 2\n2 3\n") + pack(b"3 1\n")).edges == TRIANGLE
    with pytest.raises(InputError, match=r"edges.txt, at or after line \d+: .* truncated"):
        read(pack(b"1 2\n2 3\n3 1\n")[:-4])


def test_weights_are_floats_with_either_decimal_sign(read):
    reading = read("src;dst;km\n1;2;1,5\n2;3;\n3;1;2e1\n", weight="km")
    assert reading.column(reading.source.weight_column) == [1.5, None, 20.0]
    assert "decimal sign" in reading.notes


def test_the_place_of_an_edge_is_its_line(read):
    source = read('# c\nsrc,dst,n\n\n1,2,"a\nb"\n# c\n2,3,x\n').source
    assert [source.place_of(edge).split(", ")[-1] for edge in (0, 1)] == ["line 4", "line 7"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("src,dst\n1,2\n\n3\n4,5\n", "line 4: a short row"),
        ("1 2\n2 3\n3 \n", "line 3: a short row"),
        ("1\n2,3\n3,1\n", "line 1: a short row"),
        ("a\nb,c\nc,a\n", "line 1: a short row"),
        ("a\tb\nb\tc\nNew York\n", "line 3: a short row"),
        ("1,2\n2,3\n3,1,9\n", "line 3: a long row"),
        ("src,dst\n1,2\n2, \n", "line 3: the endpoint 'dst' is empty"),
        ("a,\nb,c\nc,a\n", "line 1: the endpoint 'column_2' is empty"),
        ('src,dst\n1,"2\n2,3\n', "line 2: a quote is opened and never closed"),
        ('src,dst,n\n1,2,"a\n2,3,"b"\n', "line 2: a quote is opened"),
        ("1,2\n2,3\n\0\0\0", "line 3: a NUL byte"),
        ("1\n2\n", "line 1: an edge needs two fields"),
        ("% sym unweighted\n% 3 3 3\n1 2\n2 3\n", "line 2: declares 3 edges, but the file has 2"),
        ("", "the file is empty"),
        ("PK\x03\x04", "zip or tar archive"),
        pytest.param("1," * 20_000 + "\n", "limit of 10,000 columns", id="wide"),
    ],
)
def test_damage_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"edges.txt.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("weights", "message"),
    [(["1", "far"], "the weight 'far' is not a number"), (["1.5", "1,234"], "ambiguous")],
)
def test_a_bad_weight_is_refused_with_its_line(read, weights, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        read("src;dst;w\n" + "".join(f"1;2;{weight}\n" for weight in weights), weight="w")


def test_a_line_or_a_quote_beyond_the_limit_is_refused(read, monkeypatch):
    for module in (text, records):
        monkeypatch.setattr(module, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="line 2: longer than the limit"):
        read("1,2\n" + "9" * 2000, chunk_bytes=100)
    with pytest.raises(InputError, match="line 2: a quote is opened"):
        read('1,2\n2,"3\n' + "3,4\n" * 1000, chunk_bytes=100)


def test_konect_declares_direction_and_keeps_two_sides_apart(read):
    assert read("% asym unweighted\n1 2\n").source.directed
    assert not read("% asym unweighted\n1 2\n", directed=False).source.directed
    assert read("% bip unweighted\n1 1\n").edges == [("L1", "R1")]


def test_snap_comments_are_reported_but_decide_nothing(read):
    reading = read("# Directed graph: x\n# Nodes: 2 Edges: 1\n1\t2\n2\t1\n")
    assert not reading.source.directed
    assert "--directed" in reading.notes
    assert "declares 1 edge, but the file has 2" in reading.warnings


def test_a_small_table_is_read_as_text(tmp_path):
    (tmp_path / "nodes.csv").write_text("id;X;Y\n007;1,5;2\n")
    assert read_node_list(locate(tmp_path / "nodes.csv")).to_pylist() == [
        {"id": "007", "X": "1,5", "Y": "2"}
    ]
