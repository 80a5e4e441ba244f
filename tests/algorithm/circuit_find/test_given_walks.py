import numpy as np
import pyarrow as pa
import pytest

from eulerstr_spark import tour
from eulerstr_spark.algorithm.circuit_find.stream import EdgeStream
from eulerstr_spark.job import driver_pipeline
from tests.support import read_rows, write_edges


@pytest.mark.parametrize("max_run", [None, 1, 2])
def test_given_walks_keep_every_turn(tmp_path, monkeypatch, max_run):
    steps = [(1, 2, False), (2, 1, True), (1, 3, False), (7, 7, False), (5, 6, True)]
    rows = pa.table([*zip(*steps, strict=True)], ["src", "dst", "reversed"])
    index, starts = np.array([3, 3, 0, 1, 2]), np.array([0, 3, 4])
    stream = EdgeStream(rows.schema, iter(rows.to_batches(2)), False, index, starts)
    monkeypatch.setattr(driver_pipeline, "edges_to_walk", lambda *_: (stream, {}))
    source = write_edges(tmp_path / "in.parquet", [(1, 3), (7, 7), (6, 5), (1, 2)])

    assert tour(source, tmp_path / "tour", engine="local", max_run=max_run)["trails"] == 3
    found = read_rows(tmp_path / "tour")
    assert [(row["src"], row["dst"], row["reversed"]) for row in found] == steps
    assert [row["edge_index"] for row in found] == index.tolist()
    assert [row["trail"] for row in found] == [0, 0, 0, 1, 2]
