"""Seeded graphs of any size, for trials and benchmarks."""

import os
from typing import Any

from eulerstr_spark.core.errors import InputError

SHAPES = ("random", "sorted", "torus", "hubs", "triangles", "windmill", "cycle", "uniform")
ID_STYLES = ("dense", "sparse", "text")


def generate(
    shape: str,
    output: str | os.PathLike[str],
    *,
    edges: int = 1_000_000,
    vertices: int | None = None,
    seed: int = 0,
    ids: str = "dense",
) -> dict[str, Any]:
    """Write a graph with the columns ``src`` and ``dst``, in memory independent of its size.

    Every shape but ``uniform`` has an Euler circuit, whether it is read as directed or not.
    ``output`` is a new folder of Parquet parts, a new ``.csv`` file, or ``-`` for CSV on standard
    output. ``vertices`` defaults to a tenth of ``edges``, in the shapes that leave it free.

    Returns the arguments, with the size as built: ``torus``, ``triangles`` and ``windmill`` round
    ``edges`` down. Raises InputError for a size that the shape cannot have, and
    if ``output`` exists.
    """
    if shape not in SHAPES:
        raise InputError(f"the shape must be one of {', '.join(SHAPES)}, not {shape!r}")
    if ids not in ID_STYLES:
        raise InputError(f"--ids must be one of {', '.join(ID_STYLES)}, not {ids!r}")

    # Imported late, because `--help` reads the two tuples above.
    from eulerstr_spark.tools.generators.shapes import build
    from eulerstr_spark.tools.generators.writing import write_graph

    graph = build(shape, edges, vertices, seed)
    write_graph(graph, ids, os.fspath(output))
    return {
        "shape": shape,
        "edges": graph.edges,
        "vertices": graph.vertices,
        "seed": seed,
        "ids": ids,
    }
