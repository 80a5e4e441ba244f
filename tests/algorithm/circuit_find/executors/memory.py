"""The executors' method with its blocks in a dict: files would take most of a test's time."""

import json

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm import partitions
from eulerstr_spark.algorithm.placement.by_shuffle import place_edges
from eulerstr_spark.runtime.exchange import Exchange, Task, task
from eulerstr_spark.runtime.exchange.stages import Backend, Scratch
from eulerstr_spark.runtime.storage import LocalLocation


class InMemory(Backend, Scratch):
    name = "local"

    def __init__(self):
        super().__init__(LocalLocation("unused"))
        self.sent, self.parts, self.most_rows = {}, [], 0

    def run(self, work, folder, rows):
        assert folder.name not in self.sent, "two stages have one name"
        tasks = [Task(number) for number in range(work.tasks)]
        facts = [self._perform(work, one) or {} for one in tasks]
        assert all(set(one.blocks) <= set(work.outputs) for one in tasks)
        self.sent[folder.name] = [one.blocks for one in tasks]
        return json.loads(json.dumps(facts))

    def write(self, work, folder, rows):
        self.parts = [work.perform(Task(number), self._fetch) for number in range(work.tasks)]

    def can_read(self, files):
        return False

    def release(self, *names):
        self.sent |= dict.fromkeys(names)

    def _perform(self, work, one):
        def measured(task, **arguments):
            received = [len(arguments[name]) for name in work.channels]
            self.most_rows = max(self.most_rows, *received, 0)
            return work.function(task, **arguments)

        return type(work)(work.label, measured, work.tasks, work.arguments).perform(
            one, self._fetch
        )

    def _fetch(self, origin, receiver):
        bags = [blocks.get(origin.name, {}) for blocks in self.sent[origin.folder.name]]
        if receiver is None:
            return [b"".join(piece for to in sorted(bag) for piece in bag[to]) for bag in bags]
        return [b"".join(bag.get(receiver, [])) for bag in bags]


def loaded(edges, rows, directed=False, sides=None):
    """An exchange, and the graph in it."""
    backend = InMemory()
    exchange = Exchange(backend, backend, rows)
    columns = partitions.as_columns(
        pa.table([*map(pa.array, zip(*edges, strict=True))], ["u", "v"])
    )
    if sides is not None:
        src_side, dst_side = np.array(sides).T
        columns |= {partitions.SRC_SIDE: src_side, partitions.DST_SIDE: dst_side}

    @task(sends="edges")
    def load(task):
        partitions.send_edges(task, 0, rows, columns)

    graph = partitions.Partitions(exchange.run("load", load, 1)["edges"], len(edges), directed)
    return exchange, graph


def placed(exchange, graph, walks, id_type=None, extra=()):
    ids = id_type or pa.int64()
    schema = pa.schema(
        {"trail": pa.int64(), "step": pa.int64(), "src": ids, "dst": ids}
        | {"edge_index": pa.int64(), "reversed": pa.bool_()}
        | dict.fromkeys(extra, pa.int64())
    )
    place_edges(exchange, graph, walks.steps(), None, schema)
    return pa.concat_tables(exchange.backend.parts).to_pylist()
