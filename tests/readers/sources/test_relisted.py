"""--bipartite, --distinct and --multiplicity, from every kind of source to a verified result."""

import random
from collections import Counter

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, VerificationError, check, euler_tour, tour, verify
from eulerstr_spark.readers.sources import relisted
from tests.support import fewest_trails, read_rows

COUNTS = "from,to,count\np,q,2\nq,p,1\nx,y,0\nq,r,1\nr,p,1\nr,r,3\n"
COUNTED = pd.DataFrame({"src": [1, 2, 7, 2, 3], "dst": [2, 1, 8, 3, 1], "n": [2, 1, 0, 1, 1]})
ALL_THREE = {"bipartite": True, "distinct": True, "multiplicity": "n"}


def random_rows(seed):
    chance = random.Random(seed)
    return [(chance.randrange(5), chance.randrange(5), chance.randrange(4)) for _ in range(14)]


def expected(rows, directed=False, bipartite=False, distinct=False, multiplicity=None):
    """List each edge with its index, as the manual defines the options."""
    rows = [(f"L{src}", f"R{dst}", n) if bipartite else (src, dst, n) for src, dst, n in rows]
    firsts = {}
    for at, row in enumerate(rows):
        firsts.setdefault((row[:2] if directed else frozenset(row[:2])) if distinct else at, row)
    kept = enumerate(firsts.values())
    return [(at, src, dst) for at, (src, dst, n) in kept for _ in range(n if multiplicity else 1)]


def walked(steps):
    ends = ((s["dst"], s["src"]) if s["reversed"] else (s["src"], s["dst"]) for s in steps)
    return sorted((step["edge_index"], *pair) for step, pair in zip(steps, ends, strict=True))


@pytest.mark.parametrize("way", ["driver", "executors", "memory"])
@pytest.mark.parametrize(
    "options",
    [
        {"multiplicity": "n"},
        {"distinct": True},
        {"distinct": True, "multiplicity": "n", "directed": True},
        ALL_THREE,
    ],
    ids=" ".join,
)
def test_each_option_gives_its_edges_and_a_result_that_verifies(
    tmp_path, monkeypatch, way, options
):
    monkeypatch.setattr(relisted, "BATCH_BYTES", 100)
    rows = random_rows(len(options))
    edges, frame = expected(rows, **options), pd.DataFrame(rows, columns=["src", "dst", "n"])
    if way == "memory":
        source, result = frame, euler_tour(frame, "trails", with_report=True, **options)
        steps = result[0].to_dict("records")
    else:
        frame.to_csv(source := tmp_path / "edges.csv", index=False)
        running = {"circuit_find": way, "engine": "local", "buffer_edges": 8}
        tour(source, result := tmp_path / "tour", mode="trails", **running, **options)
        steps = read_rows(result)
    assert walked(steps) == edges
    trails = fewest_trails([edge[1:] for edge in edges], options.get("directed", False))
    assert verify(source, result)["trails"] == check(source, **options).trails == trails


@pytest.mark.parametrize("is_stored", [True, False])
def test_a_route_serves_each_copy_once(tmp_path, is_stored):
    frame = COUNTED.assign(km=[1, 5, 1, 2, 9])
    options = {"mode": "postman", "multiplicity": "n", "weight": "km"}
    frame.loc[0, "n"] = 3
    if is_stored:
        frame.to_parquet(source := tmp_path / "edges.parquet")
        report = tour(source, result := tmp_path / "route.csv", engine="local", **options)
        steps = pd.read_csv(result)
    else:
        source, result = frame, euler_tour(frame, with_report=True, **options)
        steps, report = result
    assert Counter(steps.edge_index[~steps.repeat]) == {0: 3, 1: 1, 3: 1, 4: 1}
    assert (report["total_weight"], verify(source, result)["edges"]) == (20, 6)


@pytest.mark.parametrize(
    ("counts", "fault"),
    [
        ([1, 1, 0, 1, 1], r"step \d: ('n' is 2|edge 0 is used more often than its count of 1)"),
        ([2, 1, 1, 1, 1], r"a copy of edge 2 \(the table, row 3\) is missing"),
        ([2, 1, 0, 0, 1], r"step \d: edge 3 is used more often than its count of 0"),
    ],
)
def test_verify_holds_a_result_to_the_counts(counts, fault):
    steps = euler_tour(COUNTED, multiplicity="n")
    with pytest.raises(VerificationError, match=fault):
        verify(COUNTED.assign(n=counts), steps, multiplicity="n")


def test_verify_notices_a_copy_under_the_index_of_a_parallel_row():
    frame = pd.DataFrame({"src": [1, 1], "dst": [2, 2], "n": [2, 2]})
    steps = euler_tour(frame, multiplicity="n")
    with pytest.raises(VerificationError, match="step 2: edge 1 is used more often"):
        verify(frame, steps.assign(edge_index=1), multiplicity="n")


@pytest.mark.parametrize(
    "count", ["-1", "1.5", "", "many", "nan", "inf", "3000000000", "1" + "0" * 30, "1.000"]
)
def test_a_bad_count_is_refused_with_its_line(read, count):
    with pytest.raises(InputError, match="line 8: the count"):
        read(f"{COUNTS}r,s,{count}\n", multiplicity="count", chunk_bytes=20)


