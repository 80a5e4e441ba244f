import pytest

from eulerstr_spark import check, euler_tour, plot, verify
from tests.support import assert_valid

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)]


@pytest.mark.process
def test_a_graphframe_and_a_dataframe_are_toured_checked_verified_and_drawn(spark, tmp_path):
    import graphframes

    edges = spark.createDataFrame(EDGES, "src long, dst long")

    class GraphFrame(graphframes.GraphFrame):
        """The package's own needs its JAR, which nothing here calls."""

        edges = property(lambda _: edges)

        def __init__(self):
            pass

    graph = GraphFrame()
    assert check(graph).directed
    assert check(edges).has_circuit
    steps, report = euler_tour(graph, "trails", with_report=True, engine="local")
    assert_valid([row.asDict() for row in steps.collect()], EDGES, directed=True)
    assert verify(graph, steps)["trails"] == report["trails"] == 2
    plot(steps, tmp_path / "trails.svg")
    assert "<svg" in (tmp_path / "trails.svg").read_text()
