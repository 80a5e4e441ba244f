"""Narrow the required edges by the options that choose them, and close those to be avoided."""

from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError, NothingToRouteError
from eulerstr_spark.core.options import flag
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.routes.maps.frames import Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.network import Network
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.positions import recordings
from eulerstr_spark.routes.positions.areas import as_shapes, read_area
from eulerstr_spark.routes.positions.edge_lines import Segments, edge_lines

SEGMENTS_AT_ONCE = 1 << 15


def select_edges(network: Network, options: RouteOptions) -> Network:
    """Make optional every edge that one of the rules does not ask for, and close the avoided.

    Raises InputError if a rule's file misses the map, or if nothing is left to cover.
    """
    source, table = network.source, network.table
    if not len(table):
        return network
    is_street = network.rules.is_street(table)
    if is_street is None:
        if network.rules.only_streets:
            log.info("--cover streets: no edge has OpenStreetMap's tags, so each is a street")
        is_street = np.ones(len(table), bool)
    network = _narrow(network, is_street, "--cover streets")
    if options.demand is not None:
        network = _narrow(network, network.demand > 0, "--demand")
    bounds = map_facts(source).bounds
    has_bounds = network.rules.only_streets and len(bounds) > 0
    if has_bounds or options.files:
        lines, frame = edge_lines(source, table, flag(next(iter(options.files), "cover")))
    if has_bounds:
        network = _narrow(network, _in_bounds(lines, bounds), "the file's own bounds")
    if options.within is not None:
        network = _narrow(network, _within(options.within, lines, frame), "--within")
    if options.done is not None:
        network = _narrow(network, ~_done(options.done, lines, frame, is_street), "--done")
    if options.avoid_area is not None:
        network = _avoid(network, _entering(options.avoid_area, lines, frame), "--avoid-area")
    if options.avoid is not None:
        network = _avoid(network, network.rules.is_avoided(table), "--avoid")
    return network


def _avoid(network: Network, is_avoided: np.ndarray, rule: str) -> Network:
    return _narrow(network.avoiding(is_avoided), ~is_avoided, rule)


def _narrow(network: Network, is_wanted: np.ndarray, rule: str) -> Network:
    required = network.streets.required
    if not (dropped := int((required & ~is_wanted).sum())):
        return network
    if dropped == required.sum():
        raise NothingToRouteError(
            f"nothing is left to cover: because of {rule}, no edge is required"
        )
    log.info("%s need not be covered, because of %s", counted(dropped, "edge"), rule)
    return network.requiring(is_wanted)


def _in_bounds(lines: Lines, bounds: np.ndarray) -> np.ndarray:
    """Mark the lines of which more than half lies in the boxes."""
    import shapely

    shapes, area = as_shapes(lines), shapely.union_all(shapely.box(*bounds.T))
    is_mostly = shapely.length(shapely.intersection(shapes, area)) > 0.501 * shapely.length(shapes)
    return is_mostly | shapely.covers(area, shapes)  # A line may have no length.


def _within(name: str, lines: Lines, frame: Frame) -> np.ndarray:
    area = read_area("--within", name, frame)
    import shapely

    shapely.prepare(area)
    is_inside = shapely.covers(area, as_shapes(lines))
    if not is_inside.any():
        cause = f"no edge lies wholly inside it. {_spans(area, lines)}"
        raise NothingToRouteError(f"--within: the polygon in {name} misses the map: {cause}")
    return is_inside


def _entering(name: str, lines: Lines, frame: Frame) -> np.ndarray:
    """Mark the lines that enter an area. One that lies off the map is taken for a mistake."""
    area = read_area("--avoid-area", name, frame, has_border=False)
    import shapely

    shapely.prepare(area)
    if not (enters := shapely.intersects(area, shapes := as_shapes(lines))).any():
        if not area.intersects(shapely.box(*shapely.total_bounds(shapes))):
            cause = f"misses the map. {_spans(area, lines)}"
            raise InputError(f"--avoid-area: the polygon in {name} {cause}")
        log.warning("--avoid-area: no edge enters the polygon in %s", name)
    return enters


def _spans(area: Any, lines: Lines) -> str:
    own, whole = (
        " to ".join(f"({x:.7g}, {y:.7g})" for x, y in (points.min(axis=0), points.max(axis=0)))
        for points in (np.reshape(area.bounds, (2, 2)), lines.points)
    )
    return f"It spans {own}, and the map {whole}"


def _done(name: str, lines: Lines, frame: Frame, is_street: np.ndarray) -> np.ndarray:
    """Mark the edges that the tracks have covered.

    A segment of a track covers the nearest segments of streets that run its way. Pavements do not
    compete, so a run along one covers its street.
    """
    from scipy.spatial import KDTree

    edges, tracks = recordings.read_recordings(name, lines, frame)
    edges = Segments(*(column[is_street[edges.line]] for column in edges))
    tree, is_covered, is_met = KDTree(edges.middle), np.zeros(len(edges.line), bool), False
    for first in range(0, len(tracks.line), SEGMENTS_AT_ONCE):
        batch = KDTree(tracks.middle[first : first + SEGMENTS_AT_ONCE])
        pairs = batch.sparse_distance_matrix(tree, recordings.REACH, output_type="ndarray")
        is_met |= len(pairs) > 0
        cosine = (tracks.heading[first + pairs["i"]] * edges.heading[pairs["j"]]).sum(axis=1)
        pairs = pairs[np.abs(cosine) >= recordings.LEAST_COSINE]
        nearest = np.full(SEGMENTS_AT_ONCE, np.inf)
        np.minimum.at(nearest, pairs["i"], pairs["v"])
        is_covered[pairs["j"][pairs["v"] <= nearest[pairs["i"]] + recordings.SLACK]] = True
    if not is_met:
        raise InputError(
            f"--done: the tracks in {name} miss the map: none comes within "
            f"{recordings.REACH:g} m of a street"
        )
    whole = np.bincount(edges.line, edges.length, len(is_street))
    covered = np.bincount(edges.line, edges.length * is_covered, len(is_street))
    if not (is_done := covered > recordings.LEAST_SHARE * whole).any():
        log.warning("--done: the tracks in %s cover no edge", name)
    return is_done
