"""``python -m benchmarks.peers PEER INPUT OUTPUT``: PEER is a .so file, a program or networkx.

The peers get an easier job than ours: they may assume ids from 0 to n - 1 that fit in 32 bits.
"""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.peers import native
from eulerstr_spark.core.arrays import to_arrow, to_int64
from eulerstr_spark.core.columns import result_columns

GROUP_ROWS = 1 << 20
PIPE_BYTES = 1 << 20

Steps = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The ``src``, ``dst`` and edge of some consecutive steps."""


def read_endpoints(folder: Path) -> np.ndarray:
    parts = [pq.ParquetFile(path) for path in sorted(folder.glob("*.parquet"))]
    endpoints, first = np.empty((2, sum(part.metadata.num_rows for part in parts)), np.int32), 0
    for part in parts:
        for batch in part.iter_batches(GROUP_ROWS):
            for end in (0, 1):
                endpoints[end, first : first + len(batch)] = to_int64(batch.column(end))
            first += len(batch)
    return endpoints


def networkx_circuit(src: np.ndarray, dst: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import networkx as nx

    graph = nx.MultiGraph()
    for index, ends in enumerate(zip(src.tolist(), dst.tolist(), strict=True)):
        graph.add_edge(*ends, key=index)
    steps = np.array(list(nx.eulerian_circuit(graph, keys=True)))
    return steps[:, 2], np.append(steps[:, 0], steps[0, 0])


def library_steps(library: str, src: np.ndarray, dst: np.ndarray) -> Iterator[Steps]:
    order, visits = (
        networkx_circuit(src, dst) if library == "networkx" else native.circuit(library, src, dst)
    )
    for first in range(0, len(order), GROUP_ROWS):
        passed = visits[first : first + GROUP_ROWS + 1]
        yield passed[:-1], passed[1:], order[first : first + GROUP_ROWS]


def program_steps(program: str, src: np.ndarray, dst: np.ndarray) -> Iterator[Steps]:
    """Pipe the edges through a program that reads pairs of int64 and writes triples."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "pipesize": PIPE_BYTES}
    with subprocess.Popen([program], **pipes) as process:
        with process.stdin:
            for first in range(0, len(src), GROUP_ROWS):
                rows = slice(first, first + GROUP_ROWS)
                process.stdin.write(np.stack([src[rows], dst[rows]], 1, dtype=np.int64))
        while block := process.stdout.read(24 * GROUP_ROWS):
            yield tuple(np.frombuffer(block, np.int64).reshape(-1, 3).T)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, program)


def write_tour(folder: Path, listed_src: np.ndarray, steps: Iterator[Steps]) -> None:
    """Write the steps with the encoding that our own parts have, which is the quickest."""
    types = [pa.int64()] * 5 + [pa.bool_()]
    schema = pa.schema(zip(result_columns("circuit"), types, strict=True))
    packed = dict.fromkeys(schema.names[:5], "DELTA_BINARY_PACKED")
    plain = {"use_dictionary": False, "compression": "none", "write_statistics": False}
    folder.mkdir()
    part, first = folder / "part-00000.parquet", 0
    with pq.ParquetWriter(part, schema, column_encoding=packed, **plain) as file:
        for src, dst, index in steps:
            trail, step = np.zeros(len(index), np.int64), np.arange(first, first + len(index))
            columns = [trail, step, src, dst, index, listed_src[index] != src]
            file.write_table(pa.Table.from_arrays([*map(to_arrow, columns)], schema=schema))
            first += len(index)


def main(peer: str, edges: str, output: str) -> None:
    src, dst = read_endpoints(Path(edges))
    is_library = peer == "networkx" or peer.endswith(".so")
    write_tour(Path(output), src, (library_steps if is_library else program_steps)(peer, src, dst))


if __name__ == "__main__":
    main(*sys.argv[1:])
