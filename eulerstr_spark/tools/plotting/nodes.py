"""Where the vertices are: from a node list, or from the GraphML that was toured."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from eulerstr_spark.core.diagnosis import listing
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.io.formats.delimited import read_table
from eulerstr_spark.io.formats.detection import detect_format
from eulerstr_spark.io.formats.graphml import node_attributes
from eulerstr_spark.io.results.csv_text import as_text
from eulerstr_spark.io.sources.parts import opened_as_text
from eulerstr_spark.io.text.notes import Notes
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.tools.plotting.walk import Walk, column_named

ID_NAMES = ("id", "node", "node_id", "vertex", "osmid", "name")
DEGREE_NAMES = (("lon", "longitude", "lng", "long"), ("lat", "latitude"))
PLANE_NAMES = (("x",), ("y",))
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
EXAMPLES = 5


class Positions(NamedTuple):
    xy: np.ndarray
    """One row for each vertex of the walk."""
    geographic: bool
    """Whether these are longitude and latitude."""


def find_positions(walk: Walk, nodes: Location | None) -> Positions | None:
    """None if no node list is given and the input has no coordinates."""
    if nodes is None:
        return _from_input(walk)
    if not nodes.exists():
        raise InputError(f"{nodes}: no such file")
    table = _read_nodes(nodes)
    positions = _place(walk, table, nodes)
    if positions is None:
        raise InputError(
            f"{nodes}: a node list needs a header with an id and lon, lat or x, y; "
            f"this one has {', '.join(map(repr, table.column_names)) or 'no columns'}"
        )
    return positions


def _from_input(walk: Walk) -> Positions | None:
    if not walk.report.get("input"):
        return None
    source = locate(walk.report["input"])
    if not source.exists() or source.is_folder():
        return None
    options = walk.report.get("read_options") or {}
    if (options.get("format") or _format_of(source, options.get("encoding"))) != "graphml":
        return None
    return _place(walk, node_attributes(source), source)


def _format_of(file: Location, encoding: str | None = None) -> str | None:
    with opened_as_text(file, str(file), encoding, Notes()) as text:
        return detect_format(text, ReadOptions())


def _read_nodes(file: Location) -> pa.Table:
    kind = _format_of(file)
    if kind is None:
        return pa.table({})
    if kind != "parquet":
        return node_attributes(file) if kind == "graphml" else read_table(file)
    try:
        with file.reading() as path:
            return pq.read_table(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file}: not a readable Parquet file: {error}") from error


def _place(walk: Walk, table: pa.Table, file: Location) -> Positions | None:
    in_degrees = _axes(table, DEGREE_NAMES)
    axes = in_degrees or _axes(table, PLANE_NAMES)
    others = [name for name in table.column_names if name not in axes]
    if not axes or not others:
        return None
    ids = as_text(table[column_named(table, ID_NAMES) or others[0]])
    rows = pc.index_in(walk.ids, ids)
    xy = np.column_stack([_numbers(table[axis].take(rows)) for axis in axes])
    _refuse_any(walk, ~np.isfinite(xy).all(axis=1), f"{file}: no usable {' and '.join(axes)}")
    off_globe = (np.abs(xy) > (180, 90)).any(axis=1)
    if in_degrees:
        _refuse_any(walk, off_globe, f"{file}: {' and '.join(axes)} are out of range")
    elif off_globe.any() or not _looks_like_a_place(xy):
        return Positions(xy, geographic=False)
    else:
        log.info("took %s and %s in %s for longitude and latitude", *axes, file)
    return Positions(xy, geographic=True)


def _axes(table: pa.Table, names: tuple[tuple[str, ...], ...]) -> list[str]:
    found = [name for candidates in names if (name := column_named(table, candidates))]
    return found if len(found) == 2 else []


def _numbers(values: pa.ChunkedArray) -> np.ndarray:
    """NaN where there is no number. No coordinate has a thousands comma, so one is decimal."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(as_text(values)), ",", ".")
    numbers = pc.if_else(pc.match_substring_regex(text, f"^{NUMBER}$"), text, None)
    return numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _looks_like_a_place(xy: np.ndarray) -> bool:
    """OSMnx calls degrees x and y. A drawing's x and y are whole, or spread around the origin."""
    return bool((xy % 1).any() and np.ptp(xy, axis=0).max() < np.abs(xy).min(axis=0).max() / 2)


def _refuse_any(walk: Walk, is_bad: np.ndarray, complaint: str) -> None:
    if len(bad := np.flatnonzero(is_bad)):
        examples = [repr(walk.name(vertex)) for vertex in bad[:EXAMPLES]]
        count = counted(len(bad), "vertex", "vertices")
        raise InputError(f"{complaint} for {count}: {listing(examples, len(bad))}")
