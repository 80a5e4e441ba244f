"""Folders that Spark and its table formats write."""

import datetime
import json

import pytest

from eulerstr_spark import InputError
from tests.support import write_edges

LOGS = {
    "Delta": "_delta_log/00000000000000000000.json",
    "Iceberg": "metadata/00001-a.metadata.json",
    "Hudi": ".hoodie/hoodie.properties",
}


@pytest.fixture
def table(tmp_path):
    for number, name in enumerate("abc"):
        (tmp_path / f"lake/table/data/day={number}").mkdir(parents=True)
        write_edges(tmp_path / f"lake/table/data/day={number}/{name}.parquet", [(number, 9)])
    (tmp_path / "link").symlink_to(tmp_path / "lake/table/data/day=1")
    return tmp_path / "lake/table"


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)


def log_batch(table, batch, *names):
    entries = [
        json.dumps({"path": f"hdfs://old/{name}.parquet", "action": "add"}) for name in names
    ]
    write(table / "_spark_metadata" / batch, "\n".join(["v1", *entries]))


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize("name", [".", "..", "data/day=1", "data/*/*.parquet", "../../link"])
def test_no_way_into_a_tables_folder_reads_its_removed_files(table, read_path, kind, name):
    write(table / LOGS[kind], "{}")
    with pytest.raises(InputError, match=f"{kind} table.*--format table"):
        read_path(table / name)


def test_one_file_of_a_table_may_still_be_named(table, read_path):
    write(table / LOGS["Delta"], "{}")
    assert read_path(table / "data/day=1/b.parquet").edges == [(1, 9)]


@pytest.mark.parametrize("name", [".", "data", "data/*/*.parquet"])
def test_a_streaming_sink_is_read_as_its_log_says(table, read_path, name):
    log_batch(table, "9.compact", "a")
    log_batch(table, "10", "c")
    assert read_path(table / name).edges == [(0, 9), (2, 9)]


def test_a_sink_whose_log_has_a_gap_is_refused(table, read_path):
    log_batch(table, "0", "a")
    log_batch(table, "2", "c")
    with pytest.raises(InputError, match=r"batch 1 .*--format table"):
        read_path(table)


@pytest.mark.parametrize(
    ("spelled", "value"), [("2024-02-29", datetime.date(2024, 2, 29)), ("2023-02-29", "2023-02-29")]
)
def test_a_date_partition_is_a_date(tmp_path, read_path, spelled, value):
    (tmp_path / f"day={spelled}").mkdir()
    write_edges(tmp_path / f"day={spelled}/part.parquet", [(1, 2)])
    assert read_path(tmp_path).column("day") == [value]
