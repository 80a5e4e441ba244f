import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import generate, tour, verify
from eulerstr_spark.paper import placement as place
from eulerstr_spark.paper.placement import by_slices as table_rows
from eulerstr_spark.runtime.storage import LocalLocation
from eulerstr_spark.runtime.storage import tables as parquet


@pytest.mark.parametrize(
    ("firsts", "lengths"),
    [
        (np.random.default_rng(0).permutation(2500) * 2, np.full(2500, 2)),
        (np.array([4000, 7, 100]), np.array([1000, 2, 2900])),
        (np.array([4999]), np.array([1])),
    ],
)
def test_rows_are_found_across_parts_and_row_groups(tmp_path, monkeypatch, firsts, lengths):
    for module in (table_rows, parquet):
        monkeypatch.setattr(module, "GROUP_ROWS", 128)
        monkeypatch.setattr(module, "PART_ROWS", 1024)
    table = pa.table({"row": range(5000), "name": [str(row) for row in range(5000)]})
    with parquet.PartWriter(LocalLocation(tmp_path), table.schema) as parts:
        for first in range(0, 5000, 333):
            parts.append(table.slice(first, 333))
    found = table_rows.read_runs(LocalLocation(tmp_path), firsts, lengths)
    rows = np.concatenate([*map(np.arange, firsts, firsts + lengths)])
    assert found["name"].to_pylist() == [str(row) for row in rows]


@pytest.mark.parametrize(("shape", "directed"), [("torus", False), ("uniform", True)])
def test_a_tour_of_many_parts_reads_in_name_order(tmp_path, monkeypatch, shape, directed):
    monkeypatch.setattr(place, "PART_BYTES", 1)
    generate(shape, tmp_path / "in", edges=400_000, ids="sparse")
    options = {"mode": "trails", "directed": directed, "buffer_edges": 90_000}
    report = tour(tmp_path / "in", tmp_path / "out", engine="local", **options)
    parts = sorted((tmp_path / "out").glob("*.parquet"))
    steps = np.concatenate([pq.read_table(part)["step"] for part in parts])
    assert len(parts) > 3
    assert (steps == np.arange(report["edges"])).all()
    assert verify(tmp_path / "in", tmp_path / "out")["trails"] == report["trails"]
