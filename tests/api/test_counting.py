"""Counts against brute force and published numbers, and lists against both."""

import random
from itertools import islice, pairwise, product
from math import comb, factorial

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from flint import fmpz, fmpz_mat

from eulerstr_spark import InputError, all_tours, count_tours, euler_tour, verify
from eulerstr_spark.cli import main
from tests.support import closed_walk, parse, triangle_chain, write_edges


def brute_force(edges, directed, start):
    """Every sequence of steps, each an edge's index and whether it is reversed."""

    def extend(vertex, left):
        if not left:
            yield ()
        for at in left:
            ways = (
                [edges[at]] if directed or len({*edges[at]}) == 1 else [edges[at], edges[at][::-1]]
            )
            for is_reversed, (src, dst) in enumerate(ways):
                if src == vertex:
                    yield from (((at, is_reversed), *rest) for rest in extend(dst, left - {at}))

    starts = {end for edge in edges for end in edge} if start is None else [start]
    return [tour for vertex in starts for tour in extend(vertex, set(range(len(edges))))]


def least_rotation(tour):
    return min(tour[at:] + tour[:at] for at in range(len(tour)))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("directed", [False, True])
def test_counts_and_lists_agree_with_brute_force(seed, directed):
    chance = random.Random(seed)
    for is_open, has_start in product([False, True], repeat=2):
        walk = chance.choices(range(chance.randint(3, 5)), k=chance.randint(1, 7))
        edges = list(pairwise([*walk, chance.randrange(5) if is_open else walk[0]]))
        chance.shuffle(edges)
        start = chance.choice(walk[:2]) if has_start else None
        is_closed = sorted(src for src, _ in edges) == sorted(dst for _, dst in edges)
        key = least_rotation if is_closed and not has_start else tuple
        expected = sorted({*map(key, brute_force(edges, directed, start))})
        options = {"mode": "path", "directed": directed, "start": start}
        listed = [
            key(tuple(zip(steps["edge_index"], steps["reversed"], strict=True)))
            for steps in all_tours(edges, **options)
        ]
        assert sorted(listed) == expected
        assert count_tours(edges, **options) == len(expected)
        assert count_tours(edges, **options | {"mode": "circuit"}) == len(expected) * is_closed


@pytest.mark.parametrize(("vertices", "count"), [(3, 2), (4, 0), (5, 264), (7, 129_976_320)])
def test_complete_graphs_have_their_published_counts(vertices, count):
    assert count_tours(nx.complete_graph(vertices)) == count


