"""Positions for a small graph that has none."""

import numpy as np

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.routes.plot.walk import Walk

MOST_VERTICES = 500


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
