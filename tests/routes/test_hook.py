import numpy as np
import pyarrow as pa
import pytest

from eulerstr_spark import tour
from eulerstr_spark.routes import hook, planning
from eulerstr_spark.routes.planning import Route
from tests.support import read_rows, write_edges


@pytest.mark.parametrize("max_run", [None, 1, 2])
def test_given_walks_keep_every_turn(tmp_path, monkeypatch, max_run):
    steps = [(1, 2, False), (2, 1, True), (1, 3, False), (7, 7, False), (5, 6, True)]
    rows = pa.table([*zip(*steps, strict=True), [False] * 5], ["src", "dst", "reversed", "repeat"])
    index, starts = np.array([3, 3, 0, 1, 2]), np.array([0, 3, 4])
    route = Route(rows, index, starts, False, {"repeated_edges": 1})
    monkeypatch.setattr(planning, "plan_route", lambda *_: route)
    monkeypatch.setattr(hook, "_BATCH_ROWS", 2)
    source = write_edges(tmp_path / "in.parquet", [(1, 3), (7, 7), (6, 5), (1, 2)])

    assert tour(source, tmp_path / "tour", mode="postman", max_run=max_run)["trails"] == 3
    found = read_rows(tmp_path / "tour")
    assert [(row["src"], row["dst"], row["reversed"]) for row in found] == steps
    assert [row["edge_index"] for row in found] == index.tolist()
    assert [row["trail"] for row in found] == [0, 0, 0, 1, 2]
