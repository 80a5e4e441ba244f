import uuid
from decimal import Decimal
from itertools import pairwise

import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from eulerstr_spark.core.errors import InputError


def saved(**columns):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink)
    return sink.getvalue().to_pybytes()


@pytest.mark.parametrize(
    ("src", "dst", "kind", "edge"),
    [
        (pa.array([1], "int32"), pa.array([2], "int32"), "int32", (1, 2)),
        (pa.array([1], "int8"), pa.array([2**40], "uint64"), "int64", (1, 2**40)),
        (
            pa.array(["1"]).dictionary_encode(),
            pa.array(["2"], "large_string"),
            "string",
            ("1", "2"),
        ),
        (pa.array([1]), pa.array([b"x"]), "string", ("1", "x")),
        (pa.array([Decimal(1)]), pa.array([Decimal(2)]), "int64", (1, 2)),
    ],
)
def test_endpoints_come_out_plain_and_of_one_type(read, src, dst, kind, edge):
    reading = read(saved(dst=dst, src=src), "misnamed.csv")
    assert reading.edges == [edge]
    assert reading.table.schema.types == [pa.type_for_alias(kind)] * 2


def test_attributes_keep_their_types_and_can_be_left_out(read):
    reading = read(saved(tags=[[1]], source=[1], target=[2], km=[3]), weight="km")
    assert reading.table.schema.types[2:] == [pa.list_(pa.int64()), pa.float64()]
    assert reading.source.weight_column == 3
    assert next(reading.source.batches(attributes=False)).to_pylist() == [
        {"source": 1, "target": 2}
    ]


def test_a_file_without_rows_keeps_its_columns(read):
    empty = pa.array([], "string")
    assert read(saved(src=empty, dst=empty)).table.schema.types == [pa.string()] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(src=[1, None], dst=[2, 3]), "row 2: the endpoint 'src' is null"),
        (saved(src=["a", ""], dst=["b", "c"]), "row 2: the endpoint 'src' is empty"),
        (saved(src=[1.0], dst=[2.0]), "ids must be integers or text"),
        (saved(src=[1]), "an edge needs two columns"),
        (saved(src=[1], dst=[2])[:-9], "not a readable Parquet file"),
        (b"", "not a readable Parquet file"),
    ],
    ids=["null", "empty id", "float", "one column", "cut", "no bytes"],
)
def test_bad_parquet_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"edges.parquet.*{message}"):
        read(content, "edges.parquet")


@pytest.mark.parametrize("kind", [pa.binary(16), pa.uuid()])
def test_uuids_are_ids_in_their_usual_spelling(read, kind):
    ids = [uuid.UUID(int=number * 3**70) for number in (1, 2, 3)]
    stored = pa.array([item.bytes for item in ids], pa.binary(16)).cast(kind)
    spelled = list(map(str, ids))
    assert read(saved(src=stored[:2], dst=stored[1:])).edges == list(pairwise(spelled))


@pytest.mark.parametrize("write", [pyarrow.orc.write_table, pyarrow.feather.write_feather])
def test_orc_and_arrow_files_keep_their_types_and_are_refused_when_cut(read, write):
    table, sink = pa.table({"tags": [[1]], "src": ["1"], "dst": ["2"]}), pa.BufferOutputStream()
    write(table, sink)
    content = sink.getvalue().to_pybytes()
    assert read(content).table.to_pylist() == [{"src": "1", "dst": "2", "tags": [1]}]
    with pytest.raises(InputError, match=r"not a readable (ORC|Arrow) file"):
        read(content[:-9])


def test_a_file_without_row_groups_has_no_edges(read):
    sink = pa.BufferOutputStream()
    pq.ParquetWriter(sink, pa.schema({"src": "int64", "dst": "int64"})).close()
    assert read(sink.getvalue().to_pybytes()).table.num_rows == 0