def test_counts_that_memory_cannot_hold_are_refused_with_their_row():
    with pytest.raises(InputError, match="row 4: with its count of 2,000,000,000"):
        euler_tour(COUNTED.assign(n=[1, 1, 1, 2 * 10**9, 1]), multiplicity="n", memory_limit="1g")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (",a,b,c\na,0,2,1\nb,2,0,1\nc,1,1,0\n", "weight"),
        ("a b {'n': 2}\na c {'n': 1}\nb c {'n': 1}\n", "n"),
        ("a b 2\na c 1\nb c 1.0\n", 3),
    ],
)
def test_counts_come_from_a_matrix_a_dict_or_a_position(read, content, column):
    reading = read(content, multiplicity=column)
    assert reading.edges == [("a", "b"), ("a", "b"), ("a", "c"), ("b", "c")]


def test_counts_come_from_a_graphs_attribute():
    graph = nx.Graph([((0, 0), (0, 1), {"n": 4})])
    assert euler_tour(graph, multiplicity="n").edge_index.tolist() == [0] * 4


def test_both_listings_of_a_symmetric_edge_need_the_same_count(read):
    options = {"multiplicity": "n", "symmetric": True}
    assert read("u,v,n\n1,2,2\n2,1,2\n", **options).edges == [(1, 2)] * 2
    with pytest.raises(InputError, match=r"line 3: .* listed 3 times and the way back 2 times"):
        read("u,v,n\n1,2,2\n2,1,3\n", **options)


def test_distinct_sees_a_late_text_id_and_tells_one_way_streets_apart(read):
    content = "u,v,way\n" + "1,2,no\n2,1,no\n" * 9 + "1,2,yes\n2,1,-1\n2,1,yes\nx,1,no\n"
    assert read(content, distinct=True, chunk_bytes=30).edges == [("1", "2"), ("x", "1")]
    assert read(content, distinct=True, oneway="way").column("way") == ["no", "yes", "yes", "no"]


def test_a_line_that_is_drawn_again_gets_a_note_and_counts_once_with_distinct(read):
    lines = ["0 0, 4 0", "4 0, 0 0", "0 0, 2 1, 4 0", "0 0, 2 -1, 4 0"]
    content = "".join(f"LINESTRING ({line})\n" for line in lines)
    assert "1 edge is drawn again; --distinct" in read(content).notes
    assert (len(read(content).edges), len(read(content, distinct=True).edges)) == (4, 3)


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (",x,y,z,w\nAnn,1,0,0,1\nBob,0,0,1,1\n", ("LAnn", "Rx")),
        ("x y z w\nAnn 1 0 0 1\nBob 0 0 1 1\n", ("LAnn", "Rx")),
        ("id;x;y;z;w\n7;1;0;0;1\n9;0;0;1;1\n", ("L7", "Rx")),
        (",1,2,3,4\n1,1,0,0,1\n2,0,0,1,1\n", ("L1", "R1")),
        ("1,0,0,1\n0,0,1,1\n", ("L0", "R0")),
        (",a,b\na,1,1\nb,1,1\n", ("La", "Ra")),
    ],
)
def test_the_rows_and_columns_of_a_matrix_are_two_sides(read, content, first):
    reading = read(content, format="matrix", bipartite=True)
    assert (len(reading.edges), reading.edges[0], reading.source.directed) == (4, first, False)


@pytest.mark.parametrize(
    "body",
    [
        "coordinate pattern general\n2 3 2\n1 1\n2 3\n",
        "array real general\n2 3\n1\n0\n0\n0\n0\n1\n",
    ],
)
def test_so_are_those_of_matrix_market(read, body):
    with pytest.raises(InputError, match="not square; --bipartite"):
        read(content := f"%%MatrixMarket matrix {body}")
    assert read(content, bipartite=True).edges == [("L1", "R1"), ("L2", "R3")]


def test_bipartite_is_refused_where_the_ends_have_no_order(read):
    with pytest.raises(InputError, match="either way round"):
        check(nx.path_graph(3), bipartite=True)
    with pytest.raises(InputError, match="--bipartite applies only to an edge list"):
        read("LINESTRING (0 0, 1 1)\n", bipartite=True)


@pytest.mark.parametrize("is_stored", [True, False])
def test_unsigned_ids_beyond_the_signed_range_are_read(tmp_path, is_stored):
    ids = [1, 2**63, 2**64 - 1]
    table = pa.table([pa.array(one, pa.uint64()) for one in (ids, ids[1:] + ids[:1])], ["u", "v"])
    if is_stored:
        pq.write_table(table, source := tmp_path / "edges.parquet")
        tour(source, result := tmp_path / "tour", engine="local")
        assert {row["src"] for row in read_rows(result)} == set(map(str, ids))
    else:
        result = euler_tour(source := table.to_pandas())
        assert (set(result.src), result.src.dtype) == (set(ids), "uint64")
    assert verify(source, result)["steps"] == 3


@pytest.mark.spark
@pytest.mark.slow
def test_the_options_apply_to_a_dataframe_and_a_table(spark, tmp_path):
    rows, work = random_rows(0), {"work_dir": tmp_path / "work"}
    frame = spark.createDataFrame(rows, "src long, dst long, n int")
    steps, report = euler_tour(frame, "trails", with_report=True, **work, **ALL_THREE)
    assert walked([row.asDict() for row in steps.collect()]) == expected(rows, **ALL_THREE)
    assert verify(frame, (steps, report), **work)["steps"] == report["steps"]

    spark.createDataFrame(COUNTED).write.saveAsTable("counted")
    options = {"format": "table", "multiplicity": "n", "engine": "spark", **work}
    tour("counted", tmp_path / "tour", circuit_find="executors", **options)
    steps = read_rows(tmp_path / "tour")
    assert sorted(Counter(step["edge_index"] for step in steps).values()) == [1, 1, 1, 2]
    assert verify("counted", tmp_path / "tour", **options)["steps"] == 5
    assert check("counted", **options).edges == 5
