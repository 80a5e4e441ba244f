"""Verify a result of ``--group-by``, in which each key's steps are a tour of that key's edges.

The reader makes a vertex of each pair of key and id. Walks then cannot pass from one key to
another, and the fewest trails in all are the fewest for each key.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_int64
from eulerstr_spark.core.columns import EDGE_INDEX, STEP, TRAIL
from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions
from eulerstr_spark.readers.results import Result, ResultInMemory, as_text
from eulerstr_spark.readers.sources.in_memory import RowsSource
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.verification import follow_steps, require_fewest
from eulerstr_spark.verification.components import ComponentCounter, lowest_connected
from eulerstr_spark.verification.coverage import Checksums
from eulerstr_spark.verification.reader import (
    DigestReader,
    EdgeBatch,
    StepBatch,
    raise_first,
    require_agreement,
)
from eulerstr_spark.verification.walk import WalkCheck

VerifyRoute = Callable[
    [EdgeSource, Result, ReadOptions, TourOptions, RunOptions, Counter[str]], object
]
_NONE = np.zeros(0, np.uint64)


def verify_keys(
    source: EdgeSource, result: Result, reading: ReadOptions, claim: TourOptions
) -> dict[str, Any]:
    """Raise unless each key has its tour, or has none and may be skipped. Return the summary."""
    source.require_plain_edges(reading)
    reader = _KeyReader(source, result, reading, claim)
    if claim.on_no_tour == "skip":
        # The result has the widest schema, so the input is read first.
        read_through(lambda: deque(map(reader.refuse_two_blanks, source.batches()), 0))
        reader.toured = _KeyRuns(reader.steps()).keys()
    walk, components, runs = WalkCheck(reader, None), ComponentCounter(), _KeyRuns()
    follow_steps(reader, walk, read_through(lambda: Checksums(reader)), components, runs)
    keys = len(runs.keys())
    require_fewest("trail", walk.trails, components.fewest_trails(reader.directed))
    if claim.mode != "trails" and walk.trails != keys:
        raise VerificationError(f"{keys:,} keys have {walk.trails:,} walks, and not one each")
    summary = {"steps": walk.steps, "trails": walk.trails, "edges": walk.steps, "keys": keys}
    graph = {"vertices": components.vertices, "components": components.total()}
    skipped = _count_keys_without_tour(reader.left_out, reader.directed, claim.mode)
    require_agreement(result.report, summary | graph | {"skipped_keys": skipped})
    return {"mode": claim.mode, **summary}


def verify_routes_by_key(
    source: EdgeSource,
    result: Result,
    reading: ReadOptions,
    claim: TourOptions,
    verify_route: VerifyRoute,
) -> dict[str, Any]:
    """Give each key's edges and steps to ``verify_route``. A skipped key is only counted."""
    reader = _KeyReader(source, result, reading, claim)
    reader.directed = False  # The rules of the road are checked key by key.
    listed = read_through(lambda: list(reader.edges()))
    walked, walk = list(reader.steps()), WalkCheck(reader, None, np.inf)
    deque(map(walk.follow, walked), 0)
    raise_first(reader.fault, walk.finish())
    runs = _KeyRuns(iter(walked))
    bounds = dict(zip(runs.keys().tolist(), runs.bounds(), strict=True))
    edges = pa.Table.from_batches([batch.rows for batch in listed], source.schema)
    steps = pa.Table.from_batches([batch.rows for batch in walked]) if walked else pa.table({})
    key = np.concatenate([_NONE, *(batch.key for batch in listed)])
    order, whole = np.argsort(key, kind="stable"), RowsSource(source)
    sums = Counter(steps=walk.steps, trails=walk.trails, edges=0, keys=0, skipped_keys=0)
    rules = replace(reading, multiplicity=None), claim, RunOptions(), sums
    for rows in filter(len, np.split(order, 1 + np.flatnonzero(np.diff(key[order])))):
        first, stop = bounds.pop(int(key[rows[0]]), (0, 0))
        if not stop and claim.on_no_tour == "skip":
            sums["skipped_keys"] += 1
            continue
        own = ResultInMemory(result.location, None, _renumbered(steps[first:stop], rows))
        try:
            verify_route(whole.of(edges.take(to_arrow(rows)), rows), own, *rules)
            sums["keys"] += 1
        except VerificationError as error:
            place = f"the key of edge {rows[0]}, counting its own steps and edges from 0"
            raise VerificationError(f"{place}: {error}") from error
    for first, _ in bounds.values():
        raise VerificationError(f"step {first}: no edge has its key")
    require_agreement(result.report, sums)
    return {"mode": claim.mode} | {one: sums[one] for one in ("steps", "trails", "edges", "keys")}


