"""Matrix Market, DIMACS and METIS."""

import io

import numpy as np
import pytest
import scipy.io

from eulerstr_spark.core.errors import InputError

BANNER = "%%MatrixMarket matrix coordinate"


def test_a_general_matrix_is_directed_and_its_values_are_weights(read):
    content = f"A title\n{BANNER} real general\n% note\n\n5 5 2\n 1  2 -.5\n\n2 2 1e1\n"
    reading = read(content, weight=3)
    assert (reading.edges, reading.source.directed) == ([(1, 2), (2, 2)], True)
    assert reading.column("weight") == [-0.5, 10.0]
    assert reading.source.expected_edges == 2


@pytest.mark.parametrize("symmetry", ["symmetric", "Skew-Symmetric", "HERMITIAN"])
def test_one_triangle_of_a_matrix_is_an_undirected_graph(read, symmetry):
    reading = read(f"{BANNER} complex {symmetry}\n2 2 1\n2 1 3 4\n")
    assert reading.table.to_pylist() == [{"row": 2, "column": 1, "weight": 3, "imaginary": 4}]
    assert not reading.source.directed


@pytest.mark.parametrize(
    ("matrix", "edges"),
    [
        ([[0, 7, 0], [0, 0, 8], [9, 0, 0]], [(3, 1), (1, 2), (2, 3)]),
        ([[0, 7, 0], [7, 5, 8], [0, 8, 0]], [(2, 1), (2, 2), (3, 2)]),
        ([[0, 7, 0], [-7, 0, 8], [0, -8, 0]], [(2, 1), (3, 2)]),
    ],
)
def test_the_nonzeros_of_a_dense_matrix_are_edges(read, matrix, edges):
    saved = io.BytesIO()
    scipy.io.mmwrite(saved, np.array(matrix))
    reading = read(saved.getvalue(), chunk_bytes=4)
    assert reading.edges == edges
    assert reading.column("weight") == [matrix[row - 1][column - 1] for row, column in edges]


@pytest.mark.parametrize(
    ("content", "directed", "weights"),
    [
        ("c roads\np sp 3 2\nc\na 1 2 7\nc half way\na 2 3 8\n", True, [7, 8]),
        ("a 1 2 7\na 2 3 0.5\n", True, [7, 0.5]),
        ("p min 3 2\nn 1 4\nn 3 -4\na 1 2 0 4 7\na 2 3 0 4 8\n", True, [7, 8]),
        ("p max 3 2\nn 1 s\nn 3 t\na 1 2 7\na 2 3 8\n", True, [7, 8]),
        ("p edge 9 2\r\ne\t1\t2 \r\n\r\ne 2 3", False, None),
        ("p tw 3 2\n1 2\n2 3\n", False, None),
    ],
)
def test_dimacs_arcs_are_directed_and_edges_are_not(read, content, directed, weights):
    reading = read(content, chunk_bytes=9)
    assert (reading.edges, reading.source.directed) == ([(1, 2), (2, 3)], directed)
    assert reading.table.to_pydict().get("weight") == weights


def test_vertices_called_a_and_e_do_not_make_dimacs(read):
    assert read("a 1 2\nb 1 3\ne 2 4\n", src=1, dst=2).edges == [("a", "1"), ("b", "1"), ("e", "2")]


def test_a_blank_metis_line_is_a_vertex(read):
    assert read("% note\n5 2\n3\n\n% note\n1 4\n3\n\n\n\n").edges == [(1, 3), (3, 4)]


def test_metis_vertex_sizes_and_weights_are_skipped_and_edge_weights_kept(read):
    reading = read("3 2 111 2\n9 8 8 2 5\n9 8 8 1 5 3 6\n9 8 8 2 6\n", weight="weight")
    assert (reading.edges, reading.column("weight")) == ([(1, 2), (2, 3)], [5, 6])


def test_a_metis_cycle_is_told_from_an_edge_list_whatever_the_name(read):
    cycle = "3 3\n2 3\n1 3\n1 2\n"
    assert read(cycle).edges == read(cycle, symmetric=True).edges == [(1, 2), (1, 3), (2, 3)]
    assert len(read(cycle, header=False).edges) == 4
    assert read("1 2\n2 3\n3 1\n", "misnamed.graph").edges == [(1, 2), (2, 3), (3, 1)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g", f"{BANNER} pattern general\n3 3 2\n1 2\n", "line 2: declares 2 edges, but .* 1"),
        ("g", f"{BANNER} pattern general\n3 3 1\n1 4\n", "line 3: vertex 4 is not among"),
        ("g", f"{BANNER} real general\n3 3 1\n1 2\n", "line 3: a short row"),
        ("g", f"{BANNER} real general\n3 3 1\n1 2 x\n", "line 3: the value 'x'"),
        ("g", f"{BANNER} pattern general\n2 3 1\n1 2\n", "line 2: .* not square"),
        ("g", "%%MatrixMarket matrix array real general\n2 2\n1\n", "line 2: declares 4 entries"),
        ("g.mtx", "3 3 1\n1 2 5\n", "line 1: expected a banner"),
        ("g", "p sp 3 1\na 1 2 7\na 2 3 8\n", "line 1: declares 1 edges?, but the file has 2"),
        ("g", "Roads\np sp 3 1\na 1 2 7\n", "line 1: expected a p, a or e line"),
        ("g", "p sp 3 2\na 1 2\ne 2 3\n", "line 3: a line of kind 'e'"),
        ("g", "p edge 3 1\ne 1 x\n", "line 2: the vertex 'x' is not a whole number"),
        ("g.graph", "3 3\n2\n1 3\n2\n", "line 1: declares 3 edges, but the file has 2"),
        ("g.graph", "3 2\n2\n1 3\n", "line 1: some edge is listed at only one of its ends"),
        ("g.graph", "2 1\n2\n1\n1\n", "line 4: more vertex lines"),
        ("g.graph", "2 1 1\n2 5\n1\n", "line 3: a weight that the header declares is missing"),
        ("g.graph", "2 1\n1\n1\n", "line 2: vertex 1 lists itself"),
    ],
)
def test_a_file_that_breaks_its_format_is_refused_with_its_line(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)
