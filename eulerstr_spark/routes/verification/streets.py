"""What the input demands of a route: the edges to cover, their weights and their directions.

Like ``--mode postman`` itself, this holds the graph: about 40 bytes for each edge, and about 150
with ``--largest-component``.
"""

from functools import cached_property

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError, VerificationError, require_extra
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.positions import recordings
from eulerstr_spark.routes.positions.areas import as_shapes, read_area
from eulerstr_spark.routes.positions.edge_lines import Segments, edge_lines
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.verification.reader import DigestReader

SEGMENTS_AT_ONCE = 20_000


class Streets:
    """The input's edges, as arrays.

    ``ends``, ``weights`` and ``allowed`` have row 0 for the listed direction, and 1 for the other.
    """

    def __init__(self, reader: DigestReader, rules: RuleColumns) -> None:
        self.rules, weight_column = rules, _weight_column(reader)
        digests, ends = [np.zeros(0, np.uint64)], [np.zeros((2, 0), np.uint64)]
        weights, signs, required = [np.zeros((2, 0))], [np.zeros(0, np.int8)], [np.zeros(0, bool)]
        columns = weight_column, rules.reverse_weight or weight_column
        for edges in reader.edges():
            digests.append(edges.digests)
            ends.append(np.stack([edges.src, edges.dst]))
            weights.append(np.stack([_weights(edges.rows, column) for column in columns]))
            signs.append(rules.signs(edges.rows))
            required.append(rules.is_required(edges.rows))
        self.digests, self.ends = np.hstack(digests), np.hstack(ends)
        self.weights, self.required = np.hstack(weights), np.hstack(required)
        sign = np.hstack(signs)
        self.allowed = np.stack([sign >= 0, sign <= 0])
        if rules.reverse_weight is not None:
            self.allowed &= self.weights >= 0

    @cached_property
    def strong(self) -> np.ndarray:
        """Number the strong component of both ends of each edge."""
        return self._components("strong")

    @cached_property
    def weak(self) -> np.ndarray:
        return self._components("weak")

    def strong_component_of_edges(self) -> np.ndarray:
        """Return, for each edge, its strong component, or -1 if it has no way back."""
        has_way_back = (self.strong[0] == self.strong[1]) & self.allowed.any(axis=0)
        return np.where(has_way_back, self.strong[0], -1)

    def _components(self, connection: str) -> np.ndarray:
        require_extra("postman", "verifying this route", "scipy")
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        vertices, numbers = np.unique(self.ends, return_inverse=True)
        ends = numbers.reshape(2, -1)
        arcs = ends[self.allowed], ends[::-1][self.allowed]
        graph = coo_array((np.ones(len(arcs[0]), bool), arcs), shape=(len(vertices),) * 2)
        return connected_components(graph, connection=connection)[1][ends]


def _weight_column(reader: DigestReader) -> int | None:
    """Return the position in the input of the column that the report's totals refer to."""
    if reader.result.report is None:
        return reader.source.weight_column
    name = reader.result.report.get("weight_column")
    if name is None:
        return None
    if name not in reader.attribute_names:
        raise VerificationError(f"the report's weight column {name!r} is not in the input")
    return 2 + reader.attribute_names.index(name)


def _weights(rows: pa.RecordBatch, column: int | None) -> np.ndarray:
    if column is None:
        return np.ones(len(rows))
    try:
        return rows.column(column).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException as error:
        name = rows.schema.names[column]
        raise VerificationError(f"the report's weight column {name!r} is not numeric") from error


def mark_asked_for(
    source: EdgeSource, rules: RuleColumns, claim: RouteOptions
) -> np.ndarray | bool:
    """Mark the edges that ``--cover streets``, ``--within`` and ``--done`` leave required."""
    has_files = claim.within is not None or claim.done is not None
    if not rules.only_streets and not has_files:
        return True
    table = pa.Table.from_batches(list(source.batches()), source.schema)
    if not len(table):
        return True
    is_street = rules.is_street(table)
    is_street = np.ones(len(table), bool) if is_street is None else is_street
    is_asked, bounds = is_street.copy(), map_facts(source).bounds
    has_bounds = rules.only_streets and len(bounds) > 0
    if not has_files and not has_bounds:
        return is_asked
    lines, frame = edge_lines(source, table, "--done" if claim.within is None else "--within")
    if has_bounds:
        is_asked &= _share_outside(lines, bounds) < 0.499
    if claim.within is not None:
        is_inside = _inside(lines, read_area(claim.within, frame))
        if not is_inside.any():
            raise InputError(f"--within: the polygon in {claim.within} misses the map")
        is_asked &= is_inside
    if claim.done is not None:
        edges, tracks = recordings.read_recordings(claim.done, lines, frame)
        is_done = _mark_recorded(edges, tracks, np.flatnonzero(is_street[edges.line]))
        surplus = edges.length * (is_done - recordings.LEAST_SHARE)
        is_asked &= np.bincount(edges.line, surplus, len(table)) <= 0
    return is_asked


def _share_outside(lines: Lines, boxes: np.ndarray) -> np.ndarray:
    import shapely

    outside = shapes = as_shapes(lines)
    firsts, is_away = shapely.points(lines.points[lines.ends[:, 0]]), np.ones(len(shapes))
    for box in shapely.box(*boxes.T):
        outside = shapely.difference(outside, box)
        is_away *= shapely.disjoint(firsts, box)
    length = shapely.length(shapes)
    return np.divide(shapely.length(outside), length, out=is_away, where=length > 0)


def _inside(lines: Lines, area: object) -> np.ndarray:
    import shapely

    inside = shapely.STRtree(as_shapes(lines)).query(area, "contains")
    return np.bincount(inside, minlength=len(lines.sizes)) > 0


def _mark_recorded(edges: Segments, tracks: Segments, candidates: np.ndarray) -> np.ndarray:
    """Mark the segments of edges that are parallel to one of a track, and about the nearest."""
    import shapely

    index = shapely.STRtree(shapely.points(edges.middle[candidates]))
    is_done = np.zeros(len(edges.line), bool)
    for first in range(0, len(tracks.line), SEGMENTS_AT_ONCE):
        x, y = tracks.middle[first : first + SEGMENTS_AT_ONCE].T
        reach = recordings.REACH
        track, found = index.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        track, edge = track + first, candidates[found]
        distance = np.linalg.norm(tracks.middle[track] - edges.middle[edge], axis=1)
        cosine = np.einsum("ij,ij->i", tracks.heading[track], edges.heading[edge])
        fits = np.flatnonzero((distance <= reach) & (np.abs(cosine) >= recordings.LEAST_COSINE))
        fits = fits[np.lexsort((distance[fits], track[fits]))]
        best = fits[np.searchsorted(track[fits], track[fits])]
        is_done[edge[fits[distance[fits] <= distance[best] + recordings.SLACK]]] = True
    return is_done
