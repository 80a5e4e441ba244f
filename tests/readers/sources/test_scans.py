"""Large files behind a scheme: Spark splits them for the executors, and the driver streams them."""

import datetime
import decimal
import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from eulerstr_spark import InputError, check, tour, verify
from eulerstr_spark.readers.text import text_file
from eulerstr_spark.runtime.exchange import spark_engine
from eulerstr_spark.runtime.exchange.scans import schema_to_scan
from eulerstr_spark.runtime.storage import LocalLocation
from eulerstr_spark.runtime.storage.hadoop import HadoopLocation
from tests.readers.sources.reading import read_on_executors
from tests.support import read_rows

ROWS = 3000
RING = {"src": range(ROWS), "dst": [*range(1, ROWS), 0]}
PLAIN = {
    "a.b c": pa.array(["é", None, ""]),
    "small": pa.array([-128, None, 127], pa.int8()),
    "real": pa.array([-0.0, float("inf"), None], pa.float32()),
    "money": pa.array([decimal.Decimal("1.10"), None, 0], pa.decimal128(9, 2)),
    "bytes": pa.array([b"\xff\0", b"", None]),
    "tags": pa.array([[1, None], None, []]),
    "pair": pa.array([{"x": 1, "y": "a"}, None, {"x": None, "y": None}]),
}
ONLY_IN_PARQUET = {
    "`": pa.array([True, None, False]),
    "huge": pa.array([2**64 - 1, 0, None], pa.uint64()),
    "day": pa.array([datetime.date(1000, 1, 1), None, datetime.date(2026, 1, 1)]),
    "nanos": pa.array([1, None, 10**18 + 1], pa.timestamp("ns")),
    "zoned": pa.array([-(10**13), None, 1], pa.timestamp("ms", "Europe/Oslo")),
    "kind": pa.array(["a", "b", None]).dictionary_encode(),
    "map": pa.array([[("k", 1)], None, []], pa.map_(pa.string(), pa.int32())),
}


def table_of(columns):
    cycled = pa.array([at % 3 for at in range(ROWS)])
    return pa.table(RING | {name: values.take(cycled) for name, values in columns.items()})


def lines(form):
    return "".join(form.format(*edge) for edge in zip(*RING.values(), strict=True))


def write_parquet(folder):
    for day, first, rows in (("day=1", 0, 2000), ("day=2", 0, 0), ("day=3 é%", 2000, 1000)):
        (folder / day).mkdir()
        part = table_of(PLAIN | ONLY_IN_PARQUET).slice(first, rows)
        pq.write_table(part, folder / day / "[a].parquet", row_group_size=900)


def write_csv(folder):
    (folder / "a.csv").write_text("\ufeffA title\r\n\r\nsrc,dst,n\r\n" + lines('{},{},"é, x"\r\n'))
    (folder / "b.csv.gz").write_bytes(
        gzip.compress(f"n,dst,src\n{lines('y,{},{}' + chr(10))}".encode())
    )
    (folder / "c.csv").write_text("src,dst,n\n1,1,z")


WRITERS = {
    "parquet": write_parquet,
    "orc": lambda to: orc.write_table(table_of(PLAIN), to / "a", stripe_size=1, batch_size=500),
    "csv": write_csv,
    "jsonl": lambda to: (to / "a").write_text(lines('{{"src": {}, "dst": {}, "w": 0.5}}\n')),
}


@pytest.fixture
def remote(tmp_path, spark, monkeypatch, caplog):
    """Name a folder whose every file counts as large, and may not be downloaded."""
    caplog.set_level("INFO", "eulerstr")
    (tmp_path / "in").mkdir()
    monkeypatch.setattr(spark_engine, "largest_for_a_task", lambda spark: 1 << 12)
    monkeypatch.setattr(text_file, "MOST_DOWNLOADED_BYTES", 0)
    real = HadoopLocation.reading

    def reading(file):
        assert "/in/" not in file.uri
        return real(file)

    monkeypatch.setattr(HadoopLocation, "reading", reading)
    return f"viewfs://test/disk{tmp_path}/in"


