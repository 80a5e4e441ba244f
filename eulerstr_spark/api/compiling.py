"""``eulerstr compile``: compile the kernels now, by running each job on tiny inputs.

numba compiles a kernel once for each set of types that it meets. So the inputs have every usual
kind of id, and a vertex whose degree outgrows a byte.
"""

import logging
import random
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.api.files import tour
from eulerstr_spark.core.progress import log
from eulerstr_spark.genomes.api import eulertigs
from eulerstr_spark.runtime.storage.local import private_folder

_ID_STYLES = (int, lambda vertex: vertex << 20, lambda vertex: vertex << 40, "v{}".format)
_WAYS_TO_TOUR: tuple[dict[str, Any], ...] = (
    {"buffer_edges": 400},
    {"buffer_edges": 400, "circuit_find": "executors"},
    {"seed": 0},
)
_WAYS_TO_SPELL: tuple[dict[str, Any], ...] = (
    {"k": 31},
    {"k": 63, "counts": True, "min_count": 2, "buffer_edges": 200},
    {"k": 11, "forward_only": True},
)


def compile_kernels() -> None:
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with private_folder() as folder:
            _run_tours(folder)
            _run_eulertigs(folder)
    finally:
        log.setLevel(level)


def _run_tours(folder: Path) -> None:
    draw = random.Random(0)
    walk = [vertex for _ in range(300) for vertex in (0, *draw.sample(range(1, 2000), 3))]
    edges = draw.sample([*pairwise(walk), *((0, leaf) for leaf in range(200))], len(walk))
    for name in _ID_STYLES:
        src, dst = ([*map(name, ends)] for ends in zip(*edges, strict=True))
        pq.write_table(pa.table({"src": src, "dst": dst}), source := folder / "edges.parquet")
        for options, directed in product(_WAYS_TO_TOUR, (False, True)):
            given = {"mode": "trails", "directed": directed, "engine": "local", **options}
            tour(source, folder / "tour", overwrite=True, **given)


def _run_eulertigs(folder: Path) -> None:
    genome = "".join(random.Random(0).choices("ACGT", k=400))
    (source := folder / "reads.fa").write_text(f">a\n{genome}\n>b\n{genome[99:]}N{genome[:200]}\n")
    for options in _WAYS_TO_SPELL:
        eulertigs(source, folder / "tigs.fa", engine="local", overwrite=True, **options)
