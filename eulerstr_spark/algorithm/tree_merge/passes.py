"""The paper's streaming passes. Each docstring begins with the order that the pass relies on."""

from collections.abc import Iterator

import numpy as np

from eulerstr_spark.algorithm.records import (
    AT,
    CIRCUIT,
    DEPTH,
    KIND,
    LINK,
    NONE,
    OPEN,
    POSITION,
    RUN,
    SIZE,
    START,
    TARGET,
    Rows,
    select,
)
from eulerstr_spark.algorithm.strsort.scans import Buckets, Step, following, prefix_sum
from eulerstr_spark.core.arrays import ramps

WEIGHT = "weight"


def assign_depths(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Links follow their parent's run at the shared vertex. A child is one deeper than it."""
    for links, run in following(stream, RUN, [DEPTH]):
        yield links | {DEPTH: np.where(links[CIRCUIT] == NONE, 0, run[DEPTH] + 1)}


def rotate(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Runs follow their circuit's link, if it has one. Put the run that it names first."""
    for runs, link in following(stream, LINK, [START, SIZE, POSITION, DEPTH]):
        start, size = link[START], link[SIZE]
        has_link = runs[POSITION] < start + size
        rotated = start + (runs[POSITION] - link[POSITION]) % size
        yield runs | {
            POSITION: np.where(has_link, rotated, runs[POSITION]),
            DEPTH: np.where(has_link, link[DEPTH], 0),
        }


def find_positions(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Links follow their parent's runs at the shared vertex. The child goes behind the last."""
    for links, run in following(stream, RUN, [POSITION]):
        yield links | {POSITION: run[POSITION]}


def renumber(bucket_weights: Rows) -> Step:
    """By position. A run that stays weighs 1, and a link as much as the child that it brings in,
    so the weight before a record is its new position."""
    return prefix_sum(bucket_weights, WEIGHT, into=TARGET)


def relabel(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Runs of odd depth follow their circuit's link. Move them to the room that was left."""
    for runs, link in following(stream, LINK, [CIRCUIT, START, TARGET]):
        moved = link[TARGET] + runs[POSITION] - link[START]
        yield runs | {CIRCUIT: link[CIRCUIT], POSITION: moved}


def reparent(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Each waiting link's OPEN and CLOSE follow its parent's link. The grandparent takes over,
    and the two copies become one link again, with the child's new block."""
    adopted = (
        copies | {CIRCUIT: link[CIRCUIT]} for copies, link in following(stream, LINK, [CIRCUIT])
    )
    for closes, opened in following(adopted, OPEN, [TARGET]):
        yield closes | {
            KIND: np.full_like(closes[KIND], LINK),
            START: opened[TARGET],
            SIZE: closes[TARGET] - opened[TARGET],
        }


def spread_links(buckets: Buckets) -> Step:
    """In any order. Copy each link to every bucket that its child's block touches, so that no
    task needs a whole circuit. That adds at most one record for each bucket."""

    def spread(stream: Iterator[Rows]) -> Iterator[Rows]:
        for rows in stream:
            first = rows[START] // buckets.width
            last = (rows[START] + rows[SIZE] - 1) // buckets.width
            copies = np.where(rows[KIND] == LINK, last - first + 1, 1)
            copied = select(rows, np.repeat(np.arange(len(copies)), copies))
            bucket_start = (np.repeat(first, copies) + ramps(copies)) * buckets.width
            yield copied | {AT: np.maximum(copied[START], bucket_start)}

    return spread
