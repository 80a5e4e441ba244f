"""What the input demands of a route: the edges to cover, their weights and their directions.

Like ``--mode postman`` itself, this holds the graph: about 40 bytes for each edge, and about 150
with ``--largest-component``. A rule that chooses edges has it hold their columns too.
"""

from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError, VerificationError, require_extra
from eulerstr_spark.core.options import flag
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

    def __init__(self, reader: DigestReader, rules: RuleColumns, claim: RouteOptions) -> None:
        self.rules, self._source, weight_column = rules, reader.source, _weight_column(reader)
        digests, ends = [np.zeros(0, np.uint64)], [np.zeros((2, 0), np.uint64)]
        weights, signs = [np.zeros((2, 0))], [np.zeros(0, np.int8)]
        columns = weight_column, rules.reverse_weight or weight_column
        for edges in reader.edges():
            digests.append(edges.digests)
            ends.append(np.stack([edges.src, edges.dst]))
            weights.append(np.stack([_weights(edges.rows, column) for column in columns]))
            signs.append(rules.signs(edges.rows))
        self.digests, self.ends = np.hstack(digests), np.hstack(ends)
        self.weights, sign = np.hstack(weights), np.hstack(signs)
        self.allowed = np.stack([sign >= 0, sign <= 0])
        if rules.reverse_weight is not None:
            self.allowed &= self.weights >= 0
        self.required, self.avoided = np.ones(len(sign), bool), np.zeros(len(sign), bool)
        has_rules = rules.required or rules.avoid or rules.demand or rules.only_streets
        if len(sign) and (has_rules or claim.files):
            self._apply_rules(claim)

    @cached_property
    def table(self) -> pa.Table:
        return pa.Table.from_batches(list(self._source.batches()), self._source.schema)

    @cached_property
    def demand(self) -> np.ndarray:
        return self.rules.demands(self._source, self.table)

    def _apply_rules(self, claim: RouteOptions) -> None:
        """Settle which edges are required, and which are never to be used."""
        rules, table, bounds = self.rules, self.table, map_facts(self._source).bounds
        is_street = rules.is_street(table)
        is_street = np.ones(len(table), bool) if is_street is None else is_street
        self.required, self.avoided = rules.is_required(table) & is_street, rules.is_avoided(table)
        if claim.demand is not None:
            self.required &= self.demand > 0
        has_bounds = rules.only_streets and len(bounds) > 0
        if has_bounds or claim.files:
            lines, frame = edge_lines(self._source, table, flag(next(iter(claim.files), "cover")))
        if has_bounds:
            self.required &= _share_outside(lines, bounds) < 0.499
        if claim.within is not None:
            is_inside = _related(read_area("--within", claim.within, frame), "contains", lines)
            if not is_inside.any():
                raise InputError(f"--within: the polygon in {claim.within} misses the map")
            self.required &= is_inside
        if claim.done is not None:
            edges, tracks = recordings.read_recordings(claim.done, lines, frame)
            is_done = _mark_recorded(edges, tracks, np.flatnonzero(is_street[edges.line]))
            surplus = edges.length * (is_done - recordings.LEAST_SHARE)
            self.required &= np.bincount(edges.line, surplus, len(table)) <= 0
        if claim.avoid_area is not None:
            area = read_area("--avoid-area", claim.avoid_area, frame, has_border=False)
            self.avoided |= _related(area, "intersects", lines)
        self.required &= ~self.avoided
        self.allowed &= ~self.avoided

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


def _share_outside(lines: Lines, boxes: np.ndarray) -> np.ndarray:
    import shapely

    outside = shapes = as_shapes(lines)
    firsts, is_away = shapely.points(lines.points[lines.ends[:, 0]]), np.ones(len(shapes))
    for box in shapely.box(*boxes.T):
        outside = shapely.difference(outside, box)
        is_away *= shapely.disjoint(firsts, box)
    length = shapely.length(shapes)
    return np.divide(shapely.length(outside), length, out=is_away, where=length > 0)


def _related(area: object, how: Literal["contains", "intersects"], lines: Lines) -> np.ndarray:
    import shapely

    found = shapely.STRtree(as_shapes(lines)).query(area, how)
    return np.bincount(found, minlength=len(lines.sizes)) > 0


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
