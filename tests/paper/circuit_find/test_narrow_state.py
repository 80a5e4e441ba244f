"""The pass keeps its state in few bytes, and must widen it in time."""

import numpy as np
import pyarrow as pa
import pytest

from eulerstr_spark import check
from eulerstr_spark.paper.circuit_find import buffers, table_writer
from eulerstr_spark.paper.circuit_find.buffers import BufferedEdges, Origins
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds
from tests.support import closed_walk, toured, triangle_chain, write_edges


@pytest.mark.parametrize("degree", [125, 127, 129, 257, 1001])
@pytest.mark.parametrize("directed", [False, True])
def test_a_degree_beyond_one_byte_is_exact(tmp_path, degree, directed):
    source = write_edges(tmp_path / "edges.parquet", [(1, 2)] * degree + [(1, 1)] * 70)
    expected = [(1, degree), (2, -degree)] if directed else [(1, degree + 140), (2, degree)]
    assert check(source, directed=directed).unbalanced_examples == expected


@pytest.mark.parametrize("late", [2**31 - 1, 2**31, 2**32 + 5, -1])
def test_a_late_id_beyond_32_bits_is_kept_apart(late):
    ids = VertexIds(pa.int64())
    batches = [([5, 0], [0, 7]), ([late, 5], [7, late])]
    ends = np.concatenate([ids.encode(pa.array(src), pa.array(dst)) for src, dst in batches])
    assert ids.decode(ends).to_pylist() == [5, 0, 0, 7, late, 7, 5, late]


@pytest.mark.parametrize("first", [0, 2**31 - 2, 2**32 - 4, 2**32 - 2, 2**40])
def test_carried_edges_keep_their_place_in_a_long_stream(first):
    def piece(offset):
        ends = np.arange(8, dtype=np.int32) + 2 * offset
        return BufferedEdges(
            ends, [pa.array(range(4))], Origins(np.zeros(0, np.uint32), first + offset)
        )

    mask = np.array([False, True, False, True])
    residual = BufferedEdges.joined([piece(0).where(mask), piece(4)]).where(
        np.append(False, np.arange(5) != 2)
    )
    assert residual.origins.of(np.arange(4)).tolist() == [first + at for at in (3, 4, 6, 7)]
    assert residual.ends[0::2].tolist() == [6, 8, 12, 14]
    assert residual.attributes[0].to_pylist() == [3, 0, 2, 3]


@pytest.mark.parametrize("buffer_edges", [3, 900])
def test_a_tree_of_more_circuits_than_one_byte_counts(tmp_path, buffer_edges):
    apart = [edge for n in range(300) for edge in closed_walk([f"a{n}", f"b{n}", f"c{n}"])]
    edges = apart + closed_walk([f"b{n}" for n in range(300)])
    assert toured(tmp_path, edges, buffer_edges=buffer_edges)[1]["circuits"] > 300


@pytest.mark.parametrize("rows", [1, 2, 3, 7])
def test_circuits_and_virtual_edges_may_end_anywhere_in_a_row_group(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(table_writer, "GROUP_ROWS", rows)
    edges = [*triangle_chain(3), (20, 21), (22, 22), (30, 31), (31, 32), *closed_walk([40, 41])]
    assert toured(tmp_path, edges, mode="trails", buffer_edges=5)[1]["trails"] == 5


def test_the_default_buffers_of_a_sparse_graph_never_hold_it_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(buffers, "SMALLEST_DEFAULT", 250)
    chance = np.random.default_rng(0)
    walk = closed_walk(chance.permutation(np.arange(2000) % 1000).tolist())
    _, report = toured(tmp_path, [walk[at] for at in chance.permutation(2000)])
    assert report["buffers"] > 3
    assert report["peak_carried_edges"] < 1000
