"""A Parquet table of the catalog as OUTPUT. Delta and Iceberg are in tests/hadoop."""

import pytest

from eulerstr_spark import InputError, ResourceError, VerificationError, plot, tour, verify
from eulerstr_spark.job import table_output
from eulerstr_spark.runtime.cluster import result_table
from tests.support import triangle_chain, write_edges

pytestmark = [pytest.mark.spark, pytest.mark.slow]
AS_TABLE = {"output_format": "table", "engine": "local"}


def test_a_whole_table_is_found_again_and_replaced_only_on_request(tmp_path, spark):
    source = write_edges(tmp_path / "in.parquet", triangle_chain(3))
    report = tour(source, "default.whole", **AS_TABLE)
    assert tour(source, "default.whole", **AS_TABLE) == report
    assert verify(source, "default.whole", output_format="table")["steps"] == 9
    plot("default.whole", tmp_path / "whole.svg", output_format="table")
    with pytest.raises(InputError, match="another input or other options"):
        tour(source, "whole", start=2, **AS_TABLE)
    spark.sql("insert into whole values (0, 9, 1, 1, 9, false)")
    with pytest.raises(InputError, match="did not write"):
        tour(source, "whole", **AS_TABLE)
    with pytest.raises(VerificationError):
        verify(source, "whole", output_format="table")
    tour(source, "whole", mode="postman", overwrite=True, **AS_TABLE)
    assert spark.table("whole").where("not repeat").count() == 9
    folder = spark.table("whole").inputFiles()[0].rpartition("/")[0]
    for name, format in (("default.whole", "table"), (folder, None)):
        with pytest.raises(InputError, match="is the input"):
            tour(name, "whole", format=format, overwrite=True, **AS_TABLE)
    spark.sql("create table theirs (a int) using parquet")
    with pytest.raises(InputError, match="make it anew"):
        tour(source, "theirs", **AS_TABLE)


def test_a_partition_leaves_the_others_and_its_value_stays_text(tmp_path, spark, monkeypatch):
    odd = "day=x'); DROP TABLE days; ../${y}"
    sources = [write_edges(tmp_path / f"{n}.parquet", triangle_chain(n)) for n in (1, 2)]
    tour(sources[0], "days", output_partition="day=1", **AS_TABLE)
    with monkeypatch.context() as killed:  # The rows are committed by then, and the report is not.
        killed.setattr(table_output, "list_skipped", lambda *_: (_ for _ in ()).throw(OSError()))
        with pytest.raises(ResourceError):
            tour(sources[1], "days", output_partition=odd, **AS_TABLE)
    assert tour(sources[1], "days", output_partition=odd, **AS_TABLE)["resumed"]
    assert dict(spark.table("days").groupBy("day").count().collect()) == {"1": 3, odd[4:]: 6}
    assert verify(sources[1], "days", output_format="table", output_partition=odd)["steps"] == 6
    with pytest.raises(InputError, match="has the columns"):
        tour(sources[0], "days", output_partition="trail=0", overwrite=True, **AS_TABLE)
    with pytest.raises(InputError, match="not the name of a table"):
        tour(sources[0], "days; drop table days", **AS_TABLE)


def test_a_hudi_table_is_refused_before_it_is_touched(tmp_path, spark, monkeypatch):
    source = write_edges(tmp_path / "in.parquet", triangle_chain(1))
    spark.sql("create table kept using parquet as select 1 as a")
    details = result_table.details
    monkeypatch.setattr(result_table, "details", lambda *of: details(*of) | {"Provider": "hudi"})

    with pytest.raises(InputError, match="kept is a Hudi table"):
        tour(source, "kept", overwrite=True, **AS_TABLE)
    assert spark.table("kept").columns == ["a"]
