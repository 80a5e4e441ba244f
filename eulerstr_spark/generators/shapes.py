"""The shapes. Each computes an edge from its row number alone, so any slice can be made apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.generators.randomness import (
    derive_key,
    fractions,
    permuted,
    scrambled,
    shuffled,
)

Endpoints = tuple[np.ndarray, np.ndarray]

DEFAULT_EDGES_PER_VERTEX = 10
MAX_EDGES = 10**12
# Drawing vertex n * u**4 gives degrees a power law of exponent 7/3, as in many real networks.
HUB_SKEW = 4


@dataclass(frozen=True)
class GeneratedGraph:
    edges: int
    vertices: int
    endpoints: Callable[[np.ndarray], Endpoints]
    """From row numbers to the vertices, in ``range(vertices)``, that those rows join."""


def closed_walk(edges: int, vertices: int, seed: int, skew: int = 1) -> GeneratedGraph:
    """Make a closed walk that visits every vertex and then goes on at random, in shuffled rows."""

    def vertex_at(steps: np.ndarray) -> np.ndarray:
        draws = fractions(steps, derive_key(seed, "walk"))
        visited = (vertices * draws**skew).astype(np.int64)
        opening = np.flatnonzero(steps < vertices)
        visited[opening] = shuffled(steps[opening], vertices, derive_key(seed, "opening"))
        return visited

    def endpoints(rows: np.ndarray) -> Endpoints:
        steps = shuffled(rows, edges, derive_key(seed, "rows"))
        return vertex_at(steps), vertex_at((steps + 1) % edges)

    return GeneratedGraph(edges, vertices, endpoints)


def sorted_by_source(edges: int, vertices: int, seed: int) -> GeneratedGraph:
    """Make a balanced graph, in which the k-th edges of all vertices form a permutation.

    The first permutation is one cycle, which connects the graph. Edges that are left over form
    a last permutation of the lowest vertices.
    """
    degree, left_over = divmod(edges, vertices)

    def endpoints(rows: np.ndarray) -> Endpoints:
        is_low = rows < left_over * (degree + 1)
        src, k = np.divmod(np.where(is_low, rows, rows - left_over), degree + is_low)
        keys = scrambled(k, derive_key(seed, "permutations"))
        dst = np.where(k == 0, (src + 1) % vertices, permuted(src, vertices, keys))
        last = k == degree
        dst[last] = permuted(src[last], left_over, keys[last])
        return src, dst

    return GeneratedGraph(edges, vertices, endpoints)


def uniform(edges: int, vertices: int, seed: int) -> GeneratedGraph:
    """Make independent random edges. About half the vertices are odd, and some may be unused."""

    def draw(rows: np.ndarray, end: str) -> np.ndarray:
        return (vertices * fractions(rows, derive_key(seed, end))).astype(np.int64)

    return GeneratedGraph(edges, vertices, lambda rows: (draw(rows, "src"), draw(rows, "dst")))


def torus(edges: int) -> GeneratedGraph:
    """Make a nearly square grid that wraps round, with edges to the right and downwards."""
    _require_edges(edges, 2, "a torus")
    height = math.isqrt(edges // 2)
    width = edges // 2 // height
    vertices = height * width

    def endpoints(rows: np.ndarray) -> Endpoints:
        src, goes_down = np.divmod(rows, 2)
        right = src - src % width + (src + 1) % width
        return src, np.where(goes_down, (src + width) % vertices, right)

    return GeneratedGraph(2 * vertices, vertices, endpoints)


def triangles(edges: int, share_a_hub: bool = False) -> GeneratedGraph:
    """Make triangles that each hang on the one before, or all on vertex 0."""
    _require_edges(edges, 3, "a triangle")
    count = edges // 3

    def corner(triangle: np.ndarray, number: np.ndarray) -> np.ndarray:
        vertex = 2 * triangle + number
        return np.where(number == 0, 0, vertex) if share_a_hub else vertex

    def endpoints(rows: np.ndarray) -> Endpoints:
        triangle, side = np.divmod(rows, 3)
        return corner(triangle, side), corner(triangle, (side + 1) % 3)

    return GeneratedGraph(3 * count, 2 * count + 1, endpoints)


def cycle(edges: int) -> GeneratedGraph:
    return GeneratedGraph(edges, edges, lambda rows: (rows, (rows + 1) % edges))


RANDOM_SHAPES: dict[str, Callable[[int, int, int], GeneratedGraph]] = {
    "random": closed_walk,
    "sorted": sorted_by_source,
    "hubs": partial(closed_walk, skew=HUB_SKEW),
    "uniform": uniform,
}
REGULAR_SHAPES: dict[str, Callable[[int], GeneratedGraph]] = {
    "torus": torus,
    "triangles": triangles,
    "windmill": partial(triangles, share_a_hub=True),
    "cycle": cycle,
}


def build(shape: str, edges: int, vertices: int | None, seed: int) -> GeneratedGraph:
    _require_count("--edges", edges)
    if shape in REGULAR_SHAPES:
        if vertices is not None:
            raise InputError(f"the vertices of {shape!r} follow from --edges: drop --vertices")
        return REGULAR_SHAPES[shape](edges)
    if vertices is None:
        vertices = max(1, edges // DEFAULT_EDGES_PER_VERTEX)
    _require_count("--vertices", vertices)
    if shape != "uniform":
        _require_edges(edges, vertices, f"a circuit through {vertices:,} vertices")
    return RANDOM_SHAPES[shape](edges, vertices, seed)


def _require_count(option: str, value: int) -> None:
    if not isinstance(value, int) or not 1 <= value <= MAX_EDGES:
        raise InputError(f"{option} must be a whole number from 1 to 10**12, not {value!r}")


def _require_edges(edges: int, least: int, what: str) -> None:
    if edges < least:
        raise InputError(f"--edges is {edges:,}, and {what} needs at least {least:,}")
