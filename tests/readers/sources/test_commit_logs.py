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


@pytest.mark.parametrize("name", ["", "*"])
def test_a_file_that_is_still_being_copied_is_skipped_and_named(tmp_path, read_path, caplog, name):
    (tmp_path / "a.csv").write_text("src,dst\n1,2\n")
    (tmp_path / "b.csv._COPYING_").write_text("src,dst\n2,3\n")
    assert read_path(tmp_path / name).edges == [(1, 2)]
    assert "b.csv._COPYING_" in caplog.text


def test_hidden_files_are_named_and_markers_are_not(tmp_path, read_path, caplog):
    for name in ("a.csv", "_b.csv", ".c.csv", "_SUCCESS", ".a.csv.crc", "_temporary/0"):
        write(tmp_path / name, "src,dst\n1,2\n")
    assert read_path(tmp_path).edges == [(1, 2)]
    (warning,) = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert warning.startswith("skipped 2 files")
    assert all(name in warning for name in ("_b.csv", ".c.csv"))


@pytest.mark.parametrize("name", ["", "*.parquet"])
def test_databricks_markers_say_which_parts_are_data(tmp_path, read_path, caplog, name):
    def part(transaction, attempt):
        file = tmp_path / f"part-00000-tid-{transaction}-ab-{attempt}-1-c000.snappy.parquet"
        return write_edges(file, [(transaction, attempt)]).name

    replaced, _, kept, _, _ = part(1, 0), part(2, 0), part(2, 1), part(3, 0), part(4, 0)
    for transaction in (1, 2, 3):  # The markers of the fourth have been vacuumed.
        (tmp_path / f"_started_{transaction}").touch()
    write(tmp_path / "_committed_1", json.dumps({"added": [replaced], "removed": []}))
    write(tmp_path / "_committed_2", json.dumps({"added": [kept], "removed": [replaced]}))
    assert read_path(tmp_path / name).edges == [(2, 1), (4, 0)]
    assert "skipped 3 files" in caplog.text
    write(tmp_path / "_committed_2", '{"add')
    with pytest.raises(InputError, match="_committed_2: this commit marker cannot be read"):
        read_path(tmp_path / name)


def test_a_folder_with_nothing_committed_is_refused(tmp_path, read_path):
    write_edges(tmp_path / "part-00000-tid-7-ab-0-1-c000.parquet", [(1, 2)])
    (tmp_path / "_started_7").touch()
    with pytest.raises(InputError, match=r"no data files found.*not committed"):
        read_path(tmp_path)


def lay_out(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("src,dst\n1,2\n")


@pytest.mark.parametrize("name", [".", "day=1", "*/*/*"])
@pytest.mark.parametrize(
    "files",
    [
        ["base_0000005_v0000012/bucket_00000"],
        ["base_0000005/000000_0"],
        ["delta_0000001_0000001_0000/loaded.csv"],
        ["delete_delta_12000001_12000001/bucket_00000_0"],
        ["base_12000001/_orc_acid_version", "base_12000001/loaded.csv"],
    ],
)
def test_no_way_into_a_hive_acid_table_reads_its_files(tmp_path, read_path, name, files):
    lay_out(tmp_path / "day=1", files)
    with pytest.raises(InputError, match=r"Hive ACID table.*--format table"):
        read_path(tmp_path / name)


def test_the_files_from_before_a_table_became_acid_are_refused_too(tmp_path, read_path):
    lay_out(tmp_path, ["000000_0", "delete_delta_0000002_0000002_0000/bucket_00000"])
    with pytest.raises(InputError, match="Hive ACID table"):
        read_path(tmp_path / "0*")


@pytest.mark.parametrize("name", [".", "day=1", "*/bucket-0/*"])
def test_no_way_into_a_paimon_table_reads_its_files(tmp_path, read_path, name):
    lay_out(tmp_path, ["schema/schema-0", "snapshot/snapshot-1", "day=1/bucket-0/data-a-0.csv"])
    with pytest.raises(InputError, match=r"Paimon table.*--format table"):
        read_path(tmp_path / name)


@pytest.mark.parametrize(
    "files",
    [
        ["base_2024/000000_0", "base_0000001/a.csv", "delta_20240101_20240131/a.csv"],
        ["schema/a.csv", "snapshot/snapshot-1", "manifest/a.csv"],
        ["schema/schema-1", "a.csv"],
    ],
)
def test_a_folder_that_is_only_named_like_a_tables_is_read(tmp_path, read_path, files):
    lay_out(tmp_path, files)
    assert len(read_path(tmp_path).edges) == len(files)
