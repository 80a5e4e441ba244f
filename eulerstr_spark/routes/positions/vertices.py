"""Find where a graph's vertices are, from a table of nodes or from its edges' geometry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_mask
from eulerstr_spark.core.diagnosis import EXAMPLES, listing
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.formats.delimited import DelimitedFile
from eulerstr_spark.readers.formats.graphml import node_attributes
from eulerstr_spark.readers.formats.registry import detect_format, reader
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.line_columns import GEOMETRY_NAMES
from eulerstr_spark.readers.schema.names import find_column
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import opened_as_text
from eulerstr_spark.routes.maps.frames import (
    DEGREES,
    PLANE,
    Frame,
    guess_frame,
    looks_like_a_place,
    off_the_globe,
)
from eulerstr_spark.routes.maps.lines import Lines, as_coordinates
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.positions.metres import metres_on_sphere
from eulerstr_spark.runtime.storage import Location

ID_NAMES = ("id", "node", "node_id", "vertex", "osmid", "name")
DEGREE_NAMES = (("lon", "longitude", "lng", "long"), ("lat", "latitude"))
PLANE_NAMES = (("x",), ("y",))

FAR_METRES = 2000
_BY_ID = ". Give --start and an id instead"


class Positions(NamedTuple):
    xy: np.ndarray
    """One row for each vertex."""
    frame: Frame


def from_nodes(ids: pa.Array, nodes: pa.Table, label: str) -> Positions | None:
    """Look these text ids up in a table of nodes. Return None if it lacks ids or coordinates."""
    in_degrees = _axes(nodes, DEGREE_NAMES)
    axes = in_degrees or _axes(nodes, PLANE_NAMES)
    others = [name for name in nodes.column_names if name not in axes]
    if not axes or not others:
        return None
    rows = pc.index_in(ids, as_text(nodes[column_named(nodes, ID_NAMES) or others[0]]))
    xy = np.column_stack([as_coordinates(nodes[axis].take(rows).combine_chunks()) for axis in axes])
    named = " and ".join(axes)
    _refuse_any(ids, ~np.isfinite(xy).all(axis=1), f"{label}: no usable {named}")
    if in_degrees:
        _refuse_any(ids, off_the_globe(xy), f"{label}: {named} are out of range")
    elif looks_like_a_place(xy):
        log.info("took %s in %s for longitude and latitude", named, label)
    else:
        return Positions(xy, PLANE)
    return Positions(xy, DEGREES)


def frame_of_nodes(nodes: pa.Table) -> Frame | None:
    """Tell what a node list's coordinates are. Returns None if it has none."""
    if _axes(nodes, DEGREE_NAMES):
        return DEGREES
    if not (axes := _axes(nodes, PLANE_NAMES)):
        return None
    xy = np.column_stack([as_coordinates(nodes[axis].combine_chunks()) for axis in axes])
    xy = xy[np.isfinite(xy).all(axis=1)]
    return DEGREES if len(xy) and looks_like_a_place(xy) else PLANE


def from_geometry(shapes: Lines, ends: np.ndarray, crs: str | None) -> Positions | None:
    """Place the vertices in ``ends`` at their lines' tips. Return None if one has no line.

    An edge list may give a line against its edge, so a vertex is where most of its lines end.
    """
    count, has_line = ends.max() + 1, shapes.sizes > 0
    ends, tips = ends[has_line], shapes.points[shapes.ends[has_line]]
    if len(np.unique(ends)) < count or not np.isfinite(shapes.points).all():
        return None
    xy = np.empty((count, 2))
    xy[ends] = tips
    if (xy[ends] != tips).any():
        xy = _by_vote(ends, tips)
    return Positions(xy, Frame.named(crs, "the report") if crs else guess_frame(shapes))


def _by_vote(ends: np.ndarray, tips: np.ndarray) -> np.ndarray:
    points = tips.reshape(-1, 2)
    ballots = np.column_stack([np.repeat(ends.ravel(), 2), np.repeat(tips, 2, 0).reshape(-1, 2)])
    # The same street, walked again or listed again, has no second vote.
    streets = np.repeat(np.sort(ends, axis=1), 4, axis=0)
    ballots = np.unique(np.column_stack([ballots, streets]), axis=0)[:, :3]
    choices, votes = np.unique(ballots, axis=0, return_counts=True)
    order = np.lexsort((-votes, choices[:, 0]))
    winners = order[np.flatnonzero(np.diff(choices[order, 0], prepend=-1))]
    xy, is_sure = choices[winners, 1:], votes[winners] > 1
    # A dead end's one line gave it two choices: it is at the tip that its neighbour is not.
    misses = [
        np.linalg.norm(xy[ends] - way, axis=2) * is_sure[ends] for way in (tips, tips[:, ::-1])
    ]
    is_turned = misses[1].sum(axis=1) < misses[0].sum(axis=1)
    xy[np.where(is_turned[:, None], ends[:, ::-1], ends).ravel()] = points
    return xy


