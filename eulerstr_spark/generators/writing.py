"""A generated graph as Parquet parts or as CSV, one row group in memory per thread."""

import sys
import uuid
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from eulerstr_spark.core.columns import DST, SRC
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.progress import meter
from eulerstr_spark.core.threads import in_threads
from eulerstr_spark.generators.randomness import derive_key, scrambled
from eulerstr_spark.generators.shapes import GeneratedGraph
from eulerstr_spark.readers.results import SUCCESS, is_csv
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.tables import part_name

GROUP_ROWS = 1 << 20
PART_ROWS = 8 * GROUP_ROWS


def write_graph(graph: GeneratedGraph, ids: str, output: str) -> None:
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
