"""What a case can do: make a graph, and time a tool on it."""

import compileall
import itertools
import json
import shutil
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, get_args

import eulerstr_spark
from benchmarks.measure import PROJECT, Figures, measure
from benchmarks.peers import native
from eulerstr_spark.core.options.keywords import IdStyle
from eulerstr_spark.readers.results import FORMAT_VERSION, REPORT, SUCCESS

EULERSTR = Path(sys.executable).with_name("eulerstr")
K, M = 1000, 1_000_000
SPARK, IN_PROCESS = ("--engine", "spark"), ("--engine", "local")
REPORTED = (
    "engine",
    "buffers",
    "trails",
    "circuits",
    "runs",
    "tree_height",
    "rounds",
    "peak_carried_edges",
)


@dataclass(frozen=True)
class GraphFile:
    path: Path
    edges: int
    vertices: int

    @property
    def size(self) -> Figures:
        return {"edges": self.edges, "vertices": self.vertices}


@dataclass(frozen=True)
class Workbench:
    folder: Path  # deleted after the case
    graphs: Path  # kept for later cases and runs
    scale: float
    peer_time_limit: float
    launcher: tuple[str, ...] = ()
    verify_options: tuple[str, ...] = ()
    is_repeat: bool = False  # the same input and options give the same rows: verify them once

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def graph(
        self,
        shape: str,
        edges: int,
        vertices: int | None = None,
        ids: str = "dense",
        suffix: str = "",
    ) -> GraphFile:
        edges, vertices = self.scaled(edges), vertices and self.scaled(vertices)
        folder = self.graphs / f"{shape}-{edges}-{vertices}-{ids}{suffix}"
        path, size = folder / f"edges{suffix}", folder / "size.json"
        if not size.exists():
            folder.mkdir(parents=True)
            built = eulerstr_spark.generate(shape, path, edges=edges, vertices=vertices, ids=ids)
            size.write_text(json.dumps([built["edges"], built["vertices"]]))
        return GraphFile(path, *json.loads(size.read_text()))

    def tour(self, graph: GraphFile, *options: Any) -> Figures:
        output = self.folder / "tour"
        figures = measure(
            [*self.launcher, EULERSTR, "tour", graph.path, output, *options], disk=self.folder
        )
        return self.completed(figures, graph, output)

    def completed(self, figures: Figures, graph: GraphFile, output: Path) -> Figures:
        """With what the result reports, once it is verified."""
        report = json.loads((output / REPORT).read_text())
        figures |= {name: report[name] for name in REPORTED if name in report}
        figures |= {"phases": report["seconds"], "verify": self._verify(graph, output)}
        return graph.size | figures

    def check(self, graph: GraphFile) -> Figures:
        return graph.size | measure([EULERSTR, "check", graph.path])

    def peer(self, name: str, graph: GraphFile) -> Figures:
        if name == "networkx":
            library, version = name, metadata.version(name)
        elif name == "hierholzer":
            library, version = str(native.build_program(name, self.folder)), "g++ -O3"
        else:
            library, version = str(native.build(name, self.folder)), native.version(name)
        output = self.folder / "tour"
        command = [sys.executable, "-m", "benchmarks.peers", library, graph.path, output]
        figures = measure(command, self.peer_time_limit) | {"version": version}
        if not figures["stopped"]:
            claim = {"mode": "circuit", "steps": graph.edges, "trails": 1, "components": 1}
            report = {"format_version": FORMAT_VERSION, **claim, **graph.size}
            (output / REPORT).write_text(json.dumps(report))
            (output / SUCCESS).touch()
            figures["verify"] = self._verify(graph, output)
        return graph.size | figures

    def _verify(self, graph: GraphFile, output: Path) -> Figures:
        command = [EULERSTR, "verify", graph.path, output, *self.verify_options]
        figures = {} if self.is_repeat else measure(command)
        shutil.rmtree(output)
        return {name: figures[name] for name in ("seconds", "peak_bytes") if figures}


def compile_kernels(folder: Path) -> None:
    """Do what installing and a user's first runs do, so that no case pays for it."""
    for package in ("eulerstr_spark", "benchmarks"):
        compileall.compile_dir(PROJECT / package, quiet=1)
    # Many circuits, high degrees and large tables each have a variant of some kernel.
    graphs = [("uniform", 3000, None, ids) for ids in get_args(IdStyle)]
    graphs += [("hubs", 30_000, 3000, "dense"), ("random", 30_000, 15_000, "dense")]
    for number, (shape, count, vertices, ids) in enumerate(graphs):
        edges, output = folder / f"edges-{number}", folder / "tour"
        eulerstr_spark.generate(shape, edges, edges=count, vertices=vertices, ids=ids)
        eulerstr_spark.check(edges)
        for directed, buffer in itertools.product((False, True), (count // 6, count // 300)):
            options = {"mode": "trails", "directed": directed, "engine": "local", "overwrite": True}
            eulerstr_spark.tour(edges, output, buffer_edges=buffer, **options)
            eulerstr_spark.verify(edges, output)
            options |= {"circuit_find": "executors", "buffer_edges": count // 6}
            eulerstr_spark.tour(edges, output, **options)
