"""``--start-near``: the vertex that is closest to a point."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.strings import to_mask
from eulerstr_spark.readers.results.csv_text import as_text
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.frames import DEGREES, PLANE, off_the_globe
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.positions.node_lists import graphml_nodes
from eulerstr_spark.routes.positions.vertices import (
    Positions,
    from_geometry,
    from_nodes,
    geometry_column,
    numbered_ends,
)

EARTH_RADIUS = 6_371_009
FAR_METRES = 2000
_BY_ID = ". Give --start and an id instead"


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
    distances = _metres(xy, target) if frame.geographic else np.hypot(*(xy - target).T)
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
    if not source.crs and len(source.files) == 1:
        nodes = graphml_nodes(source.files[0], source.node_label)
        found = None if nodes is None else from_nodes(ids, nodes, str(source.files[0]))
    if found is None and (column := geometry_column(edges)):
        found = from_geometry(Lines.from_wkt(as_text(edges[column])), ends, source.crs)
    if found is None:
        raise InputError(
            f"{flag} needs the position of every vertex: from a map, from GraphML with x and "
            f"y, or from a geometry on the edges{advice}"
        )
    return found


def _metres(degrees: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Measure distances to the target along great circles, by the haversine formula."""
    (lon, lat), (to_lon, to_lat) = np.radians(degrees.T), np.radians(target.T)
    across = np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    haversine = np.minimum(np.sin((lat - to_lat) / 2) ** 2 + across, 1)
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
