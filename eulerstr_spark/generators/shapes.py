"""The shapes of the generated graphs.

Random values are functions of a key and a position. So each edge follows from its row number alone,
nothing has to be remembered, and any slice of a graph can be made apart from the others.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.jit import kernel, mix

Endpoints = tuple[np.ndarray, np.ndarray]

DEFAULT_EDGES_PER_VERTEX = 10
MAX_EDGES = 10**12
# Drawing vertex n * u**4 gives degrees a power law of exponent 7/3, as in many real networks.
POWER_LAW_SKEW = 4

PERMUTATION_ROUNDS = 4


@dataclass(frozen=True)
class GeneratedGraph:
    edges: int
    vertices: int
    endpoints: Callable[[np.ndarray], Endpoints]
    """It maps row numbers to the vertices, in ``range(vertices)``, that those rows join."""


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


def triangles(edges: int, share_a_vertex: bool = False) -> GeneratedGraph:
    """Make triangles that each hang on the one before, or all on vertex 0."""
    _require_edges(edges, 3, "a triangle")
    count = edges // 3

    def corner(triangle: np.ndarray, number: np.ndarray) -> np.ndarray:
        vertex = 2 * triangle + number
        return np.where(number == 0, 0, vertex) if share_a_vertex else vertex

    def endpoints(rows: np.ndarray) -> Endpoints:
        triangle, side = np.divmod(rows, 3)
        return corner(triangle, side), corner(triangle, (side + 1) % 3)

    return GeneratedGraph(3 * count, 2 * count + 1, endpoints)


def cycle(edges: int) -> GeneratedGraph:
    return GeneratedGraph(edges, edges, lambda rows: (rows, (rows + 1) % edges))


RANDOM_SHAPES: dict[str, Callable[[int, int, int], GeneratedGraph]] = {
    "random": closed_walk,
    "sorted": sorted_by_source,
    "hubs": partial(closed_walk, skew=POWER_LAW_SKEW),
    "uniform": uniform,
}


REGULAR_SHAPES: dict[str, Callable[[int], GeneratedGraph]] = {
    "torus": torus,
    "triangles": triangles,
    "windmill": partial(triangles, share_a_vertex=True),
    "cycle": cycle,
}


def build_graph(shape: str, edges: int, vertices: int | None, seed: int) -> GeneratedGraph:
    """Return the graph of a shape, or refuse a size that it cannot have."""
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


def derive_key(seed: int, purpose: str) -> int:
    """Return a non-negative int64, unrelated to that of any other seed or purpose."""
    return int.from_bytes(hashlib.sha256(f"{seed} {purpose}".encode()).digest()[:8]) >> 1


@kernel
def scrambled(values: np.ndarray, key: int) -> np.ndarray:
    """Spread ``values`` over all of int64. Distinct values stay distinct."""
    spread = np.empty(len(values), np.int64)
    for i in range(len(values)):
        spread[i] = mix(mix(values[i]) ^ np.uint64(key))
    return spread


def fractions(positions: np.ndarray, key: int) -> np.ndarray:
    """Return an independent draw from [0, 1) for each position."""
    return (scrambled(positions, key) & (2**53 - 1)) * 2.0**-53


@kernel
def permuted(values: np.ndarray, size: int, keys: np.ndarray) -> np.ndarray:
    """Map each ``values[i]`` by the permutation of ``range(size)`` that ``keys[i]`` selects.

    Invariant: each round is one to one on the smallest power of two that holds ``size``. So
    applying the rounds until the value is in range again is one to one on ``range(size)``.
    """
    bits = 1
    while (1 << bits) < size:
        bits += 1
    mask, half = np.uint64((1 << bits) - 1), np.uint64((bits + 1) // 2)
    images = np.empty(len(values), np.int64)
    for i in range(len(values)):
        value = np.uint64(values[i])
        while True:
            for round_number in range(PERMUTATION_ROUNDS):
                salt = mix(keys[i] ^ round_number)
                value = (value * (salt | np.uint64(1)) + (salt >> np.uint64(32))) & mask
                value ^= value >> half
            if value < np.uint64(size):
                break
        images[i] = value
    return images


def shuffled(values: np.ndarray, size: int, key: int) -> np.ndarray:
    """Return where one permutation of ``range(size)`` sends ``values``."""
    return permuted(values, size, np.full(len(values), key))
