"""`where` and `columns`."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, check, tour, verify
from tests.support import read_rows

RING = {"note": list("abcd"), "src": [1, 2, 3, 1], "dst": [2, 3, 1, 9], "km": [1.5, 5.5, 2, 0]}
CSV = "note,src,dst,km\na,1,2,1.5\nb,2,3,5.5\nc,3,1,2\nd,1,9,none\n"
OURS = ["trail", "step", "src", "dst", "edge_index", "reversed"]


@pytest.mark.parametrize("circuit_find", ["driver", "executors"])
@pytest.mark.parametrize(
    ("options", "carried"),
    [
        ({"columns": ""}, []),
        ({"columns": "4"}, ["km"]),
        ({"columns": [], "group_by": "note"}, ["note"]),
    ],
)
def test_only_the_columns_that_are_named_or_needed_are_carried(
    tmp_path, circuit_find, options, carried
):
    pq.write_table(pa.table(RING), source := tmp_path / "in.parquet")
    options |= {"mode": "path", "circuit_find": circuit_find, "engine": "local"}
    tour(source, tmp_path / "out", **options)
    assert list(read_rows(tmp_path / "out")[0]) == OURS + carried
    assert verify(source, tmp_path / "out")["steps"] == 4
    with pytest.raises(InputError, match="no column 'far'"):
        check(source, columns="km,far")


@pytest.fixture
def days(tmp_path):
    for day in ("2026-01-01", "2026-01-02"):
        (folder := tmp_path / f"days/day={day}").mkdir(parents=True)
        pq.write_table(pa.table(RING), folder / "part.parquet")
    return tmp_path / "days"


@pytest.mark.spark
@pytest.mark.slow
def test_one_day_costs_one_day_and_another_day_changes_nothing(tmp_path, spark, days):
    options = {"where": "day = '2026-01-02'", "mode": "path", "engine": "local"}
    (days / "day=2026-01-01/part.parquet").write_bytes(b"PAR1, and damaged")
    report = tour(days, tmp_path / "out", **options)
    (days / "day=2026-01-01/part.parquet").unlink()
    assert tour(days, tmp_path / "out", **options) == report
    assert verify(days, tmp_path / "out")["steps"] == 4
    with pytest.raises(InputError, match="no partition"):
        check(days, where="day > '2027-01-01'")


@pytest.mark.spark
@pytest.mark.slow
def test_a_condition_on_rows(tmp_path, spark, days):
    where = "day = '2026-01-02' and km > 0"
    tour(days, tmp_path / "out", where=where, columns="", engine="local")
    assert sorted(row["edge_index"] for row in read_rows(tmp_path / "out")) == [0, 1, 2]
    assert verify(days, tmp_path / "out")["steps"] == 3
    (text := tmp_path / "in.csv").write_text(CSV)
    route = {"mode": "postman", "weight": 4, "columns": "", "engine": "local"}
    assert tour(text, tmp_path / "route", where="note != 'd'", **route)["total_weight"] == 9
    for bad, message in {
        "km > 5": "CAST_INVALID",
        "far": "far",
        "1; drop table x": "Syntax",
    }.items():
        with pytest.raises(InputError, match=message):
            check(text, where=bad)


@pytest.mark.spark
@pytest.mark.slow
def test_a_condition_sees_the_values_as_listed_and_may_vary(tmp_path, spark):
    for zone in ("007", "7"):
        (folder := tmp_path / f"zones/zone={zone}").mkdir(parents=True)
        pq.write_table(pa.table({"src": [1, 2], "dst": [1, None]}), folder / "part.parquet")
    keys = check(tmp_path / "zones", where="dst is not null", group_by="zone")
    assert sorted(keys["zone"]) == ["007", "7"]
    (text := tmp_path / "in.csv").write_text("src,dst\na,b\nc,b\n")
    options = {"mode": "trails", "bipartite": True, "overwrite": True, "engine": "local"}
    for wanted in "ac":
        spark.sql(f"create or replace temporary view wanted as select '{wanted}'")
        tour(text, tmp_path / "out", where="src in (select * from wanted)", **options)
        (row,) = read_rows(tmp_path / "out")
        assert {row["src"], row["dst"]} == {f"L{wanted}", "Rb"}


@pytest.mark.spark
@pytest.mark.slow
def test_a_day_of_a_table_reads_that_days_files_alone(tmp_path, spark):
    days = spark.range(0, 30, 1, 1).selectExpr("date'2026-01-01' + int(id) day")
    edges = spark.createDataFrame(pa.table(RING).to_pandas()).coalesce(1).crossJoin(days)
    edges.write.partitionBy("day").saveAsTable("selected", path=str(tmp_path / "table"))
    others = [
        file for file in tmp_path.glob("table/*/*.parquet") if "01-02" not in file.parent.name
    ]
    assert len(others) == 29
    for file in others:
        file.write_bytes(b"PAR1, and damaged")
    options = {"format": "table", "where": "day = '2026-01-02'", "columns": "km", "mode": "path"}
    report = tour("selected", tmp_path / "out", engine="local", **options)
    assert report["columns"] == [*OURS, "km"]
    spark.sql("insert into selected values ('e', 7, 8, 1, date'2026-01-03')")
    assert tour("selected", tmp_path / "out", engine="local", **options) == report
    assert verify("selected", tmp_path / "out")["steps"] == 4
    assert tour("selected", "unused", dry_run=True, **options)["edges"] == 4