class _KeyReader(DigestReader):
    """Sets aside the edges of keys that are not among ``toured``. Their digests count as 0."""

    def __init__(
        self, source: EdgeSource, result: Result, reading: ReadOptions, claim: TourOptions
    ) -> None:
        super().__init__(source, result, claim.mode, bool(reading.multiplicity))
        self.key_columns = source.key_columns(reading)
        self.toured: np.ndarray | None = None
        self.left_out: list[np.ndarray] = []
        self._blanks: dict[int, set[bool]] = {at: set() for at in self.key_columns}

    def edges(self) -> Iterator[EdgeBatch]:
        self.left_out, toured = [], np.sort(self.toured) if self.toured is not None else None
        for edges in super().edges():
            self.refuse_two_blanks(edges.rows)
            if toured is not None:
                found = np.append(toured, np.uint64(0))[toured.searchsorted(edges.key)]
                is_out = found != edges.key
                self.left_out.append(np.stack([edges.key, edges.src, edges.dst])[:, is_out])
                edges.digests[is_out] = 0
            yield edges

    def refuse_two_blanks(self, rows: pa.RecordBatch) -> None:
        """Raise if the result is CSV, and a key column has had both a null and an empty value."""
        if not self._is_text:
            return
        for at in self.key_columns:
            blank = rows[at].filter(pc.equal(as_text(rows[at]), ""))
            self._blanks[at].update(blank.is_null().unique().to_pylist())
            if len(self._blanks[at]) > 1:
                raise InputError("CSV cannot tell a null key from an empty one: tour to Parquet")


class _KeyRuns:
    """Notes each step at which the key changes."""

    def __init__(self, steps: Iterator[StepBatch] | None = None) -> None:
        self._keys, self._firsts, self._steps = [_NONE], [np.zeros(0, np.int64)], 0
        self._last: np.uint64 | None = None
        deque(map(self.count, steps or ()), 0)

    def count(self, steps: StepBatch) -> None:
        changes = np.flatnonzero(np.append(steps.key[0] != self._last, np.diff(steps.key) != 0))
        self._keys.append(steps.key[changes])
        self._firsts.append(steps.first + changes)
        self._last, self._steps = steps.key[-1], steps.first + len(steps)

    def keys(self) -> np.ndarray:
        """Return the keys in the result's order. Raises if one of them comes a second time."""
        keys = np.concatenate(self._keys)
        is_again = np.ones(len(keys), bool)
        is_again[np.unique(keys, return_index=True)[1]] = False
        if is_again.any():
            step = np.concatenate(self._firsts)[is_again.argmax()]
            raise VerificationError(f"step {step}: the steps of its key do not lie together")
        return keys

    def bounds(self) -> list[tuple[int, int]]:
        firsts = np.concatenate(self._firsts).tolist()
        return [*zip(firsts, [*firsts[1:], self._steps], strict=False)]


def _count_keys_without_tour(left_out: list[np.ndarray], directed: bool, mode: str) -> int:
    """Count the keys of these edges. Raises if one of them has a tour of this mode."""
    key, src, dst = np.concatenate([np.zeros((3, 0), np.uint64), *left_out], axis=1)
    _, firsts, ends = np.unique(np.append(src, dst), return_index=True, return_inverse=True)
    keys, key_of = np.unique(np.tile(key, 2)[firsts], return_inverse=True)
    src, dst, vertices = ends[: len(key)], ends[len(key) :], len(firsts)
    out, into = (np.bincount(end, minlength=vertices) for end in (src, dst))
    open_ends = np.bincount(key_of, np.abs(out - into) if directed else (out + into) & 1)
    components = np.bincount(key_of, lowest_connected(src, dst, vertices) == np.arange(vertices))
    has_tour = (components == 1) & (open_ends <= 2 * (mode == "path")) | (mode == "trails")
    if count := np.count_nonzero(has_tour):
        raise VerificationError(f"{count:,} of the keys that are left out have a tour")
    return len(keys)


def _renumbered(steps: pa.Table, edges: np.ndarray) -> pa.Table:
    """Count one key's steps, trails and edges from 0. An edge of another key becomes -1."""
    if not len(steps):
        return steps
    step, trail, index = (to_int64(steps[name]) for name in (STEP, TRAIL, EDGE_INDEX))
    place = edges.searchsorted(index)
    own = np.where(edges.take(place, mode="clip") == index, place, -1)
    for name, values in {STEP: step - step[0], TRAIL: trail - trail[0], EDGE_INDEX: own}.items():
        steps = steps.set_column(steps.column_names.index(name), name, to_arrow(values))
    return steps
