"""Let a pavement stand for the street beside it, where that street is closed to the traveller.

OpenStreetMap does not say which street a pavement belongs to. So each short segment of a path is
given to the nearest street that runs beside it, be that open or closed.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import is_empty, text_scalar, to_arrow, to_mask
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.names import listed
from eulerstr_spark.readers.text.rows import Notes, Rows
from eulerstr_spark.routes.maps.edge_rows import Edges
from eulerstr_spark.routes.maps.frames import PLANE, Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.osm_network import PATH, PAVEMENT, ROAD, STREET, OsmFeatures

REACH, SEGMENT = 30.0, 5.0  # in metres
LEAST_COSINE = 0.87  # of the angle between a path and its street
# A pavement may go on round the corner, so this many metres beside the street are enough.
LEAST_STRETCH = 30.0


def streets_stood_for(
    batches: list[OsmFeatures], edges: Edges, frame: Frame, notes: Notes
) -> pa.Array | None:
    """Return the name of the closed street that each edge stands for, or None if none does.

    The name is null for any other edge, and empty if the street has none.
    """
    closed = Lines.concatenate([batch.closed for batch in batches])
    if not len(closed.sizes) or frame == PLANE:
        return None
    names = pa.concat_arrays([batch.closed_names for batch in batches])
    role = np.concatenate([batch.roles for batch in batches])[edges.rows]
    lines = Lines.concatenate([closed, edges.lines])
    degrees = frame.in_degrees(lines.points)
    lines = lines._replace(points=Frame.flattening(degrees)(degrees))
    edge, street, metres = _stretches(lines, len(names), role)

    beside = np.bincount(edge, metres, len(role))
    stands_in = 2 * beside > lines.totals(lines.spans())[len(names) :]
    stands_in |= (role == PAVEMENT) & (beside >= LEAST_STRETCH)
    pairs, pair = np.unique(np.column_stack([edge, street]), axis=0, return_inverse=True)
    longest_last = np.argsort(np.bincount(pair.ravel(), metres), kind="stable")
    of_edge = np.zeros(len(role), np.int64)
    of_edge[pairs[longest_last, 0]] = pairs[longest_last, 1]

    found = set(names.take(to_arrow(street[stands_in[edge]])).to_pylist())
    if lost := sorted(set(names.to_pylist()) - found - {""}):
        count = counted(len(lost), "closed street")
        notes.add("closed streets", f"Found no pavement beside {count}: {listed(lost)}.")
    if not stands_in.any():
        return None
    count = counted(int(stands_in.sum()), "pavement")
    notes.add("sidepaths", f"Took {count} in place of closed streets.")
    return pc.if_else(to_arrow(stands_in), names.take(to_arrow(of_edge)), text_scalar(None))


def _stretches(lines: Lines, closed: int, role: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the edge, the street and the length of each segment of a path beside a closed street.

    ``lines`` are so many ``closed`` streets, and then the edges.
    """
    import shapely

    shapes = shapely.linestrings(lines.points, indices=lines.owners())
    paths = np.flatnonzero(np.isin(role, (PATH, PAVEMENT)))
    near, _ = shapely.STRtree(shapes[:closed]).query(shapes[closed + paths], "dwithin", REACH)
    paths = paths[np.unique(near)]
    cut = shapely.segmentize(shapes[closed + paths], SEGMENT)
    parts = Lines.of_sizes(shapely.get_coordinates(cut), shapely.get_num_coordinates(cut))
    path = parts.points[parts.segments()[:, None] + np.arange(2)]
    is_street = np.append(np.ones(closed, bool), role == ROAD)
    firsts = lines.segments()[is_street[lines.owners()[lines.segments()]]]
    road = lines.points[firsts[:, None] + np.arange(2)]

    middle, tree = path.mean(axis=1), shapely.STRtree(shapely.linestrings(road))
    one, other = tree.query(shapely.points(middle), "dwithin", REACH)
    # As complex numbers, the quotient by a road's segment says how far along it and how far aside.
    origin, along = road[other, 0] @ (1, 1j), np.diff(road[other], axis=1)[:, 0] @ (1, 1j)
    with np.errstate(all="ignore"):  # Two nodes may share a position.
        place = (middle[one] @ (1, 1j) - origin) / along
        turn = np.diff(path[one], axis=1)[:, 0] @ (1, 1j) / along
        fits = (abs(turn.real) > LEAST_COSINE * abs(turn)) & (place.real >= 0) & (place.real <= 1)
        order = np.flatnonzero(fits)[np.argsort(abs(place.imag * along)[fits], kind="stable")]
    segment, nearest = np.unique(one[order], return_index=True)
    street = lines.owners()[firsts[other[order[nearest]]]]
    segment, street = segment[street < closed], street[street < closed]
    return paths[parts.owners()[parts.segments()[segment]]], street, parts.spans()[segment]


def with_streets(rows: Rows, stood_for: pa.Array) -> Rows:
    """Make a street of each edge that stands for one, and name it so unless it has a name."""
    columns, stands_in = dict(rows.columns), to_mask(stood_for.is_valid())
    if STREET in columns and pa.types.is_boolean(columns[STREET].type):
        columns[STREET] = to_arrow(to_mask(columns[STREET]) | stands_in)
    for name, values in rows.columns.items():
        if name.lower() == "name" and values.type == pa.string():
            is_named = is_empty(as_text(values)) & ~is_empty(as_text(stood_for))
            columns[name] = pc.if_else(to_arrow(is_named), stood_for, values)
    return replace(rows, columns=columns)
