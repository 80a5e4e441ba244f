"""Choose the first occurrence of each k-mer, in the buckets of its two vertices.

A vertex has an *extension* for each k-mer that could end there: one for each letter before it, and
one for each letter after it. A *visit* is an occurrence of the vertex, with the extension by which
the input arrives and the one by which it leaves. In plain words, a bucket does this:

    for each visit, in the input's order:
        add 1 to the counts of its arrival and its departure, and note which were 0 before
    for each visit:
        its arrival or departure is *chosen* if it was the first, and its count is high enough
        if both are, and the vertex has no third extension with such a count: pass through
        else: a stretch stops here if the arrival is chosen, and starts if the departure is

Both ends of a k-mer see the same order, so they agree on its count and on its first occurrence.
Most visits pass through or have nothing chosen. Only the others go back to the shards, as *events*.
The kernels keep sets of extensions as bits, and multiply by flags where a branch would be slow.
"""

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.genomes.kmers import (
    HAS_ARRIVAL,
    HAS_DEPARTURE,
    POSITION_SHIFT,
    VERTICES,
    group_by_bucket,
    letters_at,
    words_for,
    write_name,
)
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task

# An event is a position with these bits below it. With neither, only the count changes there.
STOP, START, EVENT_SHIFT = 1, 2, 2

# Extensions 0 to 3 are the letters before a vertex's name, and 4 to 7 those after it. A k-mer that
# is its own reverse complement would arrive by the extension by which it left, and be counted
# twice, so it arrives by 8 or 9. Where a sequence begins or ends, the extension is 10.
_AFTER, _PALINDROME, _NO_EXTENSION = 4, 8, 10
# A vertex's row has a count for each extension, and then two sets of extensions: those that were
# seen, and the *solid* ones, whose count is high enough.
_SEEN, _SOLID, _ROW = 11, 12, 13
# A visit is one integer. From its lowest bits: the arrival and the departure, with four bits each;
# a bit for each of them, which is set if this was its first occurrence; and the vertex's number.
_FIRST_SHIFT, _VERTEX_SHIFT = 8, 10
_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


@task(sends="events")
def choose_kmers(
    task: Task, super_kmers: ShuffleInput, options: SequenceOptions, stride: int
) -> None:
    """Choose in this task's buckets, and send each event to the shard in which it lies."""
    if not len(super_kmers):
        return
    rows, times, bounds = group_by_bucket(super_kmers)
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
    """Count and judge each bucket in a table that fits the cache. Return the number of events.

    A slot of the hash table holds a vertex's number, from 1, plus the visits of earlier buckets.
    So what those have left there counts as free, and the table is never cleared. Hashes only find
    the slot: the letters themselves are compared.
    """
    k, forward_only, enough, with_counts = rules
    slots, names, vertices, visits = table
    letters, words, found = rows.reshape(rows.size), (k + 30) >> 5, 0
    for bucket in range(len(bounds) - 1):
        earlier, mask, known, visit = visits_before[bucket], 3, 0, 0
        # The bucket uses a power of two of the slots, at least four for each visit.
        while mask < 4 * (visits_before[bucket + 1] - earlier):
            mask = 2 * mask + 1
        for row in range(bounds[bucket], bounds[bucket + 1]):
            # A row's letters follow its head word, and the first of them precedes its first vertex.
            head, first = rows[row, 0], 32 * (row * rows.shape[1] + 1) + 1
            last = first + (head & VERTICES) - 1
            for at in range(first, last + 1):
                # The name is written as that of the next new vertex, and stays if it is new.
                strand = write_name(letters, at, k - 1, forward_only, names, known * words)
                slot = _find_slot(names, known, words, slots, mask, earlier)
                if slots[slot] <= earlier:
                    vertices[known, _SEEN] = vertices[known, _SOLID] = 0
                    known += 1
                    slots[slot] = earlier + known
                vertex = slots[slot] - earlier - 1
                # To leave by a letter is to arrive by its complement on the other strand. A vertex
                # that is its own reverse complement has strand 0, and so only the side after it.
                arrival = _extension(letters_at(letters, at - 1, 1), strand > 0)
                departure = _extension(3 - letters_at(letters, at + k - 1, 1), strand < 0)
                may_be_palindrome = k % 2 == 0 and not forward_only
                if may_be_palindrome and not write_name(
                    letters, at - 1, k, forward_only, names, known * words
                ):
                    arrival = _PALINDROME + (arrival >= _AFTER)
                arrival = arrival if (at > first) | (head & HAS_ARRIVAL > 0) else _NO_EXTENSION
                departure = departure if (at < last) | (head & HAS_DEPARTURE > 0) else _NO_EXTENSION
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
def _find_slot(
    names: np.ndarray, wanted: int, words: int, slots: np.ndarray, mask: int, earlier: int
) -> np.uint64:
    """Find the slot of the vertex whose name equals the ``wanted`` one, or else a free slot."""
    hashed, word = np.uint64(0), 0
    while word < words:
        hashed = (hashed ^ np.uint64(names[np.uint64(wanted * words + word)])) * _ODD_FACTOR
        hashed, word = hashed ^ hashed >> np.uint64(32), word + 1
    slot = np.int64(hashed * _ODD_FACTOR >> np.uint64(32)) & mask
    while slots[np.uint64(slot)] > earlier:
        other, word = slots[np.uint64(slot)] - earlier - 1, 0
        while names[np.uint64(other * words + word)] == names[np.uint64(wanted * words + word)]:
            word += 1
            if word == words:
                return np.uint64(slot)
        slot = slot + 1 & mask
    return np.uint64(slot)


@kernel
def _extension(code: int, is_forward: bool) -> int:
    """Number the extension by a letter before a vertex. On the other strand it comes after."""
    return code if is_forward else _AFTER + 3 - code


@kernel
def _count(vertices: np.ndarray, vertex: int, extension: int, times: int, enough: int) -> int:
    """Add to a extension's count, and return 1 if this is the first time."""
    row = np.uint64(vertex)
    was_seen = vertices[row, _SEEN] >> extension & 1
    # A count that was not seen is left over from an earlier bucket.
    total = vertices[row, np.uint64(extension)] * was_seen + times
    vertices[row, np.uint64(extension)] = total
    vertices[row, _SEEN] |= 1 << extension
    vertices[row, _SOLID] |= (total >= enough) << extension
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
            solid = vertices[vertex, _SOLID] & (1 << _NO_EXTENSION) - 1
            # Bit 0 stands for the arrival and bit 1 for the departure, as in STOP and START.
            is_solid = solid >> arrival & 1 | (solid >> departure & 1) << 1
            chosen = bits >> _FIRST_SHIFT & is_solid
            passes = (chosen == STOP | START) & (solid == 1 << arrival | 1 << departure)
            is_event = (chosen != 0) & (not passes)
            if with_counts and passes:
                is_event = vertices[vertex, arrival] != vertices[vertex, departure]
            if is_event:
                events[found, 0] = position << EVENT_SHIFT | (0 if passes else chosen)
                events[found, 1] = vertices[vertex, departure] * (chosen >= START)
                found += 1
    return found
