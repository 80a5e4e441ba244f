from eulerstr_spark import tour
from tests.support import PAPER_EXAMPLE, run, write_edges

SCRIPT = "import sys, eulerstr_spark; eulerstr_spark.verify(*sys.argv[1:]); print(*sys.modules)"


def test_the_verifier_of_a_tour_loads_no_other_product_and_no_algorithm(tmp_path):
    edges = write_edges(tmp_path / "edges.parquet", PAPER_EXAMPLE)
    tour(edges, tmp_path / "tour", engine="local")
    loaded = set(run("python", "-c", SCRIPT, edges, tmp_path / "tour", check=True).stdout.split())
    assert "eulerstr_spark.verification" in loaded
    assert not loaded & {f"eulerstr_spark.{name}" for name in ("routes", "genomes", "paper")}
