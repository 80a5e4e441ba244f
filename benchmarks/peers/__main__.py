"""``python -m benchmarks.peers LIBRARY INPUT OUTPUT``, where LIBRARY is a .so file or networkx.

The peers get an easier job than ours: they may assume ids from 0 to n - 1 that fit in 32 bits.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.peers import native
from eulerstr_spark.core.arrays import to_arrow, to_int64
from eulerstr_spark.core.columns import result_columns

GROUP_ROWS = 1 << 20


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


def write_tour(folder: Path, src: np.ndarray, order: np.ndarray, visits: np.ndarray) -> None:
    """``order`` has the edge of each step, and ``visits`` the vertices before and after them."""
    types = [pa.int64()] * 5 + [pa.bool_()]
    schema = pa.schema(zip(result_columns("circuit"), types, strict=True))
    folder.mkdir()
    with pq.ParquetWriter(folder / "part-00000.parquet", schema, use_dictionary=False) as file:
        for first in range(0, len(order), GROUP_ROWS):
            index = order[first : first + GROUP_ROWS]
            passed = visits[first : first + len(index) + 1]
            trail, step = np.zeros(len(index), np.int64), np.arange(first, first + len(index))
            columns = [trail, step, passed[:-1], passed[1:], index, src[index] != passed[:-1]]
            file.write_table(pa.Table.from_arrays([*map(to_arrow, columns)], schema=schema))


def main(library: str, edges: str, output: str) -> None:
    src, dst = read_endpoints(Path(edges))
    tour = (
        networkx_circuit(src, dst) if library == "networkx" else native.circuit(library, src, dst)
    )
    write_tour(Path(output), src, *tour)


if __name__ == "__main__":
    main(*sys.argv[1:])
