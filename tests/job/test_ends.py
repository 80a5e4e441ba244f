"""`first_edge` and `end`, with either circuit-find, against a search through all tours."""

import random
from collections import Counter

import pytest

from eulerstr_spark import InputError, NotEulerianError, VerificationError, euler_tour, tour, verify
from tests.support import assert_valid, closed_walk, read_rows, write_edges

FINDERS = ["driver", "executors"]


def can_walk(at, left, directed, end):
    if not left:
        return end in (None, at)
    return any(
        can_walk(head, left[:index] + left[index + 1 :], directed, end)
        for index, edge in enumerate(left)
        for tail, head in {edge, edge if directed else edge[::-1]}
        if tail == at
    )


def exists(edges, directed, mode, start, end, first_edge):
    for origin in {vertex for edge in edges for vertex in edge} if start is None else [start]:
        at, left = origin, list(edges)
        if first_edge is not None:
            tail, at = left.pop(first_edge)
            if tail != origin:
                continue
        if can_walk(at, left, directed, origin if mode == "circuit" else end):
            return True
    return False


def random_case(draw):
    edges = []
    for _ in range(draw.randint(1, 2)):
        edges += closed_walk(draw.choices(range(4), k=draw.randint(1, 3)))
    edges += [(draw.randrange(5), draw.randrange(5)) for _ in range(draw.choice([0, 1, 1]))]
    draw.shuffle(edges)
    mode = draw.choice(["circuit", "path", "path"])
    start, end = (draw.choice([None, None, draw.choice(draw.choice(edges))]) for _ in range(2))
    asked = {"mode": mode, "start": start, "end": end if mode == "path" else None}
    has_first = asked["end"] is None or draw.random() < 0.4
    return edges, asked | {"first_edge": draw.randrange(len(edges)) if has_first else None}


@pytest.mark.parametrize(("circuit_find", "cases"), [("driver", 80), ("executors", 20)])
def test_a_tour_with_these_ends_is_found_just_where_one_exists(tmp_path, circuit_find, cases):
    outcomes = Counter()
    for seed in range(cases):
        edges, asked = random_case(draw := random.Random(seed))
        options = asked | {"directed": seed % 2 == 0, "buffer_edges": draw.choice([2, 3, 9])}
        options |= {"seed": draw.choice([None, seed]), "circuit_find": circuit_find}
        try:
            if circuit_find == "driver":
                rows = euler_tour(edges, **options).to_dict("records")
            else:
                source = write_edges(tmp_path / f"{seed}.parquet", edges)
                tour(source, tmp_path / str(seed), engine="local", **options)
                rows = read_rows(tmp_path / str(seed))
        except NotEulerianError as refusal:
            assert refusal.diagnosis.edges == len(edges)  # noqa: PT017
            rows = None
        assert (rows is not None) == exists(edges, options["directed"], **asked), seed
        outcomes[rows is None] += 1
        if rows:
            assert_valid(rows, edges, options["directed"])
            assert asked["start"] in (None, rows[0]["src"]), seed
            assert asked["end"] in (None, rows[-1]["dst"]), seed
            if asked["first_edge"] is not None:
                assert (rows[0]["edge_index"], rows[0]["reversed"]) == (asked["first_edge"], False)
    assert min(outcomes[True], outcomes[False]) > cases // 6


@pytest.mark.parametrize("circuit_find", FINDERS)
def test_verify_checks_both_ends_and_copies_share_the_first_edge(tmp_path, circuit_find):
    edges = [("a", "b"), ("x", "y"), ("c", "b"), ("b", "d")]
    source = write_edges(tmp_path / "in.parquet", edges, n=[2, 0, 1, 1])
    options = {"mode": "path", "multiplicity": "n", "circuit_find": circuit_find, "engine": "local"}
    tour(source, tmp_path / "out", first_edge=2, end="d", **options)
    assert verify(source, tmp_path / "out")["steps"] == 4
    with pytest.raises(VerificationError, match="step 0: it is not edge 3"):
        verify(source, tmp_path / "out", first_edge=3)
    with pytest.raises(VerificationError, match=r"step 3: the walk ends at 'd', and .* is 'c'"):
        verify(source, tmp_path / "out", end="c")
    with pytest.raises(NotEulerianError, match="no Euler path begins with edge 3 as it is listed"):
        tour(source, tmp_path / "other", first_edge=3, **options)
    with pytest.raises(InputError, match="1: no edge has that edge_index"):
        tour(source, tmp_path / "other", first_edge=1, **options)


@pytest.mark.parametrize("circuit_find", FINDERS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_edge": 3}, "3: no edge has that edge_index"),
        ({"first_edge": -1}, "counts from 0"),
        ({"first_edge": 0, "mode": "trails"}, "applies only to"),
        ({"end": 9, "mode": "path"}, "9: no edge has that vertex"),
    ],
)
def test_ends_that_make_no_sense_are_bad_input(tmp_path, circuit_find, options, message):
    source = write_edges(tmp_path / "in.parquet", closed_walk([1, 2, 3]))
    with pytest.raises(InputError, match=message):
        tour(source, tmp_path / "out", circuit_find=circuit_find, engine="local", **options)
