"""Seeded street networks, as tables with the columns that the route options name."""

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
