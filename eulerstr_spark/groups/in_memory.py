"""Tour every key of a table in this process.

With the pair of key and id as the vertex, the keys are components of one graph. So one run of the
paper's algorithm tours them all, however many they are. Only routes are planned key by key.
"""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import interleaved, text_array, to_arrow, to_int64
from eulerstr_spark.core.diagnosis import EXAMPLES, Diagnosis
from eulerstr_spark.core.errors import (
    InputError,
    NotEulerianError,
    NothingToRouteError,
    ResourceError,
)
from eulerstr_spark.core.hashing import counting_sort, distinct
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import each_line_once
from eulerstr_spark.core.union_find import flatten, unite_ends
from eulerstr_spark.groups.keys import describe_key, number_keys
from eulerstr_spark.groups.request import COUNTS, Request, Totals, summed
from eulerstr_spark.paper.circuit_find.graph_stats import diagnose
from eulerstr_spark.paper.in_memory import NO_STEPS, StepOrder, order_steps
from eulerstr_spark.readers.sources.in_memory import EndpointSource


class KeyTours(NamedTuple):
    order: StepOrder
    """The steps, key after key. Their ``edge_index`` is a row of the table."""
    diagnoses: pa.Table
    """A row for each key that has no tour, or for every key if no tour is asked for."""
    totals: Totals


def tour_keys(edges: pa.Table, request: Request, indexes: np.ndarray | None = None) -> KeyTours:
    """Tour a table that holds whole keys. Messages call its rows by these ``indexes``."""
    if not len(edges):
        return KeyTours(NO_STEPS, request.diagnosis_schema.empty_table(), {})
    keys = _Keys(edges, request, np.arange(len(edges)) if indexes is None else indexes)
    if request.options is None:
        return KeyTours(NO_STEPS, keys.diagnoses(np.arange(keys.count), keys.counts()), {})
    return keys.tours(request.options) if request.find is None else keys.routes(request.options)


def refusal(reason: str, diagnosis: Diagnosis) -> dict[str, Any]:
    return {"reason": reason, "diagnosis": asdict(diagnosis.with_own_vertices())}


