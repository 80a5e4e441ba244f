"""The invariants of a round, with the stream split wherever an engine may split it."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.paper import records as r
from eulerstr_spark.paper.circuit_find.one_pass import circuit_find
from eulerstr_spark.paper.stream import LocalStream
from eulerstr_spark.paper.stream.passes import Buckets
from eulerstr_spark.paper.tree_merge import merge_round, prepare
from eulerstr_spark.readers.sources.in_memory import EndpointSource
from eulerstr_spark.runtime.storage import LocalLocation
from tests.support import closed_walk, triangle_chain, windmill

WIDTH = 4


class OneTaskPerGroup(LocalStream):
    largest_task = 0

    def sort_then_stream(self, stream_pass, group, order, output=r.FIELDS, tasks=1):
        keys = np.column_stack([self.rows[name] for name in group])
        masks = [(keys == key).all(axis=1) for key in np.unique(keys, axis=0)] or [slice(0)]
        pieces = [replace(self, rows=r.select(self.rows, mask)) for mask in masks]
        sizes = [r.count_of(piece.rows) for piece in pieces]
        OneTaskPerGroup.largest_task = max(OneTaskPerGroup.largest_task, *sizes)
        done = [
            LocalStream.sort_then_stream(one, stream_pass, group, order, output) for one in pieces
        ]
        return done[0].union(*done[1:])


def found_records(folder, edges, buffer_edges):
    source = EndpointSource(*map(pa.array, zip(*edges, strict=True)), False, None)
    place = LocalLocation(folder)
    options = TourOptions(buffer_edges=buffer_edges, max_run=1)
    found = circuit_find(source, options, place / "edges", place / "records")
    return found, LocalStream.load(place / "records", found.records).rows


@pytest.mark.parametrize("edges", [triangle_chain(45), windmill(9) + triangle_chain(9)[3:]])
def test_each_round_halves_the_height_and_keeps_every_circuit_in_one_block(tmp_path, edges):
    found, rows = found_records(tmp_path, edges, 3)
    whole = prepare(LocalStream(rows, 1000), Buckets(1000))
    split = prepare(OneTaskPerGroup(rows, 1), Buckets(WIDTH))
    for done in range(found.tree_height.bit_length() + 1):
        runs, same = (one.where(lambda row: row[r.KIND] == r.RUN).rows for one in (split, whole))
        order = np.argsort(runs[r.POSITION])
        assert runs[r.POSITION][order].tolist() == list(range(found.runs))
        assert (runs[r.FIRST_ROW][order] == same[r.FIRST_ROW][np.argsort(same[r.POSITION])]).all()
        assert runs[r.DEPTH].max() == found.tree_height >> done
        circuits = len(set(runs[r.CIRCUIT]))
        assert np.count_nonzero(np.diff(runs[r.CIRCUIT][order])) == circuits - 1
        assert np.count_nonzero(split.rows[r.KIND] == r.LINK) == circuits - 1
        whole = merge_round(whole, Buckets(1000))
        split = merge_round(split, Buckets(WIDTH))
    assert circuits == 1


def test_no_task_needs_a_whole_circuit(tmp_path):
    rings = [edge for i in range(5) for edge in closed_walk(range(99 * i, 99 * i + 100))]
    found, rows = found_records(tmp_path, rings, 100)
    OneTaskPerGroup.largest_task = 0
    stream = prepare(OneTaskPerGroup(rows, 1000), Buckets(WIDTH))
    for _ in range(found.tree_height.bit_length()):
        stream = merge_round(stream, Buckets(WIDTH))
    assert len(set(stream.rows[r.CIRCUIT])) == 1
    assert WIDTH <= OneTaskPerGroup.largest_task <= 3 * WIDTH
