"""A table's rows have one order and one checksum, whatever the session's settings."""

import json
from contextlib import contextmanager

import pytest

from eulerstr_spark import tour, verify
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources.catalog import TableSource
from eulerstr_spark.runtime.spark.session import spark_scope

pytestmark = pytest.mark.spark

TOKYO = {"spark.sql.session.timeZone": "Asia/Tokyo"}
OTHER_SETTINGS = TOKYO | {
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.ansi.enabled": "false",
    "spark.sql.binaryOutputStyle": "HEX",
    "spark.sql.caseSensitive": "true",
    "spark.sql.datetime.java8API.enabled": "true",
    "spark.sql.jsonGenerator.ignoreNullFields": "false",
    "spark.sql.legacy.castComplexTypesToString.enabled": "true",
    "spark.sql.legacy.timeParserPolicy": "LEGACY",
    "spark.sql.parser.quotedRegexColumnNames": "true",
    "spark.sql.shuffle.partitions": "3",
    "spark.sql.timestampType": "TIMESTAMP_NTZ",
}
COLUMNS = """
    id as src, (id + 1) % 12 as dst, timestamp_seconds(id) as seen, nullif(id % 2, 0) as odd,
    timestamp_ntz'2020-01-01 00:00:00' as wall, date'+10000-01-01' as never,
    array(named_struct('at', timestamp_seconds(253402400000 + id))) as visits,
    map(binary('key'), timestamp_seconds(id)) as marks
"""


@contextmanager
def using(spark, settings):
    for key, value in settings.items():
        spark.conf.set(key, value)
    try:
        yield
    finally:
        for key in settings:
            spark.conf.unset(key)


def test_no_setting_changes_the_order_or_the_checksum(spark):
    def read():
        with spark_scope(session=spark):
            source = TableSource("timed", ReadOptions(src="src", dst="dst"), None)
            order = [src for batch in source.batches(False) for src in batch[0].to_pylist()]
            return order, source.content_digest(pinned=True)

    spark.sql(f"create table timed using parquet as select {COLUMNS} from range(12)")
    usual = read()
    with using(spark, OTHER_SETTINGS):
        assert read() == usual


def test_an_older_releases_result_still_counts_in_its_zone(tmp_path, spark, monkeypatch):
    output, options = tmp_path / "tour", {"format": "table", "engine": "local"}
    columns = "id as src, (id + 1) % 12 as dst, timestamp_seconds(id) as seen"
    spark.sql(f"create table older using parquet as select {columns} from range(12)")
    with using(spark, TOKYO):
        with monkeypatch.context() as older:
            older.setattr(TableSource, "has_former_order", True)
            older.setattr(TableSource, "content_digest", lambda it, pinned: it.former_version()[1])
            report = tour("older", output, **options)
        del report["version"]
        (output / "_report.json").write_text(json.dumps(report))
        assert verify("older", output)["steps"] == 12
        assert tour("older", output, **options) == report
