"""Find the line that each step follows, in the direction walked."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import is_empty
from eulerstr_spark.core.columns import REVERSED
from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.sources import EdgeSource
from eulerstr_spark.routes.maps.frames import PLANE, Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.plot.walk import Walk
from eulerstr_spark.routes.positions.vertices import (
    Positions,
    frame_of_nodes,
    from_geometry,
    from_nodes,
    geometry_column,
    graphml_nodes,
    read_node_list,
)
from eulerstr_spark.runtime.storage import Location, locate

# How far a geometry may end from its vertices, as a share of the map's width.
MOST_GAP = 0.05

MOST_VERTICES = 500


class Course(NamedTuple):
    """Where a walk runs."""

    lines: Lines
    """There is one for each step. Each begins exactly where the step before it ends."""
    frame: Frame


def find_course(walk: Walk, nodes: Location | None) -> Course | None:
    """Place the steps by the node list, the input's nodes or their geometry, if any is there."""
    shapes = _geometries(walk)
    positions = _from_input(walk) if nodes is None else _from_node_list(walk, nodes)
    if positions is None:
        ends = np.column_stack([walk.tail, walk.head])
        listed = np.where(walk.steps[REVERSED].to_numpy()[:, None], ends[:, ::-1], ends)
        positions = from_geometry(shapes, listed, walk.report.get("crs"))
    return positions and Course(_step_lines(walk, shapes, positions.xy), positions.frame)


def require_coordinates(
    source: EdgeSource, encoding: str | None, nodes: Name | None, on_globe: bool
) -> None:
    """Raise if it is plain before the tour that ``find_course`` will not give what is needed."""
    if nodes is not None:
        table = read_node_list(locate(nodes))
        if (frame := frame_of_nodes(table)) is None:
            raise _no_node_list(locate(nodes), table)
        is_flat, is_map = frame == PLANE, False
    else:
        is_flat = is_map = map_facts(source).crs == PLANE.crs
    if on_globe and is_flat:
        raise not_on_the_globe(is_map, has_coordinates=True)
    if on_globe and nodes is None and geometry_column(source.schema.empty_table()) is None:
        table = graphml_nodes(source.files[0], None, encoding) if source.files else None
        if (frame := None if table is None else frame_of_nodes(table)) in (None, PLANE):
            raise not_on_the_globe(False, has_coordinates=frame is not None)


def not_on_the_globe(is_map: bool, has_coordinates: bool) -> InputError:
    if is_map:
        return InputError(
            "GPX, FIT and GeoJSON need longitude and latitude, and this map was read as a plane: "
            "tour it again with --crs, or draw a .png or .svg"
        )
    found = "x and y that do not look like degrees" if has_coordinates else "no coordinates"
    return InputError(
        f"GPX, FIT and GeoJSON need longitude and latitude, and this graph has {found}: "
        "give --nodes FILE with the columns id, lon and lat, or draw a .png or .svg"
    )


def straight_lines(walk: Walk, xy: np.ndarray) -> Lines:
    points = xy[np.column_stack([walk.tail, walk.head]).ravel()]
    return Lines.of_sizes(points, np.full(len(walk), 2))


def _from_node_list(walk: Walk, file: Location) -> Positions:
    nodes = read_node_list(file)
    positions = from_nodes(walk.ids, nodes, str(file))
    if positions is None:
        raise _no_node_list(file, nodes)
    return positions


def _no_node_list(file: Location, table: pa.Table) -> InputError:
    return InputError(
        f"{file}: a node list needs a header with an id and lon, lat or x, y; "
        f"this one has {', '.join(map(repr, table.column_names)) or 'no columns'}"
    )


def _from_input(walk: Walk) -> Positions | None:
    if walk.report.get("crs") or not walk.report.get("input"):
        return None
    file, options = locate(walk.report["input"]), walk.report.get("read_options") or {}
    nodes = graphml_nodes(file, options.get("node_label"), options.get("encoding"))
    return None if nodes is None else from_nodes(walk.ids, nodes, str(file))


