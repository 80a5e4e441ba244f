"""Seeded street networks, as tables with the columns that the route options name."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree

from benchmarks.postman import street_grid


def mixed_town(side: int, oneway_share: float = 1 / 3, seed: int = 0) -> pa.Table:
    """A street grid where each one-way street points either way. A few have no way back."""
    grid, random = street_grid(side, seed=seed), np.random.default_rng(seed + 1)
    oneway = (random.random(grid.edges) < oneway_share) * random.choice([-1, 1], grid.edges)
    return pa.table({"src": grid.tail, "dst": grid.head, "cost": grid.weight, "oneway": oneway})


def scattered_town(
    vertices: int, neighbours: int, oneway_share: float, required_share: float, seed: int = 0
) -> pa.Table:
    """Random points, each joined to its nearest. Each way costs its length, give or take."""
    random = np.random.default_rng(seed)
    points = random.random((vertices, 2)) * 1000
    nearest = KDTree(points).query(points, neighbours + 1)[1][:, 1:]
    pairs = np.column_stack([np.repeat(np.arange(vertices), neighbours), nearest.ravel()])
    src, dst = np.unique(np.sort(pairs), axis=0).T
    length = np.hypot(*(points[src] - points[dst]).T)
    cost, reverse_cost = np.ceil(length + random.integers(-10, 11, (2, len(src)))).clip(1)
    return pa.table(
        {
            "src": src,
            "dst": dst,
            "cost": cost,
            "reverse_cost": reverse_cost,
            "oneway": (random.random(len(src)) < oneway_share) * random.choice([-1, 1], len(src)),
            "required": random.random(len(src)) < required_share,
        }
    )


def ladder(rungs: int) -> pa.Table:
    """Nearly every vertex is odd, and a great many matchings tie."""
    corner = np.arange(2 * rungs).reshape(rungs, 2)
    src, dst = np.append(corner[:, 0], corner[:-1]), np.append(corner[:, 1], corner[1:])
    return pa.table({"src": src, "dst": dst})


def restricted_town(side: int, oneway_share: float, seed: int = 0) -> str:
    """Return a street grid as OpenStreetMap's XML, with a turn restriction at every tenth junction.

    A third of them allow only one turn. A fifth go by way of a street, and not of a node.
    """
    grid, random = street_grid(side, seed=seed), np.random.default_rng(seed + 1)
    places = np.column_stack(np.divmod(np.arange(side * side), side))
    lat, lon = ((places + random.uniform(-0.25, 0.25, places.shape)) * (0.001, 0.0016) + (50, 8)).T
    lines = [f'<node id="{v + 1}" lat="{lat[v]:.7f}" lon="{lon[v]:.7f}"/>' for v in range(side**2)]
    leaving, entering = defaultdict(list), defaultdict(list)
    for way, ends in enumerate(zip(grid.tail + 1, grid.head + 1, strict=True), 1):
        (tail, head), oneway = random.permutation(ends), int(random.random() < oneway_share)
        tags = f'<tag k="highway" v="residential"/><tag k="oneway" v="{oneway}"/>'
        lines.append(f'<way id="{way}"><nd ref="{tail}"/><nd ref="{head}"/>{tags}</way>')
        for one, other in [(tail, head), (head, tail)][: 2 - oneway]:
            leaving[one].append((way, other))
            entering[other].append((way, one))
    junctions = [node for node in sorted(entering) if len(leaving[node]) > 1]
    for number, node in enumerate(junctions[::10], 1):
        ways, here = [random.choice(entering[node])[0]], node
        for _ in range(1 + (random.random() < 0.2)):
            if onward := [step for step in leaving[here] if step[0] != ways[-1]]:
                way, here = random.choice(onward)
                ways.append(way)
        via = ("way", ways[1]) if len(ways) > 2 else ("node", node)
        members = ("way", ways[0], "from"), (*via, "via"), ("way", ways[-1], "to")
        value = "only_straight_on" if random.random() < 1 / 3 else "no_left_turn"
        lines.append(
            f'<relation id="{number}">'
            + "".join('<member type="{}" ref="{}" role="{}"/>'.format(*one) for one in members)
            + f'<tag k="type" v="restriction"/><tag k="restriction" v="{value}"/></relation>'
        )
    return '<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"
