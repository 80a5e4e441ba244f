"""Pack letters into words, and send all occurrences of a vertex to one bucket, in super-k-mers.

A *word* holds 32 letters at two bits each, with the first letter in the lowest bits.

A vertex's *minimiser* is the least hash of its m-mers, on either strand, for an m of up to 12.
Neighbours mostly share it. A *super-k-mer* is a row of neighbours that do, with the letter before
them and the letter after. It travels as a head word and then its letters. Equal ones travel once,
with a count, so repeats cost nothing. But all the vertices of one minimiser meet in one task, which
needs about 100 bytes for each.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.hashing import share_of
from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.genomes.formats import NEW_RECORD
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.shards import shard_codes
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task

Word: TypeAlias = Any
"""An int64, which in a kernel is the same as an int."""
WORD_LETTERS = 32

_ALL = np.uint64(2**64 - 1)
_ONE = np.uint64(1)
_HALVES = tuple(np.uint64((2**64 - 1) // (2**bits + 1)) for bits in (2, 4, 8, 16, 32))
_GATHERING = np.uint32(1 << 24 | 1 << 18 | 1 << 12 | 1 << 6)

# A head, from its lowest bits: the number of vertices; whether a k-mer arrives at the first, and
# whether one leaves the last; the bucket within its task; and the first vertex's position.
VERTICES, HAS_ARRIVAL, HAS_DEPARTURE = 127, 128, 256
_BUCKET_SHIFT, _BUCKETS, POSITION_SHIFT = 9, 1 << 12, 21

_NO_VERTEX = 0  # as a minimiser, where there is a break
_TILE, _AHEAD = 1 << 12, 16


class SuperKmers(NamedTuple):
    """Distinct super-k-mers in groups, and within a group in the order of the input."""

    rows: np.ndarray
    """With a spare row at the end, for ``letters_at``."""
    times: np.ndarray
    bounds: np.ndarray


@task(sends="super_kmers", keeps="letters")
def send_super_kmers(
    task: Task, shard: ShuffleInput, options: SequenceOptions, stride: int, tasks: int
) -> None:
    """Send a shard's super-k-mers. Its positions count from ``task.number * stride``."""
    codes, length = shard_codes(shard), options.k - 1
    # Short m-mers make long super-k-mers, but too few of them would leave the buckets uneven.
    m = min(length, max(8, min(length // 2, 12)))
    starts, minimisers = np.empty(len(codes), np.int32), np.empty(len(codes), np.uint32)
    hashes = np.empty((2, _TILE + length), np.uint32)
    changes = _find_changes(codes, length, m, options.forward_only, hashes, starts, minimisers)
    letters, width = _pack(codes), 1 + words_for(length - m + 1 + options.k)
    most = min((width - 1) * WORD_LETTERS - options.k, VERTICES)
    rows = np.empty((changes + len(codes) // most, width), np.int64)
    to = np.empty(len(rows), np.min_scalar_type(max(tasks, 256)))
    found = (starts[:changes], minimisers[:changes])
    count = _cut(codes, letters, found, options.k, most, task.number * stride, tasks, rows, to)
    rows, times, bounds = _distinct(rows, np.ones(count, np.int64), to[:count])
    column = pa.Array.from_buffers(pa.binary(8 * width), len(times), [None, pa.py_buffer(rows)])
    task.send_sorted("super_kmers", bounds, row=column, times=times)
    task.keep("letters", word=letters)


def group_by_bucket(received: ShuffleInput) -> SuperKmers:
    """Sort the super-k-mers that a task has received by bucket, and merge equal ones."""
    column = received["row"]
    width = column.type.byte_width // 8
    rows = np.frombuffer(column.buffers()[1], np.int64, len(column) * width).reshape(-1, width)
    bucket = (rows[:, 0] >> _BUCKET_SHIFT & _BUCKETS - 1).astype(np.uint16)
    return _distinct(rows, received["times"], bucket)


def words_for(letters: int) -> int:
    return -(-letters // WORD_LETTERS)


def _pack(codes: np.ndarray) -> np.ndarray:
    """Pack codes, with a spare word at the end for ``letters_at``. A break becomes some base."""
    bases = np.zeros((words_for(len(codes)) + 1) * WORD_LETTERS, np.uint8)
    np.bitwise_and(codes, 3, out=bases[: len(codes)])
    fours = bases.view("<u4")
    fours *= _GATHERING  # This adds up the four codes, each in its place, in the top byte.
    fours >>= 24
    return fours.astype(np.uint8).view("<i8")


@kernel
def letters_at(words: np.ndarray, first: int, size: int) -> Word:
    """Return from 1 to 32 letters as one word. It reads the word after that of ``first`` too."""
    at, shift = np.uint64(first >> 5), np.uint64(2 * (first & 31))
    low = np.uint64(words[at]) >> shift
    high = np.uint64(words[at + _ONE]) << _ONE << np.uint64(63) - shift
    return np.int64((low | high) & _ALL >> np.uint64(64 - 2 * size))


@kernel
def reverse_complement(word: Word, size: int) -> Word:
    """Reverse the first ``size`` letters of a word. Flipping a letter's bits complements it."""
    bits = ~np.uint64(word)
    for level in range(5):  # Swap neighbouring letters, then pairs of them, and so on.
        shift, mask = np.uint64(2 << level), _HALVES[level]
        bits = bits >> shift & mask | (bits & mask) << shift
    return np.int64(bits >> np.uint64(64 - 2 * size))


@kernel
def write_name(
    words: np.ndarray, first: int, length: int, forward_only: bool, names: np.ndarray, at: int
) -> int:
    """Write the lesser of so many letters and their reverse complement, from ``names[at]`` on.

    Returns their *strand*: 1 if the name is the letters, -1 if not, and 0 for a palindrome.
    """
    strand, done = 1 if forward_only else 0, 0
    while done < length:
        size = min(WORD_LETTERS, length - done)
        own = letters_at(words, first + done, size)
        other = reverse_complement(letters_at(words, first + length - done - size, size), size)
        strand = strand if strand else (own < other) - (own > other)
        names[np.uint64(at)] = other if strand < 0 else own
        done, at = done + WORD_LETTERS, at + 1
    return strand


def _distinct(rows: np.ndarray, times: np.ndarray, group: np.ndarray) -> SuperKmers:
    """Sort by group, and let the first of equal super-k-mers stand for them all."""
    sizes = np.bincount(group)
    order, bounds = np.argsort(group, kind="stable"), np.append(0, np.cumsum(sizes))
    slots = np.zeros(4 << int(sizes.max(initial=0)).bit_length(), np.int32)
    kept, totals = np.empty((len(group) + 1, rows.shape[1]), np.int64), np.empty_like(times)
    rows.flags.writeable = False  # As Arrow's are, so that the kernel is compiled once.
    count = _merge(rows, times, order, bounds, slots, kept, totals)
    return SuperKmers(kept[: count + 1], totals[:count], bounds)


@kernel
def _find_changes(
    codes: np.ndarray,
    length: int,
    m: int,
    forward_only: bool,
    hashes: np.ndarray,
    starts: np.ndarray,
    minimisers: np.ndarray,
) -> int:
    """Find each position at which the minimiser changes, and return how many there are.

    The least hash of a window comes from those of two shorter ones, which needs no branch.
    """
    changes, previous, window = 0, np.uint32(_NO_VERTEX), length - m + 1
    for first in range(0, len(codes) - length + 1, _TILE):
        tile = codes[first : first + _TILE + length - 1]
        _hash_mmers(tile, m, forward_only, hashes[0])
        least, reach, turn = hashes[0, m - 1 : len(tile)], 1, 1
        while reach < window:
            step = min(reach, window - reach)
            further, wider = least[step:], hashes[turn, : len(least) - step]
            for at in range(len(wider)):
                wider[at] = min(least[at], further[at])
            least, reach, turn = wider, reach + step, 1 - turn
        for at in range(len(least)):
            minimiser = least[at]
            starts[np.uint64(changes)], minimisers[np.uint64(changes)] = first + at, minimiser
            changes, previous = changes + (minimiser != previous), minimiser
    return changes


@kernel
def _hash_mmers(codes: np.ndarray, m: int, forward_only: bool, hashes: np.ndarray) -> None:
    """Hash the m-mer that ends at each position. One with a break gets the least hash of all."""
    mask, top = (1 << 2 * m) - 1, 2 * m - 2
    ignored = mask if forward_only else 0
    own = other = bases = 0
    for at in range(len(codes)):
        code = codes[at]
        bases = bases + 1 if code < NEW_RECORD else 0
        own, other = own << 2 | code & 3, other >> 2 | (~code & 3) << top
        # The first constant keeps the common AAAA... from being everybody's minimiser.
        hashed = (min(own & mask, other | ignored) ^ 0x5BD1E9) * 0x9E3779B1 | 1
        hashes[at] = hashed * (bases >= m)


@kernel
def _cut(
    codes: np.ndarray,
    letters: np.ndarray,
    changes: tuple[np.ndarray, np.ndarray],
    k: int,
    most: int,
    origin: int,
    tasks: int,
    rows: np.ndarray,
    to: np.ndarray,
) -> int:
    """Cut at each change of the minimiser, into rows of at most so many vertices. Count them."""
    (starts, minimisers), count = changes, 0
    for change in range(len(starts) - 1):  # A shard ends with a break.
        first, stop = starts[change], starts[change + 1]
        hashed = mix(minimisers[change])
        bucket = np.int64(hashed >> np.uint64(32)) & _BUCKETS - 1
        while first < stop and minimisers[change] != _NO_VERTEX:
            vertices = min(stop - first, most)
            head = origin + first << POSITION_SHIFT | bucket << _BUCKET_SHIFT | vertices
            head |= HAS_ARRIVAL * (codes[first - 1] < NEW_RECORD)
            head |= HAS_DEPARTURE * (codes[first + vertices + k - 2] < NEW_RECORD)
            rows[count, 0], to[count] = head, share_of(hashed, tasks)
            for word in range(1, rows.shape[1]):
                done = (word - 1) * WORD_LETTERS
                size = min(vertices + k - done, WORD_LETTERS)
                rows[count, word] = letters_at(letters, first - 1 + done, size) if size > 0 else 0
            first, count = first + vertices, count + 1
    return count


@kernel
def _merge(
    rows: np.ndarray,
    times: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    slots: np.ndarray,
    kept: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Copy the distinct rows of each group to ``kept``, update ``bounds``, and return the count.

    A slot holds a kept row's number plus one. Those of earlier groups count as free.
    """
    count, width, shape = 0, rows.shape[1], (1 << POSITION_SHIFT) - 1
    for group in range(len(bounds) - 1):
        first, stop, earlier, mask = bounds[group], bounds[group + 1], count, 3
        bounds[group] = count
        while mask < 3 * (stop - first):
            mask = 2 * mask + 1
        for at in range(first, stop):
            coming = order[min(at + _AHEAD, len(order) - 1)]
            prefetch(rows, coming * width)
            prefetch(rows, coming * width + width - 1)
            prefetch(times, coming)
            row, hashed = order[at], np.uint64(0)
            kept[count, 0], totals[count] = rows[row, 0], 0
            for word in range(1, width):
                kept[count, word] = rows[row, word]
                hashed = mix(hashed ^ np.uint64(rows[row, word]))
            slot = np.int64(hashed) & mask
            while slots[slot] > earlier:
                other = slots[slot] - 1
                difference = (kept[other, 0] ^ kept[count, 0]) & shape
                for word in range(1, width):
                    difference |= kept[other, word] ^ kept[count, word]
                if not difference:
                    break
                slot = slot + 1 & mask
            else:
                count += 1
                slots[slot] = count
            totals[slots[slot] - 1] += times[row]
    bounds[-1] = count
    return count
