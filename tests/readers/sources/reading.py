"""An input's edges as one table, as the driver reads them and as Spark's tasks do."""

import pyarrow as pa

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_source, read_through
from eulerstr_spark.readers.sources.in_tasks import read_in_tasks
from eulerstr_spark.runtime.exchange import task
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange
from eulerstr_spark.runtime.spark.session import spark_scope


def read_on_driver(name):
    with spark_scope():
        source = open_source(name, ReadOptions())
        return pa.Table.from_batches(read_through(lambda: [*source.batches()]))


def read_on_executors(name, folder):
    @task()
    def save(task, batches):
        for first, batch in batches:
            with pa.ipc.new_stream(folder / f"{first:09}.arrows", batch.schema) as stream:
                stream.write_batch(batch)

    with spark_scope(), temporary_exchange(None, 500, uses_spark=True) as exchange:
        stage, edges = read_in_tasks(exchange, open_source(name, ReadOptions()), save)
    parts = [pa.ipc.open_stream(file).read_all() for file in sorted(folder.glob("*.arrows"))]
    assert sum(map(len, parts)) == edges
    return pa.concat_tables(parts), len(stage.results)
