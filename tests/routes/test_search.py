"""The search beyond what brute force can check, and its ways for large graphs on small ones."""

import re
import signal
import sys
import threading
from itertools import combinations

import numpy as np
import pyarrow.parquet as pq
import pytest

from benchmarks.towns import ladder, mixed_town, scattered_town
from eulerstr_spark import ResourceError
from eulerstr_spark.cli import main
from eulerstr_spark.routes.solvers import search
from eulerstr_spark.routes.solvers.graph import Graph
from eulerstr_spark.routes.solvers.search.cuts import light_sets
from eulerstr_spark.routes.solvers.search.program import Program
from tests.support import read_rows

RULES = {"weight": "cost", "oneway": "oneway", "largest_component": True}
ALL_RULES = RULES | {"reverse_weight": "reverse_cost", "required": "required"}


@pytest.fixture
def saved(tmp_path):
    def save(table):
        pq.write_table(table, tmp_path / "in.parquet")
        return tmp_path / "in.parquet"

    return save


def test_the_lightest_odd_cut_is_among_the_light_sets():
    random = np.random.default_rng(0)
    for _ in range(40):
        graph = Graph(7, *random.integers(7, size=(2, 11)), random.integers(0, 5, 11) / 4)
        odd = random.permutation(7) < random.choice([2, 4, 6])
        subsets = [
            np.isin(range(7), chosen) for n in range(7) for chosen in combinations(range(7), n)
        ]
        found, lightest = (
            min(
                graph.weight[one[graph.tail] != one[graph.head]].sum()
                for one in sets
                if odd[one].sum() % 2
            )
            for sets in (light_sets(graph, np.inf).toarray() > 0, subsets)
        )
        assert found == lightest


@pytest.mark.parametrize(
    ("town", "options"),
    [
        (mixed_town(11), RULES),
        (mixed_town(11, seed=1), RULES | {"open": True}),
        (scattered_town(50, 4, 0.3, 0.5), ALL_RULES),
    ],
    ids=["closed", "open", "every rule"],
)
def test_region_by_region_the_optimum_lies_between_bound_and_route(
    route, saved, monkeypatch, town, options
):
    exact = route(saved(town), **options)
    assert exact["optimal"]
    monkeypatch.setattr(search, "WHOLE_STREETS", 0)
    monkeypatch.setattr(search, "SWEPT_STREETS", 0)
    monkeypatch.setattr(search, "PRICED_SIZE", 50)
    monkeypatch.setattr(search, "DISTRICT_SIZE", 120)
    report, optimum = route(saved(town), **options), exact["total_weight"]
    assert 0.88 * optimum < report["lower_bound"] <= optimum + 1e-6
    assert optimum - 1e-6 <= report["total_weight"] < 1.05 * optimum


def test_past_the_time_limit_there_is_a_legal_route_with_its_gap(route, saved):
    source = saved(mixed_town(11))
    optimum = route(source, **RULES)["total_weight"]
    report = route(source, time_limit=1e-6, **RULES)
    assert report["optimal"] is False
    assert report["lower_bound"] < optimum < report["total_weight"]
    assert report["max_excess_weight"] == pytest.approx(
        report["total_weight"] - report["lower_bound"]
    )


def test_the_command_prints_the_gap(saved, tmp_path, capsys):
    rules = "--mode postman --weight cost --oneway oneway --largest-component --time-limit 1e-6"
    assert main(["tour", str(saved(mixed_town(11))), str(tmp_path / "out"), *rules.split()]) == 0
    found = re.search(r"total (\S+), .*: (\S+)% above .* of (\S+)", capsys.readouterr().err)
    total, gap, bound = (float(number.replace(",", "")) for number in found.groups())
    assert total / bound - 1 == pytest.approx(gap / 100, rel=0.01)


def test_a_search_that_its_work_limit_ends_gives_the_same_rows_again(
    route, saved, tmp_path, monkeypatch
):
    monkeypatch.setattr(search, "ROUNDS", 1)
    monkeypatch.setattr(search, "SWEPT_STREETS", 200)
    monkeypatch.setattr(search, "BRANCHED_STREETS", 400)
    runs = []
    for _ in range(2):
        assert not route(saved(scattered_town(70, 4, 0, 0.3, seed=2)), **ALL_RULES)["optimal"]
        runs.append(read_rows(tmp_path / "route"))
    assert runs[0] == runs[1]


@pytest.mark.parametrize("factor", [1e-12, np.pi, 1e15])
def test_the_size_of_the_weights_does_not_matter(route, saved, factor):
    town = mixed_town(7)
    total = route(saved(town), **RULES)["total_weight"]
    report = route(saved(town.set_column(2, "cost", [town["cost"].to_numpy() * factor])), **RULES)
    assert (report["total_weight"], report["optimal"]) == (
        pytest.approx(total * factor, 1e-9, 0),
        True,
    )


def test_ctrl_c_while_branching_stops_the_job(route, saved, tmp_path, monkeypatch):
    branch, once = Program.branch, iter([signal.SIGINT])

    def interrupted(program, *arguments):
        thread = threading.get_ident()
        program._highs.cbMipInterrupt += lambda _: signal.pthread_kill(thread, next(once, 0))
        return branch(program, *arguments)

    monkeypatch.setattr(Program, "branch", interrupted)
    monkeypatch.setattr(search, "ROUNDS", 1)
    monkeypatch.setattr(search, "SWEPT_STREETS", 0)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            route(saved(scattered_town(70, 4, 0, 0.3, seed=2)), **ALL_RULES)
    finally:
        signal.signal(signal.SIGINT, before)
    assert not (tmp_path / "route").exists()


def test_a_long_ladder_is_solved_exactly(route, saved):
    report = route(saved(ladder(5000)))
    assert (report["steps"], report["optimal"]) == (19_996, True)


def test_a_missing_highs_says_what_to_install(route, saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ResourceError, match=r"highspy.*pip install 'eulerstr-spark\[postman\]'"):
        route(saved(mixed_town(4)), **RULES)
