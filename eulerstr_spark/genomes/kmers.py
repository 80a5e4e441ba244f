"""Pack letters into words, and send all occurrences of a vertex to one bucket, in super-k-mers.

A *word* holds 32 letters at two bits each, with the first letter in the lowest bits.

A vertex's *minimiser* is the least hash of its m-mers, on either strand, for an m of up to 12.
Neighbours mostly share it. A *super-k-mer* is a row of neighbours that do, with the letter before
them and the letter after. It travels as a head word and then its letters. One that equals a recent
one only adds to its count, so no repeat floods a task. But all the vertices of one minimiser meet
in one task, which needs about 100 bytes for each.
"""

from typing import Any, TypeAlias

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
_TILE, _RECENT, _AHEAD = 1 << 12, 1 << 14, 8
_SHAPE = (1 << POSITION_SHIFT) - 1
ODD_FACTOR = -0x61C8864680B583EB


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
    (times, to), recent = np.empty((2, len(rows)), np.int32), np.full(_RECENT, -1)
    found, origin = (starts[:changes], minimisers[:changes]), task.number * stride
    count = _cut(codes, letters, found, (options.k, most, origin, tasks), recent, rows, times, to)
    rows, times, bounds = _sorted(rows, times[:count], to[:count], tasks)
    column = pa.Array.from_buffers(pa.binary(8 * width), count, [None, pa.py_buffer(rows)])
    task.send_sorted("super_kmers", bounds, row=column, times=times)
    task.keep("letters", word=letters)


def group_by_bucket(received: ShuffleInput) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort the super-k-mers that a task has received by bucket, as ``_sorted`` does."""
    column = received["row"]
    width = column.type.byte_width // 8
    rows = np.frombuffer(column.buffers()[1], np.int64, len(column) * width).reshape(-1, width)
    bucket = (rows[:, 0].astype(np.int32) >> _BUCKET_SHIFT) & _BUCKETS - 1
    return _sorted(rows, received["times"].astype(np.int32), bucket, _BUCKETS)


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


def _sorted(
    rows: np.ndarray, times: np.ndarray, group: np.ndarray, groups: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort stably. Returns the rows, with a spare one for ``letters_at``, times and bounds."""
    dealt = np.empty((len(group) + 1, rows.shape[1]), np.int64), np.empty(len(group), np.int64)
    rows.flags.writeable = False  # As Arrow's are, so that the kernel is compiled once.
    _deal(rows, times, group, *dealt, bounds := np.zeros(groups + 2, np.int64))
    return *dealt, bounds[:-1]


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
    rules: tuple[int, int, int, int],
    recent: np.ndarray,
    rows: np.ndarray,
    times: np.ndarray,
    to: np.ndarray,
) -> int:
    """Cut at each change of the minimiser, into rows of at most so many vertices. Count them.

    An entry of ``recent`` has a row's number, below the high half of its hash.
    """
    (starts, minimisers), (k, most, origin, tasks), count = changes, rules, 0
    for change in range(len(starts) - 1):  # A shard ends with a break.
        first, stop = starts[change], starts[change + 1]
        place = mix(minimisers[change])
        bucket = np.int64(place >> np.uint64(32)) & _BUCKETS - 1
        while first < stop and minimisers[change] != _NO_VERTEX:
            vertices, row = min(stop - first, most), np.uint64(count)
            head = origin + first << POSITION_SHIFT | bucket << _BUCKET_SHIFT | vertices
            head |= HAS_ARRIVAL * (codes[np.uint64(first - 1)] < NEW_RECORD)
            head |= HAS_DEPARTURE * (codes[np.uint64(first + vertices + k - 2)] < NEW_RECORD)
            rows[row, 0], times[row], to[row], hashed = head, 1, share_of(place, tasks), 0
            for word in range(1, rows.shape[1]):
                done = (word - 1) * WORD_LETTERS
                size = min(vertices + k - done, WORD_LETTERS)
                rows[row, word] = letters_at(letters, first - 1 + done, size) if size > 0 else 0
                hashed = (hashed ^ hashed >> 32 ^ rows[row, word]) * ODD_FACTOR
            slot, first = np.uint64(hashed >> 48 & _RECENT - 1), first + vertices
            other = recent[slot] ^ hashed & -1 << 32
            if np.uint64(other) < row and _are_equal(rows, other, count):
                times[other] += 1
            else:
                recent[slot], count = hashed & -1 << 32 | count, count + 1
    return count


@kernel
def _are_equal(rows: np.ndarray, one: int, other: int) -> bool:
    """Compare two super-k-mers, but for their positions."""
    difference = (rows[np.uint64(one), 0] ^ rows[np.uint64(other), 0]) & _SHAPE
    word = 1
    while word < rows.shape[1] and not difference:
        difference = rows[np.uint64(one), word] ^ rows[np.uint64(other), word]
        word += 1
    return not difference


@kernel
def _deal(
    rows: np.ndarray,
    times: np.ndarray,
    group: np.ndarray,
    dealt: np.ndarray,
    dealt_times: np.ndarray,
    bounds: np.ndarray,
) -> None:
    for one in group:
        bounds[np.uint64(one + 2)] += 1
    for one in range(2, len(bounds)):
        bounds[one] += bounds[one - 1]
    for row in range(len(group)):
        soon = bounds[np.uint64(group[np.uint64(min(row + _AHEAD, len(group) - 1))] + 1)]
        prefetch(dealt, (soon + 1) * rows.shape[1])
        prefetch(dealt_times, soon + 1)
        place = np.uint64(bounds[np.uint64(group[row] + 1)])
        bounds[np.uint64(group[row] + 1)] += 1
        dealt[place, 0], dealt[place, 1] = rows[row, 0], rows[row, 1]
        dealt_times[place] = times[row]
        for word in range(2, rows.shape[1]):
            dealt[place, word] = rows[row, word]


@kernel
def merge_equal(rows: np.ndarray, times: np.ndarray, bounds: np.ndarray, slots: np.ndarray) -> None:
    """Let the first of a bucket's equal super-k-mers stand for them all, and close the gaps.

    A slot holds a kept row's number plus one. Those of earlier buckets count as free.
    """
    count = 0
    for bucket in range(len(bounds) - 1):
        first, stop, earlier, mask = bounds[bucket], bounds[bucket + 1], count, 3
        bounds[bucket] = count
        while mask < 4 * (stop - first):
            mask = 2 * mask + 1
        for at in range(first, stop):
            row, kept, hashed = np.uint64(at), np.uint64(count), 0
            rows[kept, 0], times[kept] = rows[row, 0], times[row]
            for word in range(1, rows.shape[1]):
                rows[kept, word] = rows[row, word]
                hashed = (hashed ^ hashed >> 32 ^ rows[row, word]) * ODD_FACTOR
            slot = (hashed ^ hashed >> 32) * ODD_FACTOR >> 32 & mask
            while slots[np.uint64(slot)] > earlier:
                other = slots[np.uint64(slot)] - 1
                if _are_equal(rows, other, count):
                    times[np.uint64(other)] += times[kept]
                    break
                slot = slot + 1 & mask
            else:
                count += 1
                slots[np.uint64(slot)] = count
    bounds[-1] = count
