"""The cases on real HDFS, YARN and S3. They need ``make hadoop-up`` and its ``env.sh``."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from benchmarks.measure import PROJECT, Figures, measure
from benchmarks.peers.native import NotInstalled
from benchmarks.workbench import EULERSTR, SPARK, GraphFile, K, M, Workbench
from tests.hadoop.proxy import S3Proxy
from tests.hadoop.servers import Servers

STORES = ("hdfs", "s3")
FINDERS = ("driver", "executors")
ADDED_SECONDS = 0.03
_KILLED = "is running beyond"  # A NodeManager logs this when it kills a container for its memory.


def on_store(bench: Workbench, finder: str, store: str, delay: float | None = None) -> Figures:
    """With a delay, even of 0, S3 is behind a proxy that counts what is written."""
    graph = bench.graph("random", 20 * M, 10 * M)
    with _uploaded(graph, store) as folder, _proxy(delay) as proxy:
        command = [EULERSTR, "tour", f"{folder}/in", f"{folder}/out", "--circuit-find", finder]
        figures = measure([*command, *SPARK, *_through(proxy)])
        if proxy:
            written = sum(one.uploaded for one in proxy.requests if "/parts/" not in one.key)
            figures |= {"work_bytes_written": written, "requests": len(proxy.requests)}
        return bench.completed(figures, graph, _downloaded(bench, folder, store))


def many_files(bench: Workbench) -> Figures:
    """Count the requests for 1,000 input files, in a run and in a rerun. The driver makes all."""
    graph, files = bench.graph("random", M, 100 * K), bench.scaled(K)
    edges, parts = pq.read_table(graph.path), bench.folder / "parts"
    parts.mkdir()
    for number in range(files):
        rows = edges[number * len(edges) // files : (number + 1) * len(edges) // files]
        pq.write_table(rows, parts / f"part-{number:04d}.parquet")
    graph = replace(graph, path=parts)
    with _uploaded(graph, "s3") as folder, _proxy(0) as proxy:
        command = [EULERSTR, "tour", f"{folder}/in", f"{folder}/out", *_through(proxy)]
        figures = measure(command) | {"files": files, "requests": len(proxy.requests)}
        proxy.requests.clear()
        measure(command)
        figures["downloads_in_rerun"] = proxy.counts("/in/")["GET"]
        return bench.completed(figures, graph, _downloaded(bench, folder, "s3"))


def on_yarn(bench: Workbench) -> Figures:
    """The executors have the documented sizes, and the NodeManagers enforce them."""
    graph, log = bench.graph("random", 100 * M, 50 * M), _servers().folder / "logs" / "yarn.log"
    killed = log.read_text().count(_KILLED)
    with _uploaded(graph, "hdfs") as folder:
        submit = [EULERSTR.with_name("spark-submit"), "--master", "yarn", "--num-executors", 2]
        job = [PROJECT / "jobs/euler_tour.py", f"{folder}/in", f"{folder}/out"]
        on_path = ["env", f"PATH={EULERSTR.parent}:{os.environ['PATH']}"]  # It looks for Python.
        figures = measure([*on_path, *submit, *job, "--circuit-find", "executors"])
        figures["killed_containers"] = log.read_text().count(_KILLED) - killed
        return bench.completed(figures, graph, _downloaded(bench, folder, "hdfs"))


def _servers() -> Servers:
    if "HDFS_ROOT" not in os.environ:
        raise NotInstalled("run `make hadoop-up`, and `. out/hadoop/env.sh`")
    return Servers()


def _proxy(delay: float | None) -> Any:
    return nullcontext() if delay is None else S3Proxy(_servers().ports["s3"], delay)


def _through(proxy: S3Proxy | None) -> list[str]:
    return [f"--conf={key}={value}" for key, value in (proxy.spark_conf if proxy else {}).items()]


@contextmanager
def _uploaded(graph: GraphFile, store: str) -> Iterator[str]:
    """Give a new folder of the store, with the graph in its subfolder ``in``."""
    servers = _servers()
    client, folder = getattr(servers, store), f"{getattr(servers, f'{store}_root')}/{uuid.uuid4()}"
    try:
        if store == "hdfs":
            client.make_folder(folder, permission="777")
        for file in sorted(graph.path.glob("*.parquet")):
            client.write(f"{folder}/in/{file.name}", file.read_bytes())
        yield folder
    finally:
        client.delete(folder)


def _downloaded(bench: Workbench, folder: str, store: str) -> Path:
    client, copy = getattr(_servers(), store), bench.folder / "tour"
    copy.mkdir()
    for name in filter(None, client.files(f"{folder}/out")):
        (copy / name).write_bytes(client.read(f"{folder}/out/{name}"))
    return copy


CASES: dict[str, Callable[[Workbench], Figures]] = {
    **{
        f"{finder}-{name}": partial(on_store, finder=finder, store=store, delay=delay)
        for finder in FINDERS
        for name, store, delay in (
            *((store, store, None) for store in STORES),
            ("s3-proxy", "s3", 0),
            ("s3-slow", "s3", ADDED_SECONDS),
        )
    },
    "s3-many-files": many_files,
    "yarn-100m": on_yarn,
}