@pytest.mark.spark
@pytest.mark.slow
@pytest.mark.parametrize("format", WRITERS)
def test_tasks_and_the_driver_read_the_rows_of_the_local_path(
    tmp_path, remote, read_path, caplog, format
):
    WRITERS[format](tmp_path / "in")
    expected = read_path(tmp_path / "in").table
    found, tasks = read_on_executors(remote, tmp_path)
    assert "the driver reads" not in caplog.text
    assert (found.equals(expected), tasks >= 6) == (True, True)
    assert read_path(remote).table.equals(expected)


@pytest.mark.spark
@pytest.mark.slow
def test_a_split_that_begins_inside_a_quoted_field_is_read_in_parallel(
    tmp_path, remote, read_path, monkeypatch, caplog
):
    monkeypatch.setattr(spark_engine, "largest_for_a_task", lambda spark: 1 << 14)
    rows_in_a_field = "7,7,x\n" * 3000
    content = "src,dst,n\n" + lines("{},{},a\n") + f'1,2,"{rows_in_a_field}"\n3,4,b\n'
    (tmp_path / "in/a.csv").write_text(content)
    found, _ = read_on_executors(remote, tmp_path)
    assert "the driver reads" not in caplog.text
    assert (len(found), found.to_pylist()) == (
        ROWS + 2,
        read_path(tmp_path / "in").table.to_pylist(),
    )


@pytest.mark.spark
@pytest.mark.slow
def test_a_damaged_page_is_bad_input(tmp_path, remote, spark):
    if spark.version.startswith("3."):
        pytest.skip("Spark 3.5 reads such a page, though it is asked to verify checksums.")
    pq.write_table(pa.table(RING), file := tmp_path / "in/a", 1000, write_page_checksum=True)
    damaged = bytearray(file.read_bytes())
    damaged[pq.read_metadata(file).row_group(2).column(1).data_page_offset + 200] ^= 1
    file.write_bytes(damaged)
    with pytest.raises(InputError, match="not a readable Parquet file"):
        check(remote, engine="spark")


@pytest.mark.spark
@pytest.mark.slow
@pytest.mark.parametrize("circuit_find", ["driver", "executors"])
def test_a_tour_and_its_verification_copy_nothing(tmp_path, remote, caplog, circuit_find):
    pq.write_table(table_of(PLAIN), tmp_path / "in/a.parquet", row_group_size=700)
    options = {"circuit_find": circuit_find, "buffer_edges": 2000}
    output = remote.removesuffix("in") + "out"
    tour(remote, output, **options)
    assert verify(remote, output, engine="spark")["steps"] == ROWS
    assert "the driver reads" not in caplog.text
    assert "the driver copies" not in caplog.text
    tour(tmp_path / "in", tmp_path / "local", engine="local", **options)
    assert read_rows(tmp_path / "out") == read_rows(tmp_path / "local")


@pytest.mark.parametrize(
    ("format", "columns", "metadata"),
    [
        ("parquet", {"at": pa.array([1], pa.time64("us"))}, None),
        ("parquet", {"_metadata": [1]}, None),
        ("parquet", {"at": [datetime.date(1000, 1, 1)]}, {"org.apache.spark.legacyDateTime": ""}),
        ("orc", {"at": [datetime.date(1000, 1, 1)]}, None),
    ],
)
def test_what_spark_would_read_otherwise_is_not_scanned(tmp_path, format, columns, metadata):
    write = orc.write_table if format == "orc" else pq.write_table
    write(pa.table({"src": [1]}), tmp_path / "plain")
    write(pa.table({"src": [1], **columns}, metadata=metadata), tmp_path / "other")
    plain, other = LocalLocation(tmp_path / "plain"), LocalLocation(tmp_path / "other")
    assert schema_to_scan(format, [plain]).names == ["src"]
    assert schema_to_scan(format, [other]) is schema_to_scan(format, [plain, other]) is None
