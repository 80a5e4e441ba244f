"""The paper's streaming passes. Each docstring gives the order that the pass relies on."""

from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.paper.records import (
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
from eulerstr_spark.paper.stream.scans import Buckets, Step, following, prefix_sum

WEIGHT = "weight"


def assign_depths(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Give each link its child's depth. Links follow their parent's run at the shared vertex."""
    for links, run in following(stream, RUN, [DEPTH]):
        yield links | {DEPTH: np.where(links[CIRCUIT] == NONE, 0, run[DEPTH] + 1)}


def rotate(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Begin each circuit at the run that its link names. Runs follow their circuit's link."""
    for runs, link in following(stream, LINK, [START, SIZE, POSITION, DEPTH]):
        start, size = link[START], link[SIZE]
        has_link = runs[POSITION] < start + size
        rotated = start + (runs[POSITION] - link[POSITION]) % size
        yield runs | {
            POSITION: np.where(has_link, rotated, runs[POSITION]),
            DEPTH: np.where(has_link, link[DEPTH], 0),
        }


def find_positions(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Give each link the position of its parent's last run at the shared vertex, which it
    follows."""
    for links, run in following(stream, RUN, [POSITION]):
        yield links | {POSITION: run[POSITION]}


def renumber(bucket_weights: Rows) -> Step:
    """Give records, sorted by position, their new positions: the sum of the weights before. A run
    that stays weighs 1, and a link as much as the child that it brings in."""
    return prefix_sum(bucket_weights, WEIGHT, into=TARGET)


def relabel(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Move runs of odd depth into their parent. They follow their circuit's link."""
    for runs, link in following(stream, LINK, [CIRCUIT, START, TARGET]):
        moved = link[TARGET] + runs[POSITION] - link[START]
        yield runs | {CIRCUIT: link[CIRCUIT], POSITION: moved}


def reparent(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Hand each waiting link to the grandparent, and merge its OPEN and CLOSE, which follow the
    parent's link, into one link with the child's new block."""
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
    """Copy each link, in any order, to every bucket that its child's block touches. Then no task
    needs a whole circuit, at the cost of one record for each bucket."""

    def spread(stream: Iterator[Rows]) -> Iterator[Rows]:
        for rows in stream:
            first = rows[START] // buckets.width
            last = (rows[START] + rows[SIZE] - 1) // buckets.width
            copies = np.where(rows[KIND] == LINK, last - first + 1, 1)
            copied = select(rows, np.repeat(np.arange(len(copies)), copies))
            bucket_start = (np.repeat(first, copies) + ramps(copies)) * buckets.width
            yield copied | {AT: np.maximum(copied[START], bucket_start)}

    return spread
