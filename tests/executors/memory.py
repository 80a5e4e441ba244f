"""The executors' method with its blocks in a dict: files would take most of a test's time."""

import json
from dataclasses import replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.executors import partitions
from eulerstr_spark.executors.placement import place_edges
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange, Task, task
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.exchange.tasks import TaskStatus
from eulerstr_spark.runtime.storage import LocalLocation


class InMemory(Engine):
    """As Spark after a restart, it forgets at a checkpoint all that was not stored."""

    name = "local"

    def __init__(self):
        self.sent, self.stored, self.parts, self.most_rows = {}, {}, [], 0

    def exchange(self, rows):
        return Exchange(self, Checkpoints(LocalLocation("unused")), rows)

    def can_open(self, folder):
        return False

    def run(self, tasks, folder):
        def measured(task, **arguments):
            received = [len(arguments[name]) for name in tasks.channels]
            self.most_rows = max(self.most_rows, *received, 0)
            return tasks.function(task, **arguments)

        each, watched = [*map(Task, range(tasks.tasks))], replace(tasks, function=measured)
        statuses = [one.status(watched.perform(one, self._fetch)) for one in each]
        assert all(set(one.blocks) <= set(tasks.outputs) for one in each)
        for channel in tasks.outputs:
            self.sent[f"{folder.name}/{channel}"] = [one.blocks[channel] for one in each]
        return [TaskStatus(*json.loads(json.dumps(status))) for status in statuses]

    def write(self, tasks, folder):
        self.parts = [tasks.perform(Task(number), self._fetch) for number in range(tasks.tasks)]

    def store(self, keys, folder):
        self.stored |= {key: self.sent[key] for key in keys}

    def restore(self, keys, folder):
        self.sent.clear()

    def free(self, stage):
        self.sent = {key: one for key, one in self.sent.items() if not key.startswith(stage)}

    def _fetch(self, output, receiver):
        senders = (self.sent | self.stored)[output.key]
        return {
            at: b"".join(b"".join(sent[to]) for to in sorted(sent) if receiver in (None, to))
            for at in output.senders_to(receiver)
            for sent in [senders[at]]
        }


def loaded(edges, rows, directed=False, sides=None):
    """An exchange, and the graph in it."""
    exchange = InMemory().exchange(rows)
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
    exchange.checkpoint("input", graph.edges)
    return exchange, graph


def placed(exchange, graph, walks, id_type=None, extra=()):
    ids = id_type or pa.int64()
    schema = pa.schema(
        {"trail": pa.int64(), "step": pa.int64(), "src": ids, "dst": ids}
        | {"edge_index": pa.int64(), "reversed": pa.bool_()}
        | dict.fromkeys(extra, pa.int64())
    )
    place_edges(exchange, graph, walks.steps(), None, schema)
    return pa.concat_tables(exchange.engine.parts).to_pylist()
