"""The whole input in the driver's memory, with what each direction of each edge costs.

Start with ``read_network``. Then ``advice`` warns of rules that may not mean what was meant,
``selection`` narrows the required edges, and ``coverage`` makes a solver's problem of them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.diagnosis import EXAMPLES, listing, shown
from eulerstr_spark.core.errors import InputError, NothingToRouteError
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.progress import meter
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds
from eulerstr_spark.readers.schema.names import find_column
from eulerstr_spark.readers.schema.road_rules import distinct_words
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.positions.edge_lines import end_bearings
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.routes.solvers.problem import CLOSED, OPTIONAL, REQUIRED, Problem
from eulerstr_spark.routes.walks.moves import Moves, restrict_moves
from eulerstr_spark.routes.walks.turns import NO_STREET, Halves

# These are peaks on street grids, rounded up, and include the solver's own process. Integer
# programming can take half as much again.
UNDIRECTED_BYTES_PER_EDGE = 1600
DIRECTED_BYTES_PER_EDGE = 600
MEMORY_REMEDY = (
    "cut the graph into districts, or use --mode trails, which repeats nothing and streams"
)
MAX_WEIGHT = 1e280  # so that no total overflows a double


@dataclass(frozen=True)
class Network:
    """The input's rows, their rules, and the graph that they make."""

    source: EdgeSource
    rules: RuleColumns
    table: pa.Table
    streets: Problem
    """An edge for each row of the table."""
    weight: np.ndarray
    """Of each edge, as listed; 0 where that way is closed by its weight."""
    demand: np.ndarray
    ids: VertexIds
    avoided: np.ndarray
    """A mask of the edges that would be required, if they were not to be avoided."""

    def requiring(self, is_wanted: np.ndarray) -> Network:
        """Return the network in which only the wanted ones of the required edges stay so."""
        role = np.where(is_wanted, self.streets.role, np.int8(OPTIONAL))
        return replace(self, streets=replace(self.streets, role=role))

    def avoiding(self, is_avoided: np.ndarray) -> Network:
        """Return the network in which these edges are closed both ways."""
        streets = replace(self.streets, cost=np.where(is_avoided, CLOSED, self.streets.cost))
        return replace(self, streets=streets, avoided=self.avoided | is_avoided & streets.required)

    def moves(self, edges: np.ndarray) -> Moves:
        """Return the legal moves along these edges."""
        return restrict_moves(Moves.of(self.streets, edges), map_facts(self.source).restrictions)

    def halves(self) -> Halves:
        """Describe the ends of the edges. A loop has NO_STREET, and only a map has bearings."""
        streets = self.streets
        street = np.arange(streets.edges)
        if self.rules.directed:  # It lists a two-way street as two edges.
            low, high = (
                np.minimum(streets.tail, streets.head),
                np.maximum(streets.tail, streets.head),
            )
            street = low.astype(np.int64) * streets.vertices + high
        street[streets.tail == streets.head] = NO_STREET
        bearing = np.full(2 * streets.edges, np.nan)
        if (crs := map_facts(self.source).crs) is not None and streets.edges:
            bearing = end_bearings(self.table, crs).ravel()
        return Halves(street.repeat(2), bearing)

    def find(self, flag: str, user_id: int | str | None) -> int | None:
        """Return the number of the vertex that an option names, or None if it names none."""
        vertex = None if user_id is None else self.ids.find(user_id)
        if user_id is not None and vertex is None:
            raise NothingToRouteError(f"{flag} {user_id!r}: no edge has that vertex")
        return vertex

    def name(self, vertex: int) -> str:
        user_id = self.ids.decode(np.array([vertex], np.int32))[0].as_py()
        return repr(shown(user_id, self.source.labels))

    def some_vertices(self, vertices: np.ndarray) -> str:
        return listing([self.name(vertex) for vertex in vertices[:EXAMPLES]], len(vertices))

    def some_streets(self, edges: np.ndarray) -> str:
        return listing([self._street(edge) for edge in edges[:EXAMPLES]], len(edges))

    def _street(self, edge: int) -> str:
        forward, backward = self.streets.repeatable[:, edge]
        sign = "-" if forward == backward else "->" if forward else "<-"
        ends = f"{self.name(self.streets.tail[edge])} {sign} {self.name(self.streets.head[edge])}"
        names = self.street_names(np.array([edge]))
        return f"{ends} ({names[0]!r})" if names else ends

    def street_names(self, edges: np.ndarray) -> list[str]:
        """List the distinct names of these edges, beginning with the one that weighs most."""
        column = find_column("name", self.table.column_names[2:])
        if column is None or not len(edges):
            return []
        names, of_edge = distinct_words(self.table.column(2 + column).take(edges))
        order = np.argsort(-np.bincount(of_edge, self.weight[edges], len(names)), kind="stable")
        return [names[place] for place in order if names[place]]


