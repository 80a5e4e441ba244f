"""Seeded graphs of any size, for trials and benchmarks.

``generate`` writes one of the ``shapes`` as Parquet or CSV, with one row group in memory for each
thread.
"""

import sys
import uuid
from collections.abc import Iterator
from typing import Any, BinaryIO, SupportsIndex, Unpack, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from eulerstr_spark.core.columns import DST, SRC
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.checks import file_name, public
from eulerstr_spark.core.options.keywords import IdStyle, Name, Shape
from eulerstr_spark.core.progress import meter
from eulerstr_spark.core.threads import in_threads
from eulerstr_spark.generators.shapes import GeneratedGraph, build_graph, derive_key, scrambled
from eulerstr_spark.readers.results import SUCCESS, is_csv
from eulerstr_spark.runtime.spark.session import spark_scope
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.tables import part_name

GROUP_ROWS = 1 << 20
PART_ROWS = 8 * GROUP_ROWS


@public(keywords.Generating, keywords.Spark)
def generate(
    shape: Shape,
    output: Name,
    *,
    edges: SupportsIndex = 1_000_000,
    vertices: SupportsIndex | None = None,
    seed: SupportsIndex = 0,
    ids: IdStyle = "dense",
    **options: Unpack[keywords.Spark],
) -> dict[str, Any]:
    """Write a seeded graph with the columns ``src`` and ``dst``, in memory independent of its size.

    Parameters
    ----------
    shape : str
        One of random, sorted, torus, hubs, triangles, windmill, cycle and uniform. All but the
        last have an Euler circuit, whether they are read as directed or not.
    output : str or path
        A new folder for Parquet parts, a new ``.csv`` file, or ``-`` for CSV on standard output.
    edges : int
        How many. A torus, triangles and a windmill round this down.
    vertices : int, optional
        For the shapes that leave it free. The default is a tenth of the edges.
    seed : int
        The same seed gives the same graph.
    ids : {"dense", "sparse", "text"}
        The vertices are numbered from 0, scattered over 64 bits, or named by text.

    Returns
    -------
    dict
        The arguments, with the size as built.

    Raises
    ------
    InputError
        If the shape cannot have that size, or ``output`` exists.

    Examples
    --------
    >>> from eulerstr_spark import generate
    >>> generate("torus", "torus.csv", edges=200)["vertices"]
    100
    """
    if shape not in get_args(Shape):
        raise InputError(f"the shape must be one of {', '.join(get_args(Shape))}, not {shape!r}")
    seed, ids = int(seed or 0), ids or "dense"
    graph = build_graph(shape, edges, vertices, seed)  # type: ignore[arg-type]
    with spark_scope(options.get("master"), options.get("conf")):
        _write_graph(graph, ids, file_name(output, "output"))
    size = {"edges": graph.edges, "vertices": graph.vertices}
    return {"shape": shape, **size, "seed": seed, "ids": ids}


def _write_graph(graph: GeneratedGraph, ids: str, output: str) -> None:
    if output == "-":
        _write_csv(graph, ids, sys.stdout.buffer)
        return
    target = locate(output)
    if target.exists():
        raise InputError(f"{target}: already exists: remove it, or choose another name")
    try:
        target.parent.make_folder()
        if is_csv(target):
            with target.writing() as path, path.open("wb") as file:
                _write_csv(graph, ids, file)
        else:
            _write_folder(graph, ids, target)
    except OSError as error:
        raise ResourceError(f"{target}: cannot be written: {error}") from error


def _write_csv(graph: GeneratedGraph, ids: str, file: BinaryIO) -> None:
    file.write(f"{SRC},{DST}\n".encode())
    bare_rows = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with meter("generate", graph.edges) as advance:
        for group in _row_groups(graph, ids, range(graph.edges)):
            pyarrow.csv.write_csv(group, file, bare_rows)
            advance(group.num_rows)
    file.flush()


def _write_folder(graph: GeneratedGraph, ids: str, target: Location) -> None:
    """Build the folder under a hidden name, so that ``target`` is either whole or absent."""
    draft = target.parent / f".{target.name}.{uuid.uuid4().hex}.tmp"

    def write_part(first: int) -> None:
        rows = range(first, min(first + PART_ROWS, graph.edges))
        with (
            (draft / part_name(first // PART_ROWS)).writing() as path,
            pq.ParquetWriter(path, _schema(ids), use_dictionary=False) as file,
        ):
            for group in _row_groups(graph, ids, rows):
                file.write_table(group, GROUP_ROWS)
        advance(len(rows))

    try:
        draft.make_folder()
        with meter("generate", graph.edges) as advance:
            in_threads(write_part, range(0, graph.edges, PART_ROWS))
        (draft / SUCCESS).touch()
        draft.rename(target)
    finally:
        draft.delete()


def _schema(ids: str) -> pa.Schema:
    id_type = pa.string() if ids == "text" else pa.int64()
    return pa.schema([(SRC, id_type), (DST, id_type)])


def _row_groups(graph: GeneratedGraph, ids: str, rows: range) -> Iterator[pa.Table]:
    for first in rows[::GROUP_ROWS]:
        endpoints = graph.endpoints(np.arange(first, min(first + GROUP_ROWS, rows.stop)))
        yield pa.table([_ids_of(vertices, ids) for vertices in endpoints], schema=_schema(ids))


def _ids_of(vertices: np.ndarray, ids: str) -> pa.Array:
    if ids == "sparse":
        return pa.array(scrambled(vertices, derive_key(0, "ids")))
    if ids == "text":
        return pc.binary_join_element_wise("v", pa.array(vertices).cast(pa.string()), "")
    return pa.array(vertices)