def _geometries(walk: Walk) -> Lines:
    """Parse each step's WKT line, as it is listed. A step without one gets no points."""
    name = geometry_column(walk.steps)
    if name is None:
        return Lines.of_sizes(np.zeros((0, 2)), np.zeros(len(walk)))
    text = as_text(walk.steps[name])
    shapes = Lines.from_wkt(text)
    if unread := int(((shapes.sizes == 0) & ~is_empty(text)).sum()):
        log.warning("%s drawn straight: %r is not a WKT LINESTRING", counted(unread, "step"), name)
    return shapes


def _step_lines(walk: Walk, shapes: Lines, xy: np.ndarray) -> Lines:
    """Join each step's tail to its head, by way of its geometry's inner points if it has any."""
    tails, heads = xy[walk.tail], xy[walk.head]
    fits, backwards = _orient(walk, shapes, tails, heads)
    sizes = np.where(fits, shapes.sizes, 2)
    lines = Lines.of_sizes(np.empty((sizes.sum(), 2)), sizes)
    lines.points[fits[lines.owners()]] = shapes.take(np.flatnonzero(fits), backwards[fits]).points
    lines.points[lines.ends] = np.stack([tails, heads], axis=1)
    return lines


def _orient(
    walk: Walk, shapes: Lines, tails: np.ndarray, heads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Tell which geometries join their step's ends, and which of them run against the walk.

    The ends decide, because an undirected file may list an edge against its own geometry.
    """
    fits = shapes.sizes > 0
    backwards = walk.steps[REVERSED].to_numpy().copy()
    if not fits.any():
        return fits, backwards
    first = shapes.points[shapes.offsets[:-1][fits]]
    last = shapes.points[shapes.offsets[1:][fits] - 1]
    forward_gap = np.hypot(*(first - tails[fits]).T) + np.hypot(*(last - heads[fits]).T)
    backward_gap = np.hypot(*(last - tails[fits]).T) + np.hypot(*(first - heads[fits]).T)
    is_loop = forward_gap == backward_gap
    backwards[fits] = np.where(is_loop, backwards[fits], backward_gap < forward_gap)

    width = np.ptp(np.concatenate([tails, heads]), axis=0).max()
    is_near = np.minimum(forward_gap, backward_gap) <= MOST_GAP * width
    finite = np.isfinite(shapes.points).all(axis=1)
    is_near &= np.logical_and.reduceat(finite, shapes.offsets[:-1][fits])
    if astray := int((~is_near).sum()):
        cause = "the geometry does not meet the vertices; is it in other coordinates?"
        log.warning("%s drawn straight: %s", counted(astray, "step"), cause)
    fits[np.flatnonzero(fits)] = is_near
    return fits, backwards


def lay_out(walk: Walk) -> np.ndarray:
    """Place each component by Kamada and Kawai's springs, and set the components in rows."""
    require_extra("plot", "drawing a graph without coordinates", "networkx", "scipy")
    import networkx as nx

    if len(walk.ids) > MOST_VERTICES:
        raise InputError(
            f"too large to draw without coordinates: the graph has {len(walk.ids):,} vertices, and "
            f"a layout takes {MOST_VERTICES}. Give --nodes FILE, with an id and lon, lat or x, y"
        )
    graph = nx.Graph(zip(walk.tail.tolist(), walk.head.tolist(), strict=True))
    components = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)
    radii = np.sqrt([len(members) for members in components])
    row_width = 1.2 * np.sqrt(((2 * radii + 1) ** 2).sum())

    xy = np.zeros((len(walk.ids), 2))
    left = top = bottom = 0.0
    for members, radius in zip(components, radii, strict=True):
        if left > row_width - radius:
            left, top = 0.0, bottom - 1
        centre = (left + radius, top - radius)
        placed = nx.kamada_kawai_layout(graph.subgraph(members), scale=radius, center=centre)
        xy[list(placed)] = list(placed.values())
        left, bottom = left + 2 * radius + 1, min(bottom, top - 2 * radius)
    return xy