def de_bruijn(letters, order):
    words = np.arange(letters**order)
    return np.column_stack([words // letters, words % letters ** (order - 1)])


@pytest.mark.parametrize(("letters", "order"), [(2, 1), (2, 3), (2, 9), (3, 3), (4, 5), (20, 2)])
def test_de_bruijn_sequences_have_their_published_counts(letters, order):
    count = factorial(letters) ** letters ** (order - 1) // letters**order
    assert count_tours(de_bruijn(letters, order), directed=True) == count


def test_sparse_elimination_agrees_with_a_dense_determinant():
    chance = np.random.default_rng(0)
    edges = np.array(closed_walk(chance.permutation(np.arange(450) % 150)))
    laplacian = 3 * np.eye(150, dtype=int)
    np.subtract.at(laplacian, tuple(edges.T), 1)
    trees = int(fmpz_mat(laplacian[1:, 1:].tolist()).det())
    assert count_tours(edges, directed=True) == trees * 2**150


def test_unbranched_paths_and_loops_do_not_count_towards_the_limits():
    ring = closed_walk(range(6000))
    assert count_tours(ring, directed=True) == 1
    assert count_tours(ring + [(at, at) for at in range(6000)]) == 2


def test_graphs_above_the_stated_sizes_are_refused():
    assert count_tours([(0, 1)] * 26) == comb(26, 13) * factorial(13) * factorial(12)
    assert count_tours([(0, 1)] * 25, "path", start=0) == factorial(25)
    for edges in [(0, 1)] * 28, nx.complete_graph(101):
        with pytest.raises(InputError, match="24 more edges than vertices"):
            count_tours(edges)
    with pytest.raises(InputError, match=r"5,000 vertices .* this has 5,001"):
        count_tours(triangle_chain(5002), directed=True)


def test_a_graph_with_astronomically_many_tours_yields_valid_ones_at_once():
    graph = nx.complete_graph(41)
    tours = list(islice(all_tours(graph, start=7), 20))
    assert len({tuple(steps["dst"]) for steps in tours}) == 20
    assert verify(graph, tours[-1], mode="circuit", start=7)["steps"] == 820


def test_a_condition_on_a_graph_in_memory_is_not_ignored():
    with pytest.raises(InputError, match="applies only to a file"):
        all_tours([(1, 2), (2, 1)], where="source = 1")


@pytest.mark.parametrize(("shape", "count"), [((2, 2), 2), ((2, 4), 12)])
def test_a_sparse_matrix_may_have_two_sides(shape, count):
    from scipy.sparse import csr_array

    assert count_tours(csr_array(np.ones(shape)), bipartite=True) == count


def test_each_tour_is_a_table_as_euler_tour_returns_it():
    table = pl.DataFrame({"km": [1, 2, 3], "from": [*"abc"], "to": [*"bca"]})
    first, second = all_tours(table, start="b")
    assert first.equals(euler_tour(table, start="b"))
    assert second["km"].to_list() == first["km"].to_list()[::-1]
    assert (count_tours([]), [*map(len, all_tours([]))]) == (1, [0])


def test_the_copies_of_a_row_are_told_apart_and_share_its_index(tmp_path):
    table = pd.DataFrame({"src": [*"zab"], "dst": [*"aba"], "times": [0, 2, 2]})
    table.to_csv(file := tmp_path / "counts.csv", index=False)
    options = {"directed": True, "multiplicity": "times", "start": "a"}
    for edges in table, file:
        tours = list(all_tours(edges, **options))
        assert count_tours(edges, **options) == 4
        assert [list(steps["edge_index"]) for steps in tours] == [[1, 2, 1, 2]] * 4
        assert verify(edges, tours[-1], **options)["steps"] == 4


@pytest.mark.parametrize("function", [count_tours, all_tours])
def test_errors_do_not_wait_for_iteration(function):
    for options, cause in [
        ({"mode": "trails"}, "only circuits and paths"),
        ({"start": "x"}, "no edge has that vertex"),
        ({"oneway": "1"}, "oneway"),
    ]:
        with pytest.raises(InputError, match=cause):
            function(parse("a-b b-a"), **options)


def test_the_command_reads_files_and_prints_every_digit(tmp_path, capsys):
    loops = write_edges(tmp_path / "loops.parquet", [(0, 0)] * 2001)
    assert main(["count", str(loops)]) == 0
    assert capsys.readouterr().out == f"{fmpz.fac_ui(2000)}\n"
    (file := tmp_path / "path.txt").write_text("km;x;y\n1;a;b\n2;b;c\n")
    assert main(["count", str(file), "--src", "x", "--dst", "y"]) == 0
    printed = capsys.readouterr()
    assert (printed.out, "--mode path gives" in printed.err) == ("0\n", True)
    assert main(["count", str(file), "--src", "x", "--dst", "y", "--mode", "path"]) == 0
    assert capsys.readouterr().out == "2\n"
    (steps,) = all_tours(file, "path", src="x", dst="y", start="c")
    assert (type(steps), list(steps["km"])) == (pd.DataFrame, ["2", "1"])


@pytest.mark.spark
@pytest.mark.slow
def test_a_dataframe_is_counted_and_gives_dataframes(spark):
    frame = spark.createDataFrame(
        [(1, 2, "a"), (2, 3, None), (3, 1, "c")], "src int, dst int, x string"
    )
    assert count_tours(frame) == 2
    tours, one = list(all_tours(frame)), euler_tour(frame)
    assert [steps.dtypes for steps in tours] == [one.dtypes] * 2
    assert one.collect() in [steps.collect() for steps in tours]
