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
    ODD_FACTOR,
    POSITION_SHIFT,
    VERTICES,
    WORD_LETTERS,
    group_by_bucket,
    letters_at,
    merge_equal,
    reverse_complement,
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
# A visit is one integer. From its lowest bits: the arrival and the departure, with four bits each;
# a bit for each of them, which is set if this was its first occurrence; and the vertex, which goes
# by the number of its first visit.
_FIRST_SHIFT, _VERTEX_SHIFT = 8, 10


@task(sends="events")
def choose_kmers(
    task: Task, super_kmers: ShuffleInput, options: SequenceOptions, stride: int
) -> None:
    """Choose in this task's buckets, and send each event to the shard in which it lies."""
    if not len(super_kmers):
        return
    rows, times, bounds = group_by_bucket(super_kmers)
    slots = np.zeros(8 << int(np.diff(bounds).max()).bit_length(), np.int32)
    merge_equal(rows, times, bounds, slots)
    before = np.append(0, np.cumsum(rows[: bounds[-1], 0] & VERTICES))[bounds]
    largest = int(np.diff(before).max())
    table = (
        np.zeros(8 << largest.bit_length(), np.int32),
        np.empty((largest + 2) * words_for(options.k), np.int64),
        np.empty(largest, np.int64),
        np.empty(largest, np.int16),
        np.empty((largest, _NO_EXTENSION + 1), np.int64),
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
    table: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    events: np.ndarray,
) -> int:
    """Count and judge each bucket in a table that fits the cache. Return the number of events."""
    k, forward_only, enough, with_counts = rules
    slots, names, visits, solid, counts = table
    letters, found = rows.reshape(rows.size), 0
    for bucket in range(len(bounds) - 1):
        first, stop, earlier = bounds[bucket], bounds[bucket + 1], visits_before[bucket]
        own, heads = visits[: visits_before[bucket + 1] - earlier], rows[first:stop, 0]
        _list_visits(letters, rows.shape[1], first, stop, k, forward_only, names, own)
        _find_vertices(names, (k + 30) >> 5, slots, earlier, own, solid)
        if enough > 1 or with_counts:
            _count(heads, times[first:stop], own, enough, solid, counts)
        found = _judge(heads, own, solid, counts, with_counts, events, found)
    return found


@kernel
def _list_visits(
    letters: np.ndarray,
    width: int,
    first_row: int,
    stop_row: int,
    k: int,
    forward_only: bool,
    names: np.ndarray,
    visits: np.ndarray,
) -> None:
    """Write each visit's arrival and departure, and the name of its vertex.

    To leave by a letter is to arrive by its complement on the other strand. A vertex that is its
    own reverse complement has strand 0, and so only the side after it.
    """
    visit, words, may_be_palindrome = 0, (k + 30) >> 5, k % 2 == 0 and not forward_only
    for row in range(first_row, stop_row):
        # A row's letters follow its head word, and the first of them precedes its first vertex.
        head, first, begun = letters[row * width], WORD_LETTERS * (row * width + 1) + 1, visit
        if k < WORD_LETTERS and not may_be_palindrome:  # Each name follows from the one before.
            own = letters_at(letters, first - 1, k - 1)
            other = reverse_complement(own, k - 1)
            top, mask = 2 * k - 4, (1 << 2 * k - 2) - 1
            after = _letter(letters, first + k - 2)
            for at in range(first + k - 1, first + k - 1 + (head & VERTICES)):
                before, own = own & 3, own >> 2 | after << top
                other = (other << 2 | after ^ 3) & mask | forward_only << 62
                after, names[np.uint64(visit)] = _letter(letters, at), min(own, other)
                visits[np.uint64(visit)] = _extensions(before, after, own < other, own > other)
                visit += 1
        else:
            for at in range(first, first + (head & VERTICES)):
                strand = write_name(letters, at, k - 1, forward_only, names, visit * words)
                before, after = _letter(letters, at - 1), _letter(letters, at + k - 1)
                bits = _extensions(before, after, strand > 0, strand < 0)
                spare = (visit + 1) * words
                if may_be_palindrome and not write_name(letters, at - 1, k, False, names, spare):
                    bits = bits & ~15 | _PALINDROME + (strand <= 0)
                visits[np.uint64(visit)], visit = bits, visit + 1
        if not head & HAS_ARRIVAL:
            visits[begun] = visits[begun] & ~15 | _NO_EXTENSION
        if not head & HAS_DEPARTURE:
            visits[visit - 1] = visits[visit - 1] & 15 | _NO_EXTENSION << 4