def read_network(source: EdgeSource, rules: RuleColumns, memory_limit: int | None) -> Network:
    """Read every edge, and stop as soon as it is clear that solving would not fit."""
    ids = VertexIds(source.schema.field(0).type)
    batches: list[pa.RecordBatch] = []
    ends = [np.zeros(0, np.int32)]
    edges = table_bytes = 0
    per_edge = DIRECTED_BYTES_PER_EDGE if rules.directed else UNDIRECTED_BYTES_PER_EDGE
    with meter("postman: reading", source.expected_edges) as advance:
        for batch in source.batches():
            edges += batch.num_rows
            table_bytes += batch.nbytes
            so_far = "" if edges == source.expected_edges else " (so far)"
            what = f"--mode postman holds the whole graph: solving {edges:,} edges{so_far}"
            require_memory(per_edge * edges + table_bytes, memory_limit, what, MEMORY_REMEDY)
            batches.append(batch)
            ends.append(ids.encode(batch.column(0), batch.column(1)))
            advance(batch.num_rows)
    table, both = pa.Table.from_batches(batches, source.schema), np.concatenate(ends)

    cost = _costs(source, rules, table)
    weight, signs = np.where(cost[0] == CLOSED, 0, cost[0]), rules.signs(table)
    cost[np.stack([signs < 0, signs > 0])] = CLOSED
    role = np.where(rules.is_required(table), REQUIRED, OPTIONAL).astype(np.int8)
    streets = Problem(ids.count, both[0::2].copy(), both[1::2].copy(), cost, role)
    demand, avoided = rules.demands(source, table), np.zeros(len(table), bool)
    return Network(source, rules, table, streets, weight, demand, ids, avoided)


def _costs(source: EdgeSource, rules: RuleColumns, table: pa.Table) -> np.ndarray:
    """Return each edge's cost both ways. A negative one closes its way, as in pgRouting."""
    if source.weight_column is None:
        return np.ones((2, len(table)))
    if rules.reverse_weight is None:
        return np.tile(_weights(source, table, source.weight_column), (2, 1))
    return np.stack(
        [
            _weights(source, table, source.weight_column, may_close=True),
            _weights(source, table, rules.reverse_weight, may_close=True, empty=-1.0),
        ]
    )


def _weights(
    source: EdgeSource, table: pa.Table, column: int, may_close: bool = False, empty: float = np.nan
) -> np.ndarray:
    values = table.column(column)
    weights = np.where(values.is_null().to_numpy(), empty, values.to_numpy())
    usable = ((weights >= 0) | may_close) & (weights <= MAX_WEIGHT)
    if usable.all():
        return np.where(weights < 0, CLOSED, weights)
    row = int(usable.argmin())
    needs = "a negative one to close a way" if may_close else "0 or more, for every edge"
    raise InputError(
        f"{source.place_of(row)}: the weight {source.schema.names[column]!r} is "
        f"{_fault(values[row].as_py())}; --mode postman needs a number, {needs}"
    )


def _fault(weight: float | None) -> str:
    if weight is None:
        return "missing"
    if np.isnan(weight):
        return "not a number"
    return f"negative ({weight:g})" if weight < 0 else f"too large ({weight:g})"
