"""The graph that most tests on the servers tour, and the checks of their results."""

import json
import random
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark import generate, tour
from tests.hadoop.servers import Servers
from tests.support import assert_valid, closed_walk, read_rows, write_edges

FILES = 3
BUFFER_EDGES = 1000  # three buffers on the driver, or three partitions on the executors

# A line of the job's log from the middle of a run, when work files exist and more will follow.
MIDWAY = {"driver": r"round 1", "executors": r"rank"}


class Graph:
    """A closed random walk of 3,000 edges, shuffled into several Parquet files."""

    def __init__(self, servers: Servers, folder: Path) -> None:
        self._servers, self._folder = servers, folder
        draw = random.Random(0)
        self.edges = closed_walk([0, 1, *draw.choices(range(600), k=FILES * BUFFER_EDGES - 2)])
        draw.shuffle(self.edges)
        for number in range(FILES):
            edges = self.edges[number * BUFFER_EDGES :][:BUFFER_EDGES]
            write_edges(folder / f"part-{number}.parquet", edges)

    def upload(self, folder: str) -> str:
        for file in self._folder.iterdir():
            self._servers.store(folder).write(f"{folder}/{file.name}", file.read_bytes())
        return folder

    def assert_toured(self, output: str) -> dict:
        """Check that the result is a tour, and that of an undisturbed run. Return its report."""
        rows, report = stored_result(self._servers, output)
        assert_valid(rows, self.edges)
        with tempfile.TemporaryDirectory() as folder:
            tour(self._folder, Path(folder, "tour"), engine="local", **report["options"])
            assert rows == read_rows(Path(folder, "tour"))
        return report


def upload_cycle(servers: Servers, folder: str, edges: int) -> None:
    """Store one cycle of so many edges, which has the most vertices that a circuit can."""
    with tempfile.TemporaryDirectory() as local:
        generate("cycle", cycle := Path(local, "cycle"), edges=edges)
        for part in cycle.glob("*.parquet"):
            servers.store(folder).write(f"{folder}/{part.name}", part.read_bytes())


def stored_result(servers: Servers, output: str) -> tuple[list[dict], dict]:
    """Return the rows and the report of a finished result, which must have no other files."""
    store = servers.store(output)
    names = set(store.files(output))
    parts = sorted(name for name in names if name.startswith("part-"))
    assert names == {*parts, "_report.json", "_SUCCESS"}
    tables = (pq.read_table(pa.BufferReader(store.read(f"{output}/{part}"))) for part in parts)
    rows = [row for table in tables for row in table.to_pylist()]
    return rows, json.loads(store.read(f"{output}/_report.json"))


def leftovers(servers: Servers, roots: dict[str, str], *kept: str) -> list[str]:
    """Return the files below the roots that are in none of the kept folders."""
    files = (
        f"{root}/{name}" for root in roots.values() for name in servers.store(root).files(root)
    )
    return [file for file in files if not file.startswith(tuple(f"{one}/" for one in kept))]