@kernel
def _letter(letters: np.ndarray, at: int) -> int:
    return letters[np.uint64(at >> 5)] >> 2 * (at & 31) & 3


@kernel
def _extensions(before: int, after: int, is_forward: bool, is_backward: bool) -> int:
    """Number the arrival and the departure. On the other strand, extension e is 7 - e."""
    return before ^ 7 * (not is_forward) | (_AFTER + after ^ 7 * is_backward) << 4


@kernel
def _find_vertices(
    names: np.ndarray,
    words: int,
    slots: np.ndarray,
    earlier: int,
    visits: np.ndarray,
    seen: np.ndarray,
) -> None:
    """Complete the visits, and give each vertex the set of extensions that it was ``seen`` with.

    A slot of the hash table holds a vertex plus 1, plus the visits of earlier buckets. So what
    those have left there counts as free, and the table is never cleared. Hashes only find the
    slot: the letters themselves are compared.
    """
    mask = 3
    while mask < 4 * len(visits):
        mask = 2 * mask + 1
    for visit in range(len(visits)):
        name = names[np.uint64(visit * words)]
        hashed, word = name * ODD_FACTOR, 1
        while word < words:
            hashed = (hashed ^ hashed >> 32 ^ names[np.uint64(visit * words + word)]) * ODD_FACTOR
            word += 1
        slot = (hashed ^ hashed >> 32) * ODD_FACTOR >> 32 & mask
        while True:
            vertex = slots[np.uint64(slot)] - earlier - 1
            vertex ^= (vertex ^ visit) & vertex >> 63  # In a free slot, the visit meets itself.
            difference, word = names[np.uint64(vertex * words)] ^ name, 1
            while word < words and not difference:
                other = names[np.uint64(vertex * words + word)]
                difference, word = other ^ names[np.uint64(visit * words + word)], word + 1
            if not difference:
                break
            slot = slot + 1 & mask
        slots[np.uint64(slot)], seen[visit] = earlier + vertex + 1, 0
        arrival, departure = visits[visit] & 15, visits[visit] >> 4 & 15
        before = np.int64(seen[np.uint64(vertex)])
        firsts = ~before >> arrival & 1 | (~(before | 1 << arrival) >> departure & 1) << 1
        seen[np.uint64(vertex)] = before | 1 << arrival | 1 << departure
        visits[visit] |= vertex << _VERTEX_SHIFT | firsts << _FIRST_SHIFT


@kernel
def _count(
    heads: np.ndarray,
    times: np.ndarray,
    visits: np.ndarray,
    enough: int,
    solid: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Count the extensions, and leave only those *solid* whose count is high enough."""
    visit = 0
    for row in range(len(heads)):
        for _ in range(heads[row] & VERTICES):
            bits, solid[np.uint64(visit)], visit = visits[np.uint64(visit)], 0, visit + 1
            vertex = np.uint64(bits >> _VERTEX_SHIFT)
            for side in range(2):
                extension, is_again = bits >> 4 * side & 15, ~bits >> _FIRST_SHIFT + side & 1
                total = counts[vertex, np.uint64(extension)] * is_again + times[row]
                counts[vertex, np.uint64(extension)] = total
                solid[vertex] |= (total >= enough) << extension


@kernel
def _judge(
    heads: np.ndarray,
    visits: np.ndarray,
    solid: np.ndarray,
    counts: np.ndarray,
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
            extensions = solid[vertex] & (1 << _NO_EXTENSION) - 1
            # Bit 0 stands for the arrival and bit 1 for the departure, as in STOP and START.
            is_solid = extensions >> arrival & 1 | (extensions >> departure & 1) << 1
            chosen = bits >> _FIRST_SHIFT & is_solid
            passes = (chosen == STOP | START) & (extensions == 1 << arrival | 1 << departure)
            is_event = (chosen != 0) & (not passes)
            if with_counts and passes:
                is_event = counts[vertex, arrival] != counts[vertex, departure]
            if is_event:
                events[found, 0] = position << EVENT_SHIFT | (0 if passes else chosen)
                if with_counts:
                    events[found, 1] = counts[vertex, departure] * (chosen >= START)
                found += 1
    return found
