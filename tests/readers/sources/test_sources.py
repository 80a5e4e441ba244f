"""Folders, globs, standard input, --symmetric, and public graphs."""

import gzip
import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark.core.errors import InputError


def fill(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            pq.write_table(pa.table(content), path)
        else:
            path.write_bytes(content)
    return folder


def test_parts_are_read_in_name_order_with_their_partitions(tmp_path, read_path):
    folder = fill(
        tmp_path / "run=1",
        {
            "day=2/town=__HIVE_DEFAULT_PARTITION__/part-0.parquet": {"dst": [2**40], "src": [2]},
            "day=1/town=A%2FB/part-0.parquet": {
                "src": pa.array([1], "int8"),
                "dst": pa.array([2], "int8"),
            },
            "day=1/.part-0.parquet.crc": b"\0",
            "_SUCCESS": b"",
        },
    )
    for name in (folder, folder / "*", folder / "**", folder / "day=*/*/*.parquet"):
        reading = read_path(name)
        assert reading.table.to_pylist() == [
            {"src": 1, "dst": 2, "day": 1, "town": "A/B"},
            {"src": 2, "dst": 2**40, "day": 2, "town": None},
        ]
        assert (reading.source.expected_edges, len(reading.source.files)) == (2, 2)


def test_an_endpoint_may_be_a_partition(tmp_path, read_path):
    fill(tmp_path, {"src=1/part.parquet": {"dst": [2]}, "src=2/part.parquet": {"dst": [1]}})
    assert read_path(tmp_path).edges == [(1, 2), (2, 1)]


@pytest.mark.parametrize(
    "parts",
    [
        [
            b"",
            b"src,dst\n",
            b"src,dst\n1,2\n",
            gzip.compress(b"DST,SRC\nx,y\n"),
            gzip.compress(b""),
        ],
        [b"1,2\n", b"y,x\n"],
        [b"left,right\n1,2\n", b"left,right\ny,x\n"],
        [b"src,dst\n1,2\n", b"y,x\n"],
    ],
)
def test_later_text_parts_follow_the_first(tmp_path, read_path, parts):
    reading = read_path(fill(tmp_path, {f"part-{at}": part for at, part in enumerate(parts)}))
    assert reading.edges == [("1", "2"), ("y", "x")]
    assert "part-0" not in reading.source.place_of(1)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"edges": b"src,dst\n1,2\n", "nodes": b"id,x\n1,5\n"}, "nodes, line 2: no column 'src'"),
        ({"edges": b"src,dst\na,b\n", "nodes": b"id,name\na,Ann\n"}, "no column 'src'"),
        ({"a": {"src": [1], "dst": [2]}, "b": b"1,2\n"}, "b: this is delimited text, but"),
        ({"_SUCCESS": b""}, "no data files"),
        ({"a": {"src": [1], "dst": [2]}, "_delta_log/0.json": b"{}"}, "a Delta table"),
    ],
)
def test_a_folder_that_is_not_one_table_is_refused(tmp_path, read_path, files, message):
    with pytest.raises(InputError, match=message):
        read_path(fill(tmp_path, files))


def test_a_missing_file_is_named(tmp_path, read_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read_path(tmp_path / "absent.csv")


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_pipe_can_be_read_twice_without_heavy_imports_or_leftovers(tmp_path, name):
    script = f"""
import sys
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_source
source = open_source({name!r}, ReadOptions(weight="w", symmetric=True))
print([len(next(source.batches())) for _ in "12"], source.files)
print(sorted({{"pandas", "numba", "pyspark"}} & set(sys.modules)))
"""
    content = gzip.compress(b'src,dst,w\na,b,"1,5"\nb,a,2\n')
    command, environment = [sys.executable, "-c", script], os.environ | {"TMPDIR": str(tmp_path)}
    output = subprocess.check_output(command, input=content, env=environment)
    assert output.decode().splitlines() == ["[1, 1] []", "[]"]
    assert list(tmp_path.iterdir()) == []


def test_symmetric_keeps_one_of_each_pair_and_every_loop(read):
    reading = read("b,a\na,b\nc,c\na,b\nb,a\n", symmetric=True, chunk_bytes=4)
    assert reading.edges == [("a", "b"), ("c", "c"), ("a", "b")]
    assert reading.source.place_of(2).endswith("line 4")


def test_symmetric_survives_a_late_text_id(read):
    reading = read("9,10\n10,9\nx,9\n9,x\n", symmetric=True, chunk_bytes=5)
    assert reading.edges == [("10", "9"), ("9", "x")]


def test_with_oneway_only_two_way_edges_are_listed_twice_loops_too(read):
    content = "one,u,v\nyes,3,1\nno,2,1\nno,1,2\n-1,3,2\nno,1,1\nyes,2,2\nno,1,1\n"
    reading = read(content, symmetric=True, oneway=1, chunk_bytes=16)
    assert reading.edges == [(3, 1), (1, 2), (3, 2), (1, 1), (2, 2)]
    assert sum(map(len, reading.source.batches(attributes=False))) == 5
    assert reading.source.place_of(2).endswith("line 5")
    with pytest.raises(InputError, match=r"line 9: .* 3 to 1 is listed 1 time and the way back 0"):
        read(content + "no,3,1\n", symmetric=True, oneway="one")


def test_an_untrue_claim_of_symmetry_is_refused_with_an_example(read):
    with pytest.raises(InputError, match=r"line 3: .* 3 to 2 is listed 2 times and the way back 1"):
        read("1,2\n2,1\n3,2\n2,3\n3,2\n", symmetric=True)


@pytest.mark.parametrize(
    ("name", "vertices", "edges", "directed"),
    [
        ("phix-de-bruijn.csv", 4_115, 5_386, False),
        ("edgelist_sleeping_giant.csv", 78, 133, False),
        ("out.opsahl-powergrid", 4_941, 6_594, False),
        ("jagmesh7.mtx", 1_138, 4_294, False),
        ("west0067.mtx", 67, 294, True),
        ("4elt.graph", 15_606, 45_878, False),
        ("routes.dat", 3_425, 67_663, True),
        ("bremen_dist.gr", 40_461, 86_475, True),
        ("piedmont.graphml", 353, 948, True),
    ],
)
def test_public_graphs_have_their_known_sizes(datasets, read_path, name, vertices, edges, directed):
    options = {"src": 3, "dst": 5, "directed": True} if name == "routes.dat" else {}
    reading = read_path(datasets / name, **options)
    assert len({*reading.column(0), *reading.column(1)}) == vertices
    assert (len(reading.table), reading.source.directed) == (edges, directed)
