"""Small random streets, and their shortest route by a search that owes nothing to the product."""

import heapq
import math
from itertools import product
from typing import NamedTuple

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq

DIRECTIONS = {
    "two-way": {},
    "directed": {"directed": True},
    "mixed": {"oneway": "oneway"},
    "windy": {"reverse_weight": "reverse_cost"},
    "mixed and windy": {"oneway": "oneway", "reverse_weight": "reverse_cost"},
}


class Street(NamedTuple):
    src: int
    dst: int
    cost: float
    reverse_cost: float | None
    oneway: int
    required: bool


def random_streets(random, vertices, edges, costs=(0.0, 1.0, 1.0, 2.0, 3.5, 7.0)):
    """With loops, parallel streets and closed ways. The first is required."""
    return [
        Street(
            random.randrange(vertices),
            random.randrange(vertices),
            random.choice(costs),
            random.choice([*costs, *costs, -1.0, None]),
            random.choice([0, 0, 0, 0, 1, 1, -1]),
            number == 0 or random.random() < 0.4,
        )
        for number in range(edges)
    ]


def write_streets(path, streets):
    types = [pa.int64(), pa.int64(), pa.float64(), pa.float64(), pa.int8(), pa.bool_()]
    schema = pa.schema(zip(Street._fields, types, strict=True))
    pq.write_table(pa.Table.from_pylist([street._asdict() for street in streets], schema), path)
    return path


def legal_steps(streets, options):
    """Each as (from, to, cost, edge index, reversed)."""
    for index, street in enumerate(streets):
        sign = street.oneway if options.get("oneway") else int(options.get("directed", False))
        back = street.reverse_cost if options.get("reverse_weight") else street.cost
        if sign >= 0:
            yield street.src, street.dst, street.cost, index, False
        if sign <= 0 and back is not None and back >= 0:
            yield street.dst, street.src, back, index, True


def shortest_total(streets, options):
    """Over a route for each component with required streets. Infinite if there is none."""
    steps = list(legal_steps(streets, options))
    graph = nx.Graph(step[:2] for step in steps)
    graph.add_nodes_from(vertex for street in streets for vertex in street[:2])
    required = {i for i, one in enumerate(streets) if one.required or not options.get("required")}
    start, end, total = options.get("start"), options.get("end"), 0
    for part in nx.connected_components(graph):
        wanted = frozenset(index for index in required if streets[index].src in part)
        pinned = {start, end} - {None}
        if pinned & part and not (wanted and pinned <= part):
            return math.inf
        starts = [start] if start in part else part
        if end in part or options.get("open"):
            total += _shortest_walk(steps, wanted, starts, [end] if end in part else part)
        else:
            total += min(_shortest_walk(steps, wanted, [home], [home]) for home in starts)
    return total


def _shortest_walk(steps, wanted, starts, ends):
    """Dijkstra's search, where a state is a vertex and the streets that are still to cover."""
    heap, settled = [(0, vertex, tuple(sorted(wanted))) for vertex in sorted(starts)], set()
    while heap:
        cost, vertex, left = heapq.heappop(heap)
        if not left and vertex in ends:
            return cost
        if (vertex, left) not in settled:
            settled.add((vertex, left))
            for src, dst, price, index, _ in steps:
                if src == vertex:
                    rest = tuple(other for other in left if other != index)
                    heapq.heappush(heap, (cost + price, dst, rest))
    return math.inf


def shortest_outings(streets, options, is_banned=lambda arcs: False):
    """Return the least total of outings from the start, and the least limit that has any.

    ``is_banned`` is asked about a step and the ``memory`` before it, as (edge, is reversed).
    """
    wanted = [i for i, one in enumerate(streets) if one.required or not options.get("required")]
    rounds = walks_by_cover(streets, options, [options["start"]], [options["start"]], is_banned)
    least = max(
        min((cost for cover, cost in rounds.items() if edge in cover), default=math.inf)
        for edge in wanted
    )
    totals = {frozenset(): 0}
    for cover, cost in rounds.items():
        if cost <= options["max_length"]:
            for done, total in list(totals.items()):
                totals[done | cover] = min(totals.get(done | cover, math.inf), total + cost)
    return totals.get(frozenset(wanted), math.inf), least


def walks_by_cover(streets, options, starts, ends, is_banned):
    """Map each set of required streets to the shortest legal walk that covers just those."""
    steps, memory = list(legal_steps(streets, options)), options.get("memory", 0)
    heap, settled, found = [(0, vertex, (), ()) for vertex in sorted(starts)], set(), {}
    while heap:
        cost, *state = heapq.heappop(heap)
        if tuple(state) in settled:
            continue
        settled.add(tuple(state))
        vertex, cover, before = state
        if vertex in ends:
            found.setdefault(frozenset(cover), cost)
        for src, dst, price, index, is_reversed in steps:
            arcs = (*before, (index, is_reversed))
            if src == vertex and not is_banned(arcs):
                counts = streets[index].required or not options.get("required")
                more = tuple(sorted({*cover, index})) if counts else cover
                heapq.heappush(heap, (cost + price, dst, more, arcs[max(0, len(arcs) - memory) :]))
    return found


def best_plan(streets, options, is_banned=lambda arcs: False):
    """Return the least longest route or, without vehicles, total. The demand is the cost."""
    wanted = [i for i, one in enumerate(streets) if one.cost > 0 or "capacity" not in options]
    rounds = walks_by_cover(streets, options, *[[options["start"]]] * 2, is_banned)

    def length(share):
        fits = sum(streets[edge].cost for edge in share) <= options.get("capacity", math.inf)
        costs = [cost for cover, cost in rounds.items() if fits and cover >= share]
        return min(costs, default=math.inf)

    best, vehicles = math.inf, options.get("vehicles")
    for owners in product(*(range(min(at + 1, vehicles or at + 1)) for at in range(len(wanted)))):
        pairs = list(zip(wanted, owners, strict=True))
        shares = [{edge for edge, own in pairs if own == owner} for owner in set(owners)]
        best = min(best, (max if vehicles else sum)(map(length, shares)))
    return best
