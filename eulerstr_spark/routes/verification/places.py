"""Work out which edges ``--cover streets``, ``--within`` and ``--done`` leave required."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.positions import recordings
from eulerstr_spark.routes.positions.areas import as_shapes, read_area
from eulerstr_spark.routes.positions.edge_lines import Segments, edge_lines
from eulerstr_spark.routes.rule_columns import RuleColumns

SEGMENTS_AT_ONCE = 20_000


def asked_for(source: EdgeSource, rules: RuleColumns, claim: RouteOptions) -> np.ndarray | bool:
    """Mark the edges that none of the three rules makes optional."""
    has_files = claim.within is not None or claim.done is not None
    if not rules.only_streets and not has_files:
        return True
    table = pa.Table.from_batches(list(source.batches()), source.schema)
    if not len(table):
        return True
    is_street = rules.is_street(table)
    is_street = np.ones(len(table), bool) if is_street is None else is_street
    is_asked, has_bounds = (
        is_street.copy(),
        rules.only_streets and len(map_facts(source).bounds) > 0,
    )
    if not has_files and not has_bounds:
        return is_asked
    lines, frame = edge_lines(source, table, "--done" if claim.within is None else "--within")
    if has_bounds:
        is_asked &= _share_outside(lines, map_facts(source).bounds) < 0.499
    if claim.within is not None:
        is_inside = _inside(lines, read_area(claim.within, frame))
        if not is_inside.any():
            raise InputError(f"--within: the polygon in {claim.within} misses the map")
        is_asked &= is_inside
    if claim.done is not None:
        edges, tracks = recordings.read_recordings(claim.done, lines, frame)
        is_run = _run_along(edges, tracks, np.flatnonzero(is_street[edges.line]))
        surplus = edges.length * (is_run - recordings.LEAST_SHARE)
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


def _run_along(edges: Segments, tracks: Segments, candidates: np.ndarray) -> np.ndarray:
    """Mark the segments of edges that are parallel to one of a track, and about the nearest."""
    import shapely

    index = shapely.STRtree(shapely.points(edges.middle[candidates]))
    is_run = np.zeros(len(edges.line), bool)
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
        is_run[edge[fits[distance[fits] <= distance[best] + recordings.SLACK]]] = True
    return is_run
