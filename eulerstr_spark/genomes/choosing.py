"""Choose the first occurrence of each k-mer, in the buckets of its two vertices.

A vertex has a *slot* for each k-mer that could end there: for each letter before it, and for each
letter after it. A *visit* is an occurrence of the vertex, with the slot by which the input arrives
and the slot by which it leaves. Buckets count the slots in the input's order, so both ends of a
k-mer agree on its count and on its first occurrence.

Most visits with a chosen k-mer lead straight on to another, through a vertex that has no third.
Only the exceptions are sent back to the pieces, as *events*.
"""

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.packing import letters_at, words_for, write_name
from eulerstr_spark.genomes.super_kmers import (
    HAS_ARRIVAL,
    HAS_DEPARTURE,
    POSITION_SHIFT,
    VERTICES,
    in_buckets,
)
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task

# An event is a position with these bits below it. With neither, only the count changes there.
STOP, START, EVENT_SHIFT = 1, 2, 2

# A k-mer that is its own reverse complement would arrive by the slot by which it left, and so has
# a further slot on either side.
_AFTER, _PALINDROME, _NO_SLOT = 4, 8, 10
# A vertex's row has a count for each slot, and then two sets of slots: those that were seen, and
# those whose count is high enough.
_SEEN, _SOLID, _ROW = 11, 12, 13
# A visit has four bits for each of its slots, a bit for each if it came first, and its vertex.
_FIRST_SHIFT, _VERTEX_SHIFT = 8, 10
_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


