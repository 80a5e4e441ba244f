import random

import pytest

from eulerstr_spark import InputError

TRIANGLE = [(1, 2), (2, 3), (3, 1)]


@pytest.mark.parametrize(
    "content",
    [
        "OBJECTID,NAME,FNODE_,TNODE_,LENGTH\n1,High,1,2,3\n2,Low,2,3,4\n3,Mid,3,1,5\n",
        "OBJECTID,NAME,HERE,THERE,LENGTH\n1,High,1,2,3\n2,Low,2,3,4\n3,Mid,3,1,5\n",
        "FID,A,STREET,B\n1,1,High,2\n2,2,Low,3\n3,3,Mid,1\n",
        "length,lanes,p,q\n1,1,1,2\n2,2,2,3\n2,1,3,1\n",
        "road,p,q\nHigh,1,2\nHigh,2,3\nLow,3,1\n",
        "id,name,parent_id\n1,Ann,2\n2,Bob,3\n3,Cy,1\n",
        ",0,1\n9,1,2\n0,2,3\n4,3,1\n",
        "Unnamed: 0,p,q\n9,1,2\n0,2,3\n4,3,1\n",
        "x,y\n1,2\n2,3\n3,1\n",
        "1 is 2\n2 is 3\n3 is 1\n",
    ],
)
def test_the_endpoints_are_the_columns_that_are_named_so_or_share_their_values(read, content):
    assert read(content).edges == TRIANGLE


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        ("user,item,rating\n1,101,2\n2,102,1\n3,101,3\n", True),
        ("actor,film\n1,70\n2,70\n3,80\n", True),
        ("city1,city2,road\n1,2,High\n1,3,Low\n1,4,Mid\n", False),
        ("1 101 2\n2 102 1\n3 101 3\n3 102 3\n", False),
    ],
)
def test_two_sides_that_share_nothing_are_read_where_nothing_else_could_be(read, content, warned):
    reading = read(content)
    assert reading.source.schema.names[:2] == list(reading.source.listed_names[:2])
    assert ("--src and --dst" in reading.warnings) == warned


def test_a_large_sparse_graph_needs_no_names(read):
    ids = random.Random(0).sample(range(10**9), 2000)
    edges = list(zip(ids[:1000], ids[1000:], strict=True))
    rows = "".join(f"{src},{dst},{src % 7}\n" for src, dst in edges)
    assert read(rows).edges == read("here,there,cost\n" + rows).edges == edges


@pytest.mark.parametrize(
    "content",
    [
        "id,name\n1,Ann\n2,Bob\n",
        "name,age,city\nAnn,30,Oslo\nBob,41,Rome\n",
        "date,price\n2024-01-01,3\n2024-01-02,4\n",
        "city,country,mayor,population\nOslo,Norway,Ann,7\nRome,Italy,Bob,28\n",
        "id,x,y\n1,0.5,0.25\n2,0.75,0.5\n",
        "8.15,50.25\n8.25,50.75\n",
    ],
)
def test_a_table_of_something_else_is_refused_until_its_columns_are_named(read, content):
    with pytest.raises(InputError, match=r"may not be a table of edges.* --src and --dst"):
        read(content)
    assert len(read(content, src=1, dst=2).edges) == 2


@pytest.mark.parametrize(
    ("content", "both"),
    [
        (
            "X,7,OSL,ROM\nY,8,ROM,PAR\nY,8,PAR,OSL\n",
            r"'X' to '7' \(--src 1 --dst 2\) or 'OSL' to 'ROM' \(--src 3 --dst 4",
        ),
        ("0,1,2\n1,1,3\n2,2,3\n3,3,1\n4,3,2\n", r"--src 1 --dst 2\) or .*--src 2 --dst 3"),
        (
            "line,p,q,r,s\nX,1,2,a,b\nX,2,3,b,c\nY,3,1,c,a\n",
            "--src 'p' --dst 'q'.*--src 'r' --dst 's'",
        ),
        ("a b c\nb c d\nc d a\nd a b\n", "--format adjlist.*--src 1 --dst 2"),
    ],
)
def test_two_plausible_readings_are_both_shown(read, content, both):
    with pytest.raises(InputError, match=both):
        read(content)


def test_gephis_type_column_gives_the_direction(read):
    content = "Source,Target,Type\n" + "1,2,Directed\n" * 30
    assert read(content).source.directed
    assert not read(content, directed=False).source.directed
    assert not read(content.replace("Directed", "Undirected")).source.directed
    assert not read(content + "2,3,road\n").source.directed
    with pytest.raises(InputError, match=r"line 32: .* mixed: choose --directed or --undirected"):
        read(content + "2,3,Undirected\n", chunk_bytes=64)


def test_columns_of_zeros_beside_the_ends_make_no_matrix(read):
    edges = [(at + 2, at // 4) for at in range(12)]
    assert read("".join(f"{src},{dst},0,0,0,0\n" for src, dst in edges)).edges == edges


def test_a_second_header_that_passes_for_an_edge_gets_a_warning(read):
    content = "Ends,Ends,Cost\nhere,there,km\na,b,1\nb,c,2\nc,a,3\n"
    assert "if it is a second header" in read(content).warnings
    assert len(read(content, src="here", dst="there").edges) == 3


def test_coordinates_in_a_header_alone_are_no_edge(read):
    with pytest.raises(InputError, match="no lines"):
        read("x1,y1,x2,y2\n")