def geometry_column(table: pa.Table) -> str | None:
    return column_named(table, GEOMETRY_NAMES)


def column_named(table: pa.Table, candidates: Sequence[str]) -> str | None:
    """Return the first of the candidates that the table has, in any letter case."""
    spelled = {name.strip().lower(): name for name in reversed(table.column_names)}
    return next((spelled[name] for name in candidates if name in spelled), None)


def numbered_ends(src: pa.ChunkedArray, dst: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """Return the vertices' ids as text, and each edge's two positions among them."""
    encoded = pa.concat_arrays([as_text(src), as_text(dst)]).dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy().astype(np.int64).reshape(2, -1).T


def _axes(table: pa.Table, names: tuple[tuple[str, ...], ...]) -> list[str]:
    found = [name for candidates in names if (name := column_named(table, candidates))]
    return found if len(found) == 2 else []


def _refuse_any(ids: pa.Array, is_bad: np.ndarray, complaint: str) -> None:
    if len(bad := np.flatnonzero(is_bad)):
        examples = [repr(ids[int(vertex)].as_py()) for vertex in bad[:EXAMPLES]]
        count = counted(len(bad), "vertex", "vertices")
        raise InputError(f"{complaint} for {count}: {listing(examples, len(bad))}")


def read_node_list(file: Location) -> pa.Table:
    """Read a table of nodes from delimited text with a header, Parquet or GraphML."""
    if not file.exists():
        raise InputError(f"{file}: no such file")
    kind = _format_of(file)
    if kind is None:
        return pa.table({})
    if kind == "graphml":
        return node_attributes(file)
    with opened_as_text(file, str(file), None, Notes()) as text:
        batches = reader(kind if kind == "parquet" else "csv")(text, ReadOptions(), None).rows()
        tables = [pa.Table.from_arrays([*r.columns.values()], [*r.columns]) for r in batches]
    return pa.concat_tables(tables, promote_options="default")


def graphml_nodes(
    file: Location, node_label: str | None, encoding: str | None = None
) -> pa.Table | None:
    """Return the nodes of an input, if it is a GraphML file and is still there."""
    if not file.exists() or file.is_folder() or _format_of(file, encoding) != "graphml":
        return None
    nodes = node_attributes(file)
    labels = find_column(node_label, nodes.column_names) if node_label else None
    return nodes if labels is None else nodes.set_column(0, "id", nodes.column(labels))


def _format_of(file: Location, encoding: str | None = None) -> str | None:
    with opened_as_text(file, str(file), encoding, Notes()) as text:
        return "csv" if text.is_archive else detect_format(text, ReadOptions(), DelimitedFile)


def nearest_vertex(
    source: EdgeSource, edges: pa.Table, point: tuple[float, float], among: pa.Array | None = None
) -> int | str:
    """Return the id of the vertex nearest to the point, among some ``edges`` of ``source``.

    ``among`` narrows the choice to these ids. On a projected map, the point may be in the map's
    own units or in longitude and latitude.
    """
    ids, ends = numbered_ends(edges.column(0), edges.column(1))
    xy, frame = vertex_positions(source, edges, ids, ends, "--start-near", _BY_ID)
    target = np.array([point], float)
    given = f"--start-near {point[0]:.10g},{point[1]:.10g}"
    if frame.geographic and off_the_globe(target).any():
        raise InputError(f"{given} is not on the globe: give the longitude first")
    if frame != PLANE and not off_the_globe(target).any():
        xy, frame = frame.in_degrees(xy), DEGREES
    distances = metres_on_sphere(xy, target) if frame.geographic else np.hypot(*(xy - target).T)
    if among is not None:
        distances[~to_mask(pc.is_in(ids, as_text(among)))] = np.inf
    nearest = int(distances.argmin())
    if frame.geographic and distances[nearest] > FAR_METRES:
        far = f"{distances[nearest] / 1000:,.0f} km"
        log.warning("%s is %s from the route; is the longitude first?", given, far)
    vertex: str = ids[nearest].as_py()
    return int(vertex) if pa.types.is_integer(edges.schema.types[0]) else vertex


def vertex_positions(
    source: EdgeSource,
    edges: pa.Table,
    ids: pa.Array,
    ends: np.ndarray,
    flag: str,
    advice: str = "",
) -> Positions:
    """Find where the vertices are, or raise InputError in the name of the option ``flag``."""
    found = None
    if not map_facts(source).crs and len(source.files) == 1:
        nodes = graphml_nodes(source.files[0], source.node_label)
        found = None if nodes is None else from_nodes(ids, nodes, str(source.files[0]))
    if found is None and (column := geometry_column(edges)):
        found = from_geometry(Lines.from_wkt(as_text(edges[column])), ends, map_facts(source).crs)
    if found is None:
        raise InputError(
            f"{flag} needs the position of every vertex: from a map, from GraphML with x and "
            f"y, or from a geometry on the edges{advice}"
        )
    return found
