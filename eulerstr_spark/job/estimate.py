"""``--dry-run``: what a job will need, from the input's metadata and its first rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.hashing import as_keys, distinct
from eulerstr_spark.core.memory import has_memory
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import counted
from eulerstr_spark.executors.partitions import as_column, partition_rows
from eulerstr_spark.job.engine_choice import WORKER_BYTES, WORKER_BYTES_PER_EDGE
from eulerstr_spark.paper.circuit_find import buffers
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import part_bytes

SAMPLE_EDGES = 1 << 21
# These come from the benchmarks, and err on the high side.
PYTHON_BYTES, BYTES_PER_VERTEX = 350 << 20, 30
TABLE_AND_RESULT = 2.6
STAGE_BYTES_PER_EDGE = 70
EDGES_WORTH_THE_EXECUTORS = 10**9
_MB = 1 << 20


def estimate(source: EdgeSource, options: TourOptions, memory_limit: int | None) -> dict[str, Any]:
    """Return the graph's size, the needs of the circuit-find that is asked for, and advice."""
    source.expect_sampling(SAMPLE_EDGES)
    sample = read_through(lambda: pa.Table.from_batches(_first(source.batches()), source.schema))
    is_whole = len(sample) < SAMPLE_EDGES
    edges = len(sample) if is_whole else source.expected_edges or _edges_by_size(source, sample)
    vertices, count = _vertices(sample, edges), max(len(sample), 1)
    is_text = not pa.types.is_integer(source.schema.types[0])
    id_bytes = sample[0].nbytes / count if is_text else 0
    other_bytes = sum(column.nbytes for column in sample.columns[2:]) / count

    size = buffers.buffer_size(
        options.buffer_edges, vertices, source.attribute_count, source.directed
    )
    per_edge = buffers.BYTES_PER_BUFFERED_EDGE + buffers.ATTRIBUTE_COPIES * other_bytes
    in_buffer = per_edge * min(size, edges)
    on_driver = PYTHON_BYTES + in_buffer + (BYTES_PER_VERTEX + 2 * id_bytes) * vertices
    # The pass goes on only while it is sure to fit, with the residual and whatever its ids are.
    granted = on_driver + (buffers.BYTES_PER_VERTEX - BYTES_PER_VERTEX + per_edge / 2) * vertices
    stored = len(part_bytes(sample)) / count + math.log2(edges + 2) / 8

    rows = partition_rows(options.buffer_edges, source.attribute_count, source.text_bytes)
    wide = 2 * id_bytes + other_bytes
    in_task = WORKER_BYTES + (WORKER_BYTES_PER_EDGE + 4 * wide) * min(rows, edges)
    in_stages = STAGE_BYTES_PER_EDGE * (2 if edges >> 31 else 1) + 2 * wide

    is_sparse_and_large = edges > EDGES_WORTH_THE_EXECUTORS and edges < 10 * vertices
    suits_driver = has_memory(int(granted), memory_limit) and not is_sparse_and_large
    if suits_driver:
        advice = [f"--conf spark.driver.memoryOverhead={math.ceil(granted / _MB)}m"]
    else:
        advice = ["--circuit-find executors", "--conf spark.executor.cores=1"]
        advice.append(
            f"--conf spark.executor.memoryOverhead={max(1024, math.ceil(in_task / _MB))}m"
        )
    uses_driver = options.circuit_find is None
    return {
        "edges": edges,
        "vertices": vertices,
        "is_exact": is_whole,
        "circuit_find": "driver" if uses_driver else "executors",
        "driver_bytes": int(on_driver if uses_driver else PYTHON_BYTES),
        "task_bytes": 0 if uses_driver else int(in_task),
        "storage_bytes": int(edges * (TABLE_AND_RESULT * stored if uses_driver else in_stages)),
        "advised_circuit_find": "driver" if suits_driver else "executors",
        "advice": advice,
    }


def describe_estimate(found: dict[str, Any]) -> list[str]:
    size = f"{counted(found['edges'], 'edge')}, {counted(found['vertices'], 'vertex', 'vertices')}"
    needs = {
        "the driver's Python": found["driver_bytes"],
        "each task": found["task_bytes"],
        "storage, with the result": found["storage_bytes"],
    }
    return [
        f"{'exactly' if found['is_exact'] else 'about'} {size}",
        f"with --circuit-find {found['circuit_find']}:",
        *(f"  {what}: {need / 1e9:.3g} GB" for what, need in needs.items() if need),
        f"--circuit-find {found['advised_circuit_find']} suits this input. On a cluster, give:",
        *(f"  {line}" for line in found["advice"]),
    ]


def _first(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    left = SAMPLE_EDGES
    for batch in batches:
        yield batch[:left]
        if (left := left - len(batch)) <= 0:
            return


def _edges_by_size(source: EdgeSource, sample: pa.Table) -> int:
    """Divide the files' size by that of a row, as their kind of file would hold it."""
    if not source.files:
        raise InputError("--dry-run cannot tell the size of a stream: give a file")
    if b"\0" not in (text := max(source.files, key=Location.data_bytes).tail(_MB)):
        row_bytes = len(text) / max(text.count(b"\n"), 1)
    else:
        row_bytes = len(part_bytes(sample)) / len(sample)
    return max(len(sample), round(sum(file.data_bytes() for file in source.files) / row_bytes))


def _vertices(sample: pa.Table, edges: int) -> int:
    """Carry on the rate at which new vertices appear, which falls as it does within the sample."""
    if not len(sample):
        return 0
    both = as_column(pa.chunked_array([*sample[0].chunks, *sample[1].chunks]), is_id=True)
    firsts = distinct(interleaved(*np.reshape(as_keys(both), (2, -1))))[0]
    if edges == len(sample):
        return len(firsts)
    third, fourth = np.bincount(firsts * 2 // len(sample), minlength=4)[2:]
    fall, quarters = min(fourth / max(third, 1), 1 - 1e-9), 4 * (edges / len(sample) - 1)
    return len(firsts) + round(fourth * fall * (1 - fall**quarters) / (1 - fall))
