"""Find the vertices that a diagnosis names: the first in the input, as on the driver."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from eulerstr_spark.core.columns import DST, SRC
from eulerstr_spark.core.diagnosis import EXAMPLES, VertexId
from eulerstr_spark.core.hashing import distinct
from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Stage, Task, task


@dataclass(frozen=True)
class Examples:
    unbalanced: list[tuple[VertexId, int]]
    components: list[VertexId]
    valid_starts: list[VertexId]
    """Vertices of the start's component at which an open trail begins."""
    valid_start_count: int


def find_examples(
    exchange: Exchange,
    inputs: dict[str, Channel],
    hooks: Channel | None,
    start: int | None,
    tasks: int,
) -> Examples:
    """Name some unbalanced vertices, one of each component, and the valid starts. ``start`` is the
    start's walk, and ``hooks`` is None for a connected graph."""
    walks, roots, rows = inputs.pop("walks"), Channel(), Channel()
    if hooks is not None:
        table = _flattened(exchange, hooks, tasks)
        asked = exchange.run("components: ask", _ask, tasks, walks=walks, start=start, tasks=tasks)
        roots, rows = _looked_up(exchange, "components: answer", table, asked), asked["rows"]
    named = exchange.run("diagnosis", _name, tasks, roots=roots, rows=rows, **inputs)

    def merged(key: str) -> list[Any]:
        return [item for result in named.results for item in result[key]]

    components: dict[int, VertexId] = {}
    for root, vertex in merged("components"):
        components.setdefault(root, vertex)
    unbalanced = [(vertex, degree) for vertex, degree in merged("unbalanced")[:EXAMPLES]]
    first_vertices = list(components.values())[:EXAMPLES]
    valid_starts = merged("valid_starts")[:EXAMPLES]
    return Examples(unbalanced, first_vertices, valid_starts, named.total("valid_start_count"))


def _flattened(exchange: Exchange, hooks: Channel, tasks: int) -> Channel:
    """Replace each parent by its own parent, until all are roots."""
    roots = rows = Channel()
    for number in count(1):
        label = f"components, round {number}"
        asked = exchange.run(label, _jump, tasks, tasks=tasks, hooks=hooks, roots=roots, rows=rows)
        hooks, rows = asked["hooks"], asked["rows"]
        if number > 1 and not asked.total("changed"):
            break
        roots = _looked_up(exchange, f"{label}: answer", hooks, asked)
    return hooks


def _looked_up(exchange: Exchange, label: str, hooks: Channel, asked: Stage) -> Channel:
    inputs = {"hooks": hooks, "questions": asked["questions"]}
    return exchange.run(label, _answer, len(asked.results), **inputs)["roots"]


def _ask_about(task: Task, walks: np.ndarray, tasks: int) -> None:
    firsts, number = distinct(walks)
    rows = task.send("questions", walks[firsts] % tasks, walk=walks[firsts])
    task.keep("rows", row=rows[number])


@task(sends="questions", keeps="hooks rows")
def _jump(
    task: Task, hooks: ShuffleInput, roots: ShuffleInput, rows: ShuffleInput, tasks: int
) -> dict[str, Any]:
    """Replace each walk's parent by the answer of the last round, and ask for that one's parent."""
    parent = roots["root"][rows["row"]] if len(rows) else hooks["parent"]
    task.keep("hooks", walk=hooks["walk"], parent=parent)
    _ask_about(task, parent, tasks)
    return {"changed": int(np.count_nonzero(parent != hooks["parent"]))}


@task(sends="roots")
def _answer(task: Task, hooks: ShuffleInput, questions: ShuffleInput) -> None:
    """Reply to each question with that walk's parent. A root is its own parent."""
    walks = np.append(hooks["walk"], questions["walk"])
    firsts, number = distinct(walks)
    parent = np.append(hooks["parent"], questions["walk"])[firsts]
    task.send_sorted("roots", questions.bounds, root=parent[number[len(hooks) :]])


@task(sends="questions", keeps="rows")
def _ask(task: Task, walks: ShuffleInput, start: int | None, tasks: int) -> None:
    _ask_about(task, np.append(walks["walk"], start or 0), tasks)


@task()
def _name(
    task: Task,
    edges: ShuffleInput,
    unbalanced: ShuffleInput,
    roots: ShuffleInput,
    rows: ShuffleInput,
) -> dict[str, Any]:
    """Return the first examples of each kind that this partition holds."""

    def names(halves: np.ndarray) -> list[VertexId]:
        found = (edges[DST if half & 1 else SRC][half >> 1] for half in halves[:EXAMPLES].tolist())
        return [int(name) if isinstance(name, np.integer) else name.as_py() for name in found]

    root = roots["root"][rows["row"]] if len(rows) else np.zeros(len(edges) + 1, np.int64)
    firsts = distinct(root[:-1])[0][:EXAMPLES]
    half, degree = unbalanced["half"], unbalanced["degree"]
    valid_starts = half[(degree > 0) & (root[half >> 1] == root[-1])]
    return {
        "components": [*zip(root[firsts].tolist(), names(2 * firsts), strict=True)],
        "unbalanced": [*zip(names(half), degree[:EXAMPLES].tolist(), strict=True)],
        "valid_starts": names(valid_starts),
        "valid_start_count": len(valid_starts),
    }
