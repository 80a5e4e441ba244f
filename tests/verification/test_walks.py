import random

import networkx as nx
import pytest

from eulerstr_spark import InputError, VerificationError, verify
from eulerstr_spark.verification import coverage

RING = [(vertex, (vertex + 1) % 12) for vertex in range(12)]
LOOPS = [(7, 7)] * 12  # any order of these is a walk, so only coverage can tell what is wrong


def random_pairs(rng):
    vertices = [rng.randrange(-(2**63), 2**63) for _ in range(rng.randint(1, 14))]
    return [(rng.choice(vertices), rng.choice(vertices)) for _ in range(rng.randint(1, 20))]


def test_a_right_circuit_is_accepted_and_summed_up(toured):
    summary = toured(list(nx.complete_graph(7).edges)).verify()
    assert summary == {"mode": "circuit", "steps": 21, "trails": 1, "edges": 21}


@pytest.mark.parametrize("directed", [False, True])
def test_fewest_trails_of_random_graphs_are_accepted_and_one_more_is_not(toured, directed):
    for seed in range(40):
        case = toured(random_pairs(random.Random(seed)), "trails", directed)
        trails = case.verify()["trails"]
        if len(case.rows) > 1 and case.rows[-1]["trail"] == case.rows[-2]["trail"]:
            case.rows[-1]["trail"] += 1
            case.report["trails"] += 1
            assert case.rejection() == f"the result has {trails + 1} trails, and {trails} would do"


@pytest.mark.parametrize("column", ["trail", "step", "src", "dst", "edge_index", "attributes_of"])
def test_any_one_changed_value_is_blamed_on_its_step(toured, column):
    for seed in range(15):
        rng = random.Random(seed)
        pairs = random_pairs(rng) * 2
        case = toured(pairs, "trails", label=[f"edge {index}" for index in range(len(pairs))])
        step = rng.randrange(len(pairs))
        case.rows[step][column] ^= 64 if column == "trail" else 1
        assert case.rejection().startswith(f"step {step}: ")


def test_a_dropped_edge_leaves_a_gap_in_the_numbers_or_in_the_walk(toured):
    case = toured(RING, directed=True)
    del case.rows[5]
    assert case.rejection() == "step 5: it is numbered 6"
    case.renumber()
    assert case.rejection() == "step 5: it leaves 6, and the step before arrived at 5"


def test_a_dropped_edge_that_leaves_no_gap_is_named(toured):
    case = toured([*RING[:9], (4, 4), *RING[9:]])
    case.rows = [row for row in case.rows if row["edge_index"] != 9]
    case.renumber()
    assert case.rejection() == "edge 9 (row 10) is missing"


def test_a_doubled_edge_is_rejected_though_the_steps_are_renumbered(toured):
    case = toured(LOOPS)
    case.rows.insert(9, dict(case.rows[2]))
    case.renumber()
    assert case.rejection() == f"step 9: edge {case.rows[2]['edge_index']} has been used before"


def test_a_doubled_edge_cannot_make_up_for_a_dropped_one(toured):
    case = toured(LOOPS)
    case.rows[6] = dict(case.rows[5])
    case.renumber()
    assert case.rejection().startswith("step 6: ")


def test_swapped_steps_are_rejected_though_they_are_renumbered(toured):
    case = toured(RING, directed=True)
    case.rows[3], case.rows[8] = case.rows[8], case.rows[3]
    assert case.rejection() == "step 3: it is numbered 8"
    case.renumber()
    assert case.rejection() == "step 3: it leaves 8, and the step before arrived at 3"


def test_swapped_edge_indexes_are_rejected(toured):
    case = toured(RING, directed=True)
    case.rows[1]["edge_index"], case.rows[2]["edge_index"] = 2, 1
    assert case.rejection() == (
        "step 1: it goes from 1 to 2, not reversed, and edge 2 (row 3) is listed from 2 to 3"
    )


@pytest.mark.parametrize("index", [-1, 12, 2**62])
def test_an_invented_edge_is_rejected(toured, index):
    case = toured(RING, directed=True)
    case.rows.insert(4, case.rows[4] | {"dst": 4, "edge_index": index})
    case.renumber()
    assert case.rejection().startswith(f"step 4: there is no edge {index}")


def test_a_detour_through_an_invented_vertex_is_rejected(toured):
    case = toured(RING, directed=True)
    case.rows[6]["dst"] = case.rows[7]["src"] = 99
    assert case.rejection().startswith("step 6: it goes from 6 to 99")


