"""The whole job, in-process, against NetworkX and the degree formula."""

import os
import random
from dataclasses import replace

import networkx as nx
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from eulerstr_spark import NotEulerianError, check, verify
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.job.attempt import Attempt
from eulerstr_spark.job.engine_choice import EngineChoice
from eulerstr_spark.job.on_driver import WorkFolder
from eulerstr_spark.paper.tour import euler_tour
from eulerstr_spark.readers.sources.in_memory import EndpointSource
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.spark.session import SparkProvider
from eulerstr_spark.runtime.storage import LocalLocation
from tests.support import (
    assert_valid,
    closed_walk,
    fewest_trails,
    graph_of,
    read_rows,
    toured,
    trails_of,
    write_edges,
)


def random_graph(rng, directed):
    """Closed walks over a sliding range of vertices, which makes deep trees; some loose edges."""
    edges, low = [], 0
    for _ in range(rng.randint(1, 10)):
        span = rng.randint(1, 5)
        walk = [low] + [rng.randrange(low, low + span) for _ in range(rng.randint(0, 4))]
        edges += closed_walk(walk)
        low = max(walk) if rng.random() < 0.9 else rng.randrange(low + 6)
    for _ in range(rng.choice([0, 0, 0, 1, 2, 8])):
        edges.insert(rng.randint(0, len(edges)), (rng.randint(0, low + 2), rng.randint(0, low + 2)))
    if rng.random() < 0.5:
        rng.shuffle(edges)
    return [edge if directed or rng.random() < 0.5 else edge[::-1] for edge in edges]


def through_the_phases(folder, edges, directed, options, batch_rows):
    """As the job does it, less the lock and the markers, which would take most of the time."""

    class InSmallBatches(WorkFolder):
        def run_round(self, number, step, records):
            def in_batches(stream, buckets):
                return step(replace(stream, batch_rows=batch_rows), buckets)

            return super().run_round(number, in_batches, records)

    source = EndpointSource(*map(pa.array, zip(*edges, strict=True)), directed, None)
    (work := folder / "work").make_folder()
    engines = EngineChoice("local", SparkProvider(None, {}), {})
    attempt = Attempt(engines, Checkpoints(work), folder / "tour")
    written = euler_tour(InSmallBatches(source, options, attempt, None))
    return read_rows(folder.path / "tour"), written.report


@pytest.mark.parametrize("directed", [False, True])
def test_random_multigraphs_get_the_fewest_trails(tmp_path, directed):
    rng, heights = random.Random(directed), set()
    for _ in range(int(os.environ.get("EULERSTR_GRAPHS", 150))):
        edges = random_graph(rng, directed)
        mode = "circuit" if nx.is_eulerian(graph_of(edges, directed)) else "trails"
        sizes = {"buffer_edges": rng.choice([1, 3, 4, 7, 100]), "max_run": rng.choice([1, 2, None])}
        batch = rng.choice([1, 3, *[1000] * 8])
        options = TourOptions(mode=mode, **sizes)
        rows, found = through_the_phases(LocalLocation(tmp_path), edges, directed, options, batch)
        assert_valid(rows, edges, directed)
        assert found["trails"] == len(trails_of(rows))
        assert mode != "circuit" or rows[0]["src"] == rows[-1]["dst"]
        heights.add(found["tree_height"])
    assert heights >= {0, 1, 2, 3, 4}


small_graphs = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=9)


@settings(max_examples=200)
@given(small_graphs, st.booleans())
def test_check_agrees_with_networkx(tmp_path, edges, directed):
    found = check(write_edges(tmp_path / "edges.parquet", edges), directed=directed)
    graph = graph_of(edges, directed)
    assert found.has_circuit == nx.is_eulerian(graph)
    assert found.has_path == nx.has_eulerian_path(graph)
    assert found.trails == fewest_trails(edges, directed)
    assert found.components == nx.number_connected_components(nx.MultiGraph(edges))
    assert (found.vertices, found.edges) == (len(graph), len(edges))


@settings(max_examples=200)
@given(small_graphs, st.booleans(), st.sampled_from(["circuit", "path", "trails"]), st.data())
def test_a_start_is_honoured_exactly_where_such_a_walk_exists(
    tmp_path, edges, directed, mode, data
):
    graph = graph_of(edges, directed)
    start = data.draw(st.sampled_from(sorted(graph)))
    # A trail may begin at `start` if an edge into it from outside would need no further trail.
    is_possible = fewest_trails([*edges, (-1, start)], directed) == fewest_trails(edges, directed)
    if mode != "trails":
        is_possible &= nx.is_eulerian(graph) if mode == "circuit" else nx.has_eulerian_path(graph)
    options = {"mode": mode, "directed": directed, "buffer_edges": data.draw(st.integers(1, 9))}
    if not is_possible:
        with pytest.raises(NotEulerianError):
            toured(tmp_path, edges, start=start, **options)
        return
    rows, _ = toured(tmp_path, edges, start=start, **options)
    assert rows[0]["src"] == start
    assert verify(tmp_path / "edges.parquet", tmp_path / "tour")["steps"] == len(edges)


@settings(max_examples=40)
@example(walk=["LINESTRING(", "LINESTRING (0 0, 1 1)"])
@given(
    st.one_of(
        st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1, max_size=12),
        st.lists(st.text(min_size=1).filter(str.strip), min_size=1, max_size=12),
    )
)
def test_any_int64_or_text_is_an_id(tmp_path, walk):
    rows, _ = toured(tmp_path, closed_walk(walk), buffer_edges=3, start=walk[-1])
    assert rows[0]["src"] == walk[-1]
