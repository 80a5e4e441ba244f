import pytest

from eulerstr_spark import generate, tour
from eulerstr_spark.cli import main
from eulerstr_spark.job import estimate
from tests.support import snapshot, triangle_chain, write_edges


@pytest.mark.parametrize("name", ["graph", "graph.csv"])
@pytest.mark.parametrize(
    ("shape", "vertices"), [("random", 30_000), ("random", 900), ("torus", None)]
)
def test_a_sample_tells_the_size(tmp_path, monkeypatch, name, shape, vertices):
    monkeypatch.setattr(estimate, "SAMPLE_EDGES", 10_000)
    true = generate(shape, tmp_path / name, edges=60_000, vertices=vertices)
    found = tour(tmp_path / name, tmp_path / "out", dry_run=True)
    assert found["edges"] == pytest.approx(true["edges"], rel=0.1)
    assert found["vertices"] == pytest.approx(true["vertices"], rel=0.5)


def test_it_writes_nothing_and_advises_the_executors_if_memory_is_short(tmp_path, capsys):
    source = write_edges(tmp_path / "in.parquet", triangle_chain(3))
    command = ["tour", str(source), str(tmp_path / "out"), "--dry-run", f"--status={tmp_path}/s"]
    before = snapshot(tmp_path)
    assert main(command) == 0
    assert "exactly 9 edges, 7 vertices" in (printed := capsys.readouterr().out)
    assert "--circuit-find driver suits" in printed
    assert main([*command, "--memory-limit=1m"]) == 0
    assert "--circuit-find executors suits" in capsys.readouterr().out
    assert snapshot(tmp_path) == before
