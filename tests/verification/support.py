"""Results built with NetworkX and written by hand, so that they owe nothing to the solver."""

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import VerificationError, verify
from eulerstr_spark.core.columns import attribute_names, result_columns
from eulerstr_spark.readers.results import write_csv
from eulerstr_spark.verification import coverage, reader

ROWS_PER_PART = 5


@dataclass
class Case:
    """An input, and the rows and report of a result, which a test may damage before it verifies."""

    folder: Path
    edges: pa.Table
    mode: str
    rows: list[dict] = field(default_factory=list)
    report: dict = field(default_factory=dict)
    stored: dict[str, pa.Array] = field(default_factory=dict)  # columns to hold instead

    def walk(self, trails):
        """Take trails of (src, dst, edge_index). A second use of an edge is a repeat."""
        listed, self.rows, used = self.edges.column(0).to_pylist(), [], set()
        for number, trail in enumerate(trails):
            for src, dst, index in trail:
                row = {"trail": number, "src": src, "dst": dst, "edge_index": index}
                row |= {"reversed": listed[index] != src, "repeat": index in used}
                self.rows.append(row | {"attributes_of": index})
                used.add(index)
        self.renumber()
        graph = nx.MultiGraph([(row["src"], row["dst"]) for row in self.rows])
        self.report |= {
            "edges": len(used),
            "trails": len(trails),
            "vertices": len(graph),
            "components": nx.number_connected_components(graph),
        }
        return self

    def renumber(self):
        for step, row in enumerate(self.rows):
            row["step"] = step
        self.report["steps"] = len(self.rows)

    def table(self):
        types = {"src": self.edges.schema.types[0], "dst": self.edges.schema.types[0]}
        types |= {"reversed": pa.bool_(), "repeat": pa.bool_()}
        columns = {
            name: pa.array([row[name] for row in self.rows], types.get(name, pa.int64()))
            for name in result_columns(self.mode)
        }
        walked = self.edges.take(pa.array([row["attributes_of"] for row in self.rows], pa.int64()))
        names = attribute_names(self.edges.column_names[2:], self.mode)
        columns |= dict(zip(names, walked.columns[2:], strict=True)) | self.stored
        return pa.table({name: column for name, column in columns.items() if column is not None})

    def write(self, name="tour"):
        pq.write_table(self.edges, self.folder / "edges.parquet")
        output, table = self.folder / name, self.table()
        if output.suffix == ".csv":
            with output.open("wb") as sink:
                write_csv(table.to_batches(), table.schema, sink)
        else:
            shutil.rmtree(output, ignore_errors=True)
            output.mkdir()
            for first in range(0, max(1, len(table)), ROWS_PER_PART):
                pq.write_table(table.slice(first, ROWS_PER_PART), output / f"{first:05}.parquet")
            (output / "_report.json").write_text(json.dumps(self.report))
            (output / "_SUCCESS").touch()
        return self.folder / "edges.parquet", output

    def verify(self, name="tour", **options):
        return verify(*self.write(name), **options)

    def rejection(self, name="tour", **options):
        with pytest.raises(VerificationError) as raised:
            self.verify(name, **options)
        return raised.value.message.replace(f"{self.folder / 'edges.parquet'}, ", "")


def networkx_trails(pairs, directed):
    """Tour each component through one extra vertex that balances it, and cut the tour there."""
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_edges_from((src, dst, index, {}) for index, (src, dst) in enumerate(pairs))
    trails, extra = [], object()
    for vertices in nx.connected_components(graph.to_undirected()):
        part = graph.subgraph(vertices).copy()
        for vertex in vertices:
            if directed:
                surplus = graph.out_degree(vertex) - graph.in_degree(vertex)
                part.add_edges_from([(extra, vertex)] * surplus + [(vertex, extra)] * -surplus)
            elif graph.degree(vertex) % 2:
                part.add_edge(extra, vertex)
        trails.append([])
        for step in nx.eulerian_circuit(part, extra if extra in part else min(part), keys=True):
            if extra in step:
                trails.append([])
            else:
                trails[-1].append(step)
    return [trail for trail in trails if trail]


@pytest.fixture
def toured(tmp_path):
    """From pairs of ids (or ``"ab bc ca"``) and attribute columns to a Case with a right result."""

    def build(pairs, mode="circuit", directed=False, **attributes):
        pairs = pairs.split() if isinstance(pairs, str) else pairs
        ends = {"src": [src for src, _ in pairs], "dst": [dst for _, dst in pairs]}
        id_type = None if pairs else pa.int64()
        edges = pa.table({name: pa.array(ids, id_type) for name, ids in ends.items()} | attributes)
        report = {"format_version": 1, "mode": mode, "directed": directed, "weight_column": None}
        report |= {"read_options": {"directed": directed}, "options": {"mode": mode}}
        return Case(tmp_path, edges, mode, report=report).walk(networkx_trails(pairs, directed))

    return build


@pytest.fixture(autouse=True)
def tiny_batches_and_blocks(monkeypatch):
    """Make small graphs cross every boundary that large ones do."""
    monkeypatch.setattr(reader, "BATCH_ROWS", 3)
    monkeypatch.setattr(coverage, "BLOCK_BITS", 2)