def test_damage_in_more_blocks_than_are_searched_is_still_located(toured, monkeypatch):
    monkeypatch.setattr(coverage, "MAX_SUSPECT_BLOCKS", 1)
    case = toured(RING, directed=True)
    for row in case.rows[1:]:
        row["edge_index"] = 12 - row["edge_index"]
    assert case.rejection().startswith("step 9: it goes from 9 to 10")


def test_a_wrong_reversed_flag_is_rejected_except_on_an_undirected_loop(toured):
    for step in range(4):
        case = toured("ab bc ca bb")
        case.rows[step]["reversed"] ^= True
        if case.rows[step]["edge_index"] == 3:
            assert case.verify()["steps"] == 4
        else:
            assert case.rejection().startswith(f"step {step}: it goes from")


def test_a_directed_edge_cannot_be_walked_backwards(toured):
    case = toured("ab bc ac").walk([[("a", "b", 0), ("b", "c", 1), ("c", "a", 2)]])
    assert case.verify()["steps"] == 3
    assert case.rejection(directed=True) == "step 2: it is reversed, and the graph is directed"


def test_an_open_walk_is_a_path_and_no_circuit(toured):
    case = toured("ab bc ca cd", "path", directed=True)
    assert case.verify()["mode"] == "path"
    assert case.rejection(mode="circuit") == (
        "step 3: the walk ends at 'd', and must come back to 'c'"
    )


@pytest.mark.parametrize("mode", ["circuit", "path"])
def test_only_trails_mode_may_have_a_second_trail(toured, mode):
    case = toured("ab bc ca xy yz zx", "trails")
    assert case.verify()["trails"] == 2
    assert case.rejection(mode=mode) == f"step 3: it is in trail 1, and a {mode} is trail 0"


@pytest.mark.parametrize(("trails", "step"), [([1, 2, 3], 0), ([-1, 0, 1], 0), ([0, 1, 0], 2)])
def test_trails_are_numbered_in_order_from_zero(toured, trails, step):
    case = toured("ab cd ef", "trails")
    for row, trail in zip(case.rows, trails, strict=True):
        row["trail"] = trail
    assert case.rejection().startswith(f"step {step}: it is in trail {trails[step]}")


def test_a_closed_trail_that_touches_another_is_one_too_many(toured):
    case = toured("ab bc bb", "trails").walk([[("a", "b", 0), ("b", "c", 1)], [("b", "b", 2)]])
    assert case.rejection() == "the result has 2 trails, and 1 would do"


@pytest.mark.parametrize("start", [3, "3", "depot"])
def test_the_first_step_must_leave_the_start(toured, start):
    case = toured(RING)
    case.report["options"]["start"] = start
    assert case.rejection() == f"step 0: it leaves 0, and --start is {start!r}"
    assert case.verify(start=0) == case.verify(start="0")


@pytest.mark.parametrize("column", ["trail", "step", "src", "dst", "edge_index", "reversed"])
def test_a_null_is_blamed_on_its_step(toured, column):
    case = toured(RING)
    case.rows[7][column] = None
    assert case.rejection() == f"step 7: {column!r} is null"


@pytest.mark.parametrize("count", ["steps", "trails", "edges", "vertices", "components"])
def test_the_counts_in_the_report_must_agree(toured, count):
    case = toured("ab bc xy zz", "trails")
    case.report[count] += 1
    assert case.rejection().startswith(f"the report gives {count} as {case.report[count]}")


@pytest.mark.parametrize("mode", ["circuit", "path", "trails"])
def test_only_a_graph_without_edges_has_an_empty_result(toured, mode):
    assert toured([], mode).verify() == {"mode": mode, "steps": 0, "trails": 0, "edges": 0}
    assert toured(RING, mode).walk([]).rejection() == "edge 0 (row 1) is missing"
    case = toured(RING, mode)
    case.edges, table = case.edges.slice(0, 0), case.table()
    case.table = lambda: table
    assert case.rejection().startswith("step 0: there is no edge ")


def test_a_lost_part_is_noticed(toured):
    edges, output = toured(LOOPS).write()
    max(output.glob("*.parquet")).unlink()
    with pytest.raises(VerificationError, match="is missing"):
        verify(edges, output)


def test_an_unfinished_result_is_not_judged(toured):
    edges, output = toured(RING).write()
    (output / "_SUCCESS").unlink()
    with pytest.raises(InputError, match="not a finished result"):
        verify(edges, output)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"max_run": 1}, "unknown option"), ({"mode": "stroll"}, "mode must be one of")],
)
def test_a_bad_option_is_refused(toured, options, message):
    with pytest.raises(InputError, match=message):
        toured(RING).verify(**options)
