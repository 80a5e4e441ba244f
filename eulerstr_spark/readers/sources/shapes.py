"""The shapes of edges, by which two streets between the same vertices are told from one.

A street that is listed both ways has the same points in both listings. The two shores of a lake
have the same ends, and different points between them.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.readers.formats.registry import maps
from eulerstr_spark.readers.schema.balance import edge_hashes, listing_ways, scramble
from eulerstr_spark.readers.sources.source import EdgeSource

SAMPLE_EDGES = 1 << 20

_SHAPE_NAME = re.compile(r"(?i)(.*_)?(geom|geometry|wkt|wkb)|shape|linestring")
_BINARY = (pa.binary(), pa.large_binary())


def shape_position(schema: pa.Schema) -> int | None:
    """Find the column that holds the edges' lines, as WKT or WKB, by its name."""
    found = [
        position
        for position, field in enumerate(schema)
        if position > 1
        and _SHAPE_NAME.fullmatch(field.name)
        and getattr(field.type, "storage_type", field.type) in (pa.string(), *_BINARY)
    ]
    return min(found, key=lambda at: schema.names[at].lower() != "geometry", default=None)


def street_keys(batch: pa.RecordBatch, shapes: int) -> np.ndarray:
    """Hash each edge's vertices and the points between them, alike in both directions.

    A straight line hashes as a missing one does, since OSMnx leaves those out.
    """
    lines = maps().parse_lines(batch.column(shapes))
    x, y = (np.ascontiguousarray(axis + 0.0).view(np.uint64) for axis in lines.points.T)
    hashes = scramble(scramble(x) + y)
    hashes[lines.ends[lines.sizes > 0]] = 0
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(hashes)])
    return edge_hashes(batch.column(0), batch.column(1))[1] + np.diff(sums[lines.offsets])


def second_listings(keys: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """Mark each backward listing that a forward one of the same street stands for."""
    forward, backward = np.sort(keys[ways > 0]), np.flatnonzero(ways < 0)
    backward = backward[np.argsort(keys[backward], kind="stable")]
    sought = keys[backward]
    partners = np.searchsorted(forward, sought, "right") - np.searchsorted(forward, sought)
    is_second = np.zeros(len(keys), bool)
    is_second[backward] = np.arange(len(sought)) - np.searchsorted(sought, sought) < partners
    return is_second


def may_list_streets_twice(source: EdgeSource) -> bool:
    """Return False if the edges have shapes, and no two opposite ones have the same."""
    if (shapes := shape_position(source.schema)) is None:
        return True
    keys, ways = [np.zeros(0, np.uint64)], [np.zeros(0, np.int8)]
    # Advice is not worth a demand to install Shapely.
    with suppress(ResourceError):
        for batch in source.batches():
            keys.append(street_keys(batch, shapes))
            ways.append(listing_ways(batch.column(0), batch.column(1)))
            if sum(map(len, keys)) > SAMPLE_EDGES:
                return True
        return bool(second_listings(np.concatenate(keys), np.concatenate(ways)).any())
    return True


def informed_by(source: EdgeSource, diagnosis: Diagnosis) -> Diagnosis:
    """Add the reader's hints to a diagnosis, and drop advice that the shapes contradict."""
    is_twice = diagnosis.listed_both_ways and may_list_streets_twice(source)
    return replace(diagnosis, listed_both_ways=is_twice).with_hints(source.hints)
