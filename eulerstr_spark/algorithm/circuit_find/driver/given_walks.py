"""Write a route, whose steps are in order already, as circuits that need no merge."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm import records
from eulerstr_spark.algorithm.circuit_find.driver.graph_stats import GraphStats
from eulerstr_spark.algorithm.circuit_find.driver.runs import RunWriter
from eulerstr_spark.algorithm.circuit_find.driver.sinks import Sink, writer_for
from eulerstr_spark.algorithm.circuit_find.stream import EdgeStream, PassSummary
from eulerstr_spark.algorithm.edge_table import table_schema
from eulerstr_spark.core.arrays import to_arrow


def take_walks(
    stream: EdgeStream, max_run: int | None, table_sink: Sink, records_sink: Sink
) -> PassSummary:
    """Write the edge table and the runs, as circuit-find would."""
    assert stream.walk_starts is not None
    assert stream.edge_index is not None
    id_type, _, _, *attribute_types = stream.schema.types
    stats = GraphStats(id_type, stream.directed)
    schema, table_bytes = table_schema(id_type, attribute_types, may_break=False), 0
    with writer_for(table_sink, schema) as table:
        for batch in stream.batches:
            src, dst, *others = batch.columns
            stats.add(src, dst)
            index = stream.edge_index[table.rows : table.rows + batch.num_rows].astype(np.int64)
            rows = pa.Table.from_arrays([src, dst, to_arrow(index), *others], schema=schema)
            table.append(rows)
            table_bytes += rows.nbytes
    with writer_for(records_sink, records.SCHEMA) as parts:
        runs = RunWriter(parts, max_run)
        runs.add_walks(np.append(stream.walk_starts, table.rows).astype(np.int64))
    return PassSummary(
        diagnosis=replace(stats.diagnosis(), trails=len(stream.walk_starts)),
        buffers=1,
        circuits=len(stream.walk_starts),
        runs=runs.runs,
        records=parts.rows,
        tree_height=0,
        peak_carried_edges=0,
        table_bytes=table_bytes,
    )
