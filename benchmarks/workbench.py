"""What a case can do: make a graph, and time a tool on it."""

import json
import shutil
import sys
import tempfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import eulerstr_spark
from benchmarks.measure import Figures, measure
from benchmarks.peers import native
from eulerstr_spark.io.results.stored import FORMAT_VERSION, REPORT, SUCCESS
from eulerstr_spark.tools.generators import ID_STYLES

EULERSTR = Path(sys.executable).with_name("eulerstr")
K, M = 1000, 1_000_000
SPARK, IN_PROCESS = ("--engine", "spark"), ("--engine", "local")
REPORTED = ("engine", "trails", "circuits", "runs", "tree_height", "rounds", "peak_carried_edges")


@dataclass(frozen=True)
class Graph:
    path: Path
    edges: int
    vertices: int

    @property
    def size(self) -> Figures:
        return {"edges": self.edges, "vertices": self.vertices}


@dataclass(frozen=True)
class Workbench:
    folder: Path  # deleted after the case
    scale: float
    peer_time_limit: float
    launcher: tuple[str, ...] = ()
    verify_options: tuple[str, ...] = ()

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def graph(
        self,
        shape: str,
        edges: int,
        vertices: int | None = None,
        ids: str = "dense",
        suffix: str = "",
    ) -> Graph:
        path = Path(tempfile.mkdtemp(dir=self.folder)) / f"edges{suffix}"
        built = eulerstr_spark.generate(
            shape,
            path,
            edges=self.scaled(edges),
            vertices=vertices and self.scaled(vertices),
            ids=ids,
        )
        return Graph(path, built["edges"], built["vertices"])

    def tour(self, graph: Graph, *options: Any, scheme: str = "") -> Figures:
        output = self.folder / "tour"
        names = (f"{scheme}{path}" for path in (graph.path, output))
        figures = measure([*self.launcher, EULERSTR, "tour", *names, *options], disk=self.folder)
        return self.completed(figures, graph, output)

    def completed(self, figures: Figures, graph: Graph, output: Path) -> Figures:
        """With what the result reports, once it is verified."""
        report = json.loads((output / REPORT).read_text())
        figures |= {name: report[name] for name in REPORTED if name in report}
        figures |= {"phases": report["seconds"], "verify": self._verify(graph, output)}
        return graph.size | figures

    def check(self, graph: Graph) -> Figures:
        return graph.size | measure([EULERSTR, "check", graph.path])

    def peer(self, name: str, graph: Graph) -> Figures:
        if name == "networkx":
            library, version = name, metadata.version(name)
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

    def _verify(self, graph: Graph, output: Path) -> Figures:
        figures = measure([EULERSTR, "verify", graph.path, output, *self.verify_options])
        shutil.rmtree(output)
        return {name: figures[name] for name in ("seconds", "peak_bytes")}


def compile_kernels(folder: Path) -> None:
    """Fill numba's cache, as a user's first run does, so that no case pays for it."""
    for ids in ID_STYLES:
        edges = folder / ids
        eulerstr_spark.generate("uniform", edges, edges=3000, ids=ids)
        eulerstr_spark.check(edges)
        for directed in (False, True):
            output = folder / f"{ids}-{directed}"
            options = {"mode": "trails", "directed": directed, "buffer_edges": 500}
            eulerstr_spark.tour(edges, output, engine="local", **options)
            eulerstr_spark.verify(edges, output)
            options |= {"circuit_find": "executors", "overwrite": True}
            eulerstr_spark.tour(edges, output, engine="local", **options)
