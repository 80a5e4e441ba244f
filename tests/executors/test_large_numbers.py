"""Counts beyond 32 bits, reached by offsets and lengths rather than by that many edges."""

import numpy as np

from eulerstr_spark.executors import pairing, ranking, splicing
from eulerstr_spark.executors import placement as by_shuffle
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.blocks import unpack
from tests.executors.memory import InMemory

HUGE = 3 << 32


def inputs(**columns):
    arrays = {name: np.array(values, np.int64) for name, values in columns.items()}
    return ShuffleInput(arrays, np.array([0, len(next(iter(arrays.values())))]))


def sent(one, channel):
    return unpack(
        [(1, {0: b"".join(b"".join(to) for _, to in sorted(one.blocks[channel].items()))})]
    )


def test_a_vertex_may_have_billions_of_halves_and_lie_behind_billions_of_others():
    owner, sender = Task(1), Task(0)
    counts = inputs(id=[5, 6, 6], zeros=[HUGE, HUGE, 1], ones=[HUGE, HUGE, 1])
    assert pairing.number_joints(owner, counts, {}, 4)["unbalanced"] == 0
    halves = inputs(row=[2, 2], side=[0, 1])
    pairing.name_ends(sender, halves, sent(owner, "numbers"), pairing.NO_START, 4, 1)
    loop = sent(sender, "fragments")
    assert loop["a"].tolist() == loop["b"].tolist() == [2 * HUGE * 4 + 1]


def test_fragments_with_huge_keys_and_lengths_are_laid_end_to_end():
    keys = np.array([ranking.LEADING, *(HUGE + np.arange(29).repeat(2)), ranking.LOOSE])
    exchange, lengths = InMemory().exchange(4), np.full(30, HUGE)

    @task(sends="fragments")
    def launch(task):
        return {"rows": ranking.launch(task, *keys.reshape(-1, 2).T.copy(), lengths, 8).tolist()}

    @task()
    def receive(task, places):
        return {"places": places["place"].tolist()}

    launched = exchange.run("launch", launch, 1)
    ranked = ranking.rank(exchange, "rank", launched, 8, spaced=False)
    places = exchange.run("receive", receive, 1, places=ranked.places).first("places")
    assert ranked.positions == 30 * HUGE
    assert [places[row] for row in launched.first("rows")] == [2 * HUGE * at for at in range(30)]


def test_positions_steps_and_edge_indexes_pass_two_to_the_31():
    width, number = 1 << 20, HUGE >> 20
    owner, partition = Task(number), Task(number)
    boundaries, cuts = ShuffleInput({}, np.array([0])), inputs(gap=[HUGE + 10], before=[HUGE])
    splicing.cut_segments(owner, boundaries, cuts, width, 2 * HUGE, 1)
    segments = sent(owner, "segments")
    assert segments["length"].tolist() == [10, width - 10]

    places = inputs(place=[2 * 5 * HUGE, 2 * 7 * HUGE + 1], walk=[HUGE, HUGE])
    questions = inputs(place=[2 * (HUGE + 3), 2 * (HUGE + 12)])
    splicing.answer_steps(owner, questions, segments, places, width)
    edges, order = inputs(src=[1, 2], dst=[3, 4]), inputs(edge=[0, 1])
    by_shuffle._send_edges(partition, edges, sent(owner, "steps"), order, width, HUGE, 6)
    rows = sent(partition, "steps")
    assert sorted(partition.blocks["steps"]) == [5, 6]
    assert rows["step"].tolist() == [3, HUGE - 3]
    assert rows["edge_index"].tolist() == [HUGE, HUGE + 1]
    assert (rows["trail"].tolist(), rows["src"].tolist()) == ([HUGE, HUGE], [1, 4])