class _Keys:
    """A table's rows in the order of their keys, which keeps each small graph in the cache."""

    def __init__(self, edges: pa.Table, request: Request, indexes: np.ndarray) -> None:
        self._edges, self._request, self._indexes = edges, request, indexes
        firsts, key = number_keys(edges.select(request.key_columns))
        self._keys = edges.select(request.key_columns).take(to_arrow(firsts))
        self.count = len(firsts)
        self._rows, self._bounds = counting_sort(key)
        self._key = np.repeat(np.arange(self.count), np.diff(self._bounds))

    def tours(self, options: TourOptions) -> KeyTours:
        src, dst = ends = self._vertices()
        source = EndpointSource(to_arrow(src), to_arrow(dst), self._request.edges.directed, None)
        whole = TourOptions("trails", buffer_edges=len(src), seed=options.seed)
        found, summary = order_steps(source, whole)
        by_key = counting_sort(self._key[found.edge_index])[0]
        edge, is_reversed = found.edge_index[by_key], found.reversed[by_key]
        begins = np.diff(found.trail[by_key], prepend=-1) != 0

        first, last = self._bounds[:-1], self._bounds[1:] - 1
        origin = ends[is_reversed[first].astype(np.intp), edge[first]]
        is_open = origin != ends[1 - is_reversed[last].astype(np.intp), edge[last]]
        is_toured = self._request.has_tour(np.add.reduceat(begins, first, dtype=np.int64), is_open)
        totals = {name: getattr(summary.diagnosis, name) for name in COUNTS[:-1]}
        diagnoses = self._request.diagnosis_schema.empty_table()
        if len(skipped := np.flatnonzero(~is_toured)):
            counts, reason = self.counts(), f"it has no Euler {options.mode}."
            totals = {name: int(counts[name][is_toured].sum()) for name in totals}
            diagnoses = self.diagnoses(skipped, counts, [reason])
            totals |= self._skipped(skipped, refusal(reason, diagnose(self._alone(skipped[0]))))
            kept = is_toured[self._key]
            edge, is_reversed, begins = edge[kept], is_reversed[kept], begins[kept]
        order = StepOrder(np.cumsum(begins) - 1, self._rows[edge], is_reversed)
        return KeyTours(
            order, diagnoses, totals | {"keys": int(is_toured.sum()), "steps": len(edge)}
        )

    @each_line_once()
    def routes(self, options: TourOptions) -> KeyTours:
        request, orders, totals, trails = self._request, [NO_STEPS], [], 0
        skipped, reasons = [], []
        for key, (first, stop) in enumerate(pairwise(self._bounds.tolist())):
            try:
                order, found = order_steps(
                    self._alone(key), options, request.memory_limit, find=request.find
                )
            except (NotEulerianError, NothingToRouteError) as error:
                skipped.append(key)
                reasons.append(error.message)
                continue
            except (InputError, ResourceError) as error:
                kind = InputError if isinstance(error, InputError) else ResourceError
                raise kind(f"{describe_key(self._keys, key)}: {error.message}") from error
            rows = self._rows[first:stop][order.edge_index]
            orders.append(order._replace(trail=order.trail + trails, edge_index=rows))
            trails += found.diagnosis.trails
            counts = {name: getattr(found.diagnosis, name) for name in COUNTS[:-1]}
            totals.append({**counts, **found.more_keys, "keys": 1, "steps": len(rows)})
        diagnoses = request.diagnosis_schema.empty_table()
        if skipped:
            first_lines = [reason.partition("\n")[0] for reason in reasons]
            diagnoses = self.diagnoses(np.array(skipped), self.counts(), first_lines)
            first_refusal = refusal(reasons[0], diagnose(self._alone(skipped[0])))
            totals.append(self._skipped(skipped, first_refusal))
        joined = StepOrder(*map(np.concatenate, zip(*orders, strict=True)))
        return KeyTours(joined, diagnoses, summed(totals))

    def counts(self) -> dict[str, np.ndarray]:
        """Return the numbers of each key's diagnosis."""
        firsts, ends = distinct(interleaved(*self._vertices()))
        key, vertices = self._key[firsts >> 1], np.arange(len(firsts), dtype=np.int32)
        out, into = (np.bincount(ends[side::2], minlength=len(firsts)) for side in (0, 1))
        surplus = np.abs(out - into) if self._request.edges.directed else (out + into) & 1
        root = vertices.copy()
        unite_ends(root, ends.astype(np.int32), np.empty(len(self._key), np.bool_), len(root))
        flatten(root)
        is_closed = root == vertices
        is_closed[root[surplus > 0]] = False

        def by_key(weights: np.ndarray | None = None) -> np.ndarray:
            return np.bincount(key, weights, self.count).astype(np.int64)

        trails = by_key(surplus) // 2 + by_key(is_closed)
        found = (
            np.diff(self._bounds),
            by_key(),
            by_key(root == vertices),
            trails,
            by_key(surplus > 0),
        )
        return dict(zip(COUNTS, found, strict=True))

    def diagnoses(
        self, keys: np.ndarray, counts: dict[str, np.ndarray], reasons: Sequence[str] = ()
    ) -> pa.Table:
        """Make these keys' rows. One reason may stand for them all."""
        columns = self._keys.take(to_arrow(keys)).columns
        columns += [to_arrow(values[keys]) for values in counts.values()]
        if reasons:
            columns.append(text_array(reasons).take(to_arrow(np.arange(len(keys)) % len(reasons))))
        return pa.Table.from_arrays(columns, schema=self._request.diagnosis_schema)

    def _vertices(self) -> np.ndarray:
        """Return both ends of each edge, as numbers that no two keys share."""
        both = pa.chunked_array([*self._edges[0].chunks, *self._edges[1].chunks])
        if pa.types.is_integer(both.type):
            ids = to_int64(both)
            if (int(ids.max()) - int(ids.min()) + 1) * self.count < 1 << 63:
                ids = ids - ids.min()
            else:
                ids = distinct(ids.copy())[1]
        else:
            ids = to_int64(
                both.cast(pa.large_string()).combine_chunks().dictionary_encode().indices
            )
        return ids.reshape(2, -1)[:, self._rows] + self._key * (int(ids.max()) + 1)

    def _alone(self, key: int) -> Any:
        rows = self._rows[self._bounds[key] : self._bounds[key + 1]]
        return self._request.edges.of(self._edges.take(to_arrow(rows)), self._indexes[rows])

    def _skipped(self, keys: Any, first: dict[str, Any]) -> Totals:
        examples = [describe_key(self._keys, int(key)) for key in keys[:EXAMPLES]]
        return {"skipped_keys": len(keys), "skipped_examples": examples, "refusal": first}