@task(sends="events")
def choose(task: Task, super_kmers: ShuffleInput, options: SequenceOptions, stride: int) -> None:
    if not len(super_kmers):
        return
    rows, times, bounds = in_buckets(super_kmers)
    before = np.append(0, np.cumsum(rows[:-1, 0] & VERTICES))[bounds]
    largest = int(np.diff(before).max())
    table = (
        np.zeros(8 << largest.bit_length(), np.int32),
        np.empty((largest + 2) * words_for(options.k), np.int64),
        np.empty((largest + 1, _ROW), np.int64),
        np.empty(largest, np.int64),
    )
    events = np.empty((before[-1], 2), np.int64)  # Only what is written takes memory.
    rules = (options.k, options.forward_only, options.min_count, bool(options.counts))
    event, count = events[: _choose(rows, times, bounds, before, rules, table, events)].T
    counts = {"count": count} if options.counts else {}
    task.send("events", (event >> EVENT_SHIFT) // stride, event=event, **counts)


@kernel
def _choose(
    rows: np.ndarray,
    times: np.ndarray,
    bounds: np.ndarray,
    visits_before: np.ndarray,
    rules: tuple[int, bool, int, bool],
    table: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    events: np.ndarray,
) -> int:
    """Count and judge one bucket at a time, in a table that fits the cache. Returns the events.

    A place of the hash table holds a vertex's number, from 1, plus the visits of earlier buckets.
    So what those have left there counts as free.
    """
    k, forward_only, enough, with_counts = rules
    places, names, vertices, visits = table
    letters, words, found = rows.reshape(rows.size), (k + 30) >> 5, 0
    for bucket in range(len(bounds) - 1):
        earlier, mask, known, visit = visits_before[bucket], 3, 0, 0
        while mask < 4 * (visits_before[bucket + 1] - earlier):
            mask = 2 * mask + 1
        for row in range(bounds[bucket], bounds[bucket + 1]):
            head, first = rows[row, 0], 32 * (row * rows.shape[1] + 1) + 1
            last = first + (head & VERTICES) - 1
            for at in range(first, last + 1):
                strand = write_name(letters, at, k - 1, forward_only, names, known * words)
                place = _place_of(names, known, words, places, mask, earlier)
                if places[place] <= earlier:
                    vertices[known, _SEEN] = vertices[known, _SOLID] = 0
                    known += 1
                    places[place] = earlier + known
                vertex = places[place] - earlier - 1
                arrival = _slot(letters_at(letters, at - 1, 1), strand > 0)
                departure = _slot(3 - letters_at(letters, at + k - 1, 1), strand < 0)
                may_be_palindrome = k % 2 == 0 and not forward_only
                if may_be_palindrome and not write_name(
                    letters, at - 1, k, forward_only, names, known * words
                ):
                    arrival = _PALINDROME + (arrival >= _AFTER)
                arrival = arrival if (at > first) | (head & HAS_ARRIVAL > 0) else _NO_SLOT
                departure = departure if (at < last) | (head & HAS_DEPARTURE > 0) else _NO_SLOT
                firsts = _count(vertices, vertex, arrival, times[row], enough)
                firsts |= _count(vertices, vertex, departure, times[row], enough) << 1
                visits[np.uint64(visit)] = (
                    vertex << _VERTEX_SHIFT | firsts << _FIRST_SHIFT | departure << 4 | arrival
                )
                visit += 1
        heads = rows[bounds[bucket] : bounds[bucket + 1], 0]
        found = _judge(heads, visits, vertices, with_counts, events, found)
    return found


@kernel
def _place_of(
    names: np.ndarray, wanted: int, words: int, places: np.ndarray, mask: int, earlier: int
) -> np.uint64:
    """Find the place of the vertex whose name equals the ``wanted`` one, or else a free place."""
    hashed, word = np.uint64(0), 0
    while word < words:
        hashed = (hashed ^ np.uint64(names[np.uint64(wanted * words + word)])) * _ODD_FACTOR
        hashed, word = hashed ^ hashed >> np.uint64(32), word + 1
    place = np.int64(hashed * _ODD_FACTOR >> np.uint64(32)) & mask
    while places[np.uint64(place)] > earlier:
        other, word = places[np.uint64(place)] - earlier - 1, 0
        while names[np.uint64(other * words + word)] == names[np.uint64(wanted * words + word)]:
            word += 1
            if word == words:
                return np.uint64(place)
        place = place + 1 & mask
    return np.uint64(place)


@kernel
def _slot(code: int, is_forward: bool) -> int:
    """Return the slot of a letter before a vertex. On the other strand its complement is after."""
    return code if is_forward else _AFTER + 3 - code


@kernel
def _count(vertices: np.ndarray, vertex: int, slot: int, times: int, enough: int) -> int:
    """Add to a slot's count, and return 1 if this is the first time."""
    row = np.uint64(vertex)
    was_seen = vertices[row, _SEEN] >> slot & 1
    total = vertices[row, np.uint64(slot)] * was_seen + times
    vertices[row, np.uint64(slot)] = total
    vertices[row, _SEEN] |= 1 << slot
    vertices[row, _SOLID] |= (total >= enough) << slot
    return 1 - was_seen


@kernel
def _judge(
    heads: np.ndarray,
    visits: np.ndarray,
    vertices: np.ndarray,
    with_counts: bool,
    events: np.ndarray,
    found: int,
) -> int:
    """Add a bucket's events, each with the count of the k-mer that leaves. Returns their total."""
    visit = 0
    for head in heads:
        first = head >> POSITION_SHIFT
        for position in range(first, first + (head & VERTICES)):
            bits, visit = visits[np.uint64(visit)], visit + 1
            arrival, departure, vertex = bits & 15, bits >> 4 & 15, np.uint64(bits >> _VERTEX_SHIFT)
            solid = vertices[vertex, _SOLID] & (1 << _NO_SLOT) - 1
            is_solid = solid >> arrival & 1 | (solid >> departure & 1) << 1
            kind = bits >> _FIRST_SHIFT & is_solid
            passes = (kind == STOP | START) & (solid == 1 << arrival | 1 << departure)
            is_event = (kind != 0) & (not passes)
            if with_counts and passes:
                is_event = vertices[vertex, arrival] != vertices[vertex, departure]
            if is_event:
                events[found, 0] = position << EVENT_SHIFT | (0 if passes else kind)
                events[found, 1] = vertices[vertex, departure] * (kind >= START)
                found += 1
    return found
