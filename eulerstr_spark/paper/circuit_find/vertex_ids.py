"""Number the user's vertex ids 0, 1, 2, ... in order of first appearance."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import grown, interleaved, text_buffers, to_arrow, to_int64
from eulerstr_spark.core.diagnosis import NO_SUCH_LIMIT
from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.hashing import hash_texts, index_of
from eulerstr_spark.core.jit import kernel, mix, prefetch

MOST_VERTICES = (1 << 31) - 2  # Numbers are int32, and one is kept for the hub.
_AHEAD = 16
_Texts: TypeAlias = tuple[np.ndarray, np.ndarray]  # offsets and bytes


class VertexIds:
    """An open-addressing hash table that is at most three quarters full.

    ``_slots`` holds a vertex's number plus one, and ``_keys[number]`` its id. Keys take 32 bits
    while they fit. For text the key is a hash, and the text is in ``_text``, laid out as by Arrow.
    """

    def __init__(self, id_type: pa.DataType) -> None:
        self.type = id_type
        self.count = 0
        self._is_text = not pa.types.is_integer(id_type)
        self._bits = 10
        self._slots = np.zeros(1 << self._bits, np.int32)
        self._keys = np.zeros(len(self._slots) // 4 * 3, np.int64 if self._is_text else np.int32)
        self._key_bits = 0  # all keys so far, ORed together
        self._offsets = np.zeros(1, np.int64)
        self._text = np.zeros(1, np.uint8)
        self._text_count = 0  # behind count only inside encode

    @property
    def text_bytes(self) -> int:
        count = self._text_count
        return 8 * count + int(self._offsets[count])

    def encode(self, src: pa.Array, dst: pa.Array) -> np.ndarray:
        """Number the edges' *ends*: ``ends[2 * e]`` and ``ends[2 * e + 1]`` are edge e's
        vertices."""
        if self._is_text:
            return self._encode_texts(text_buffers(src), text_buffers(dst))
        integers = (to_int64(src), to_int64(dst))
        self._key_bits |= int(np.bitwise_or(*map(np.bitwise_or.reduce, integers)))
        if self._key_bits >> 31 and self._keys.dtype != np.int64:
            self._keys = self._keys.astype(np.int64)
        return self._encode_keys(*integers)

    def _encode_keys(self, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
        ends, done = np.empty(2 * len(src), np.int32), 0
        while True:
            if self._is_text or self._key_bits >> self._bits:
                table = (self._slots, self._bits, self._keys, self.count)
                done, self.count = _number_integers(*table, interleaved(src, dst), ends, done)
            else:
                direct = (self._slots, self._keys, self.count)
                done, self.count = _number_small_integers(*direct, src, dst, ends, done)
            if done == len(ends):
                return ends
            self._double()

    def _encode_texts(self, src: _Texts, dst: _Texts) -> np.ndarray:
        """Number the texts by their hashes. One whose hash another text has tries the next key, and
        is numbered after the others, so that only equal bytes make the same vertex."""
        keys = (hash_texts(*src), hash_texts(*dst))
        most_bytes = sum(int(offsets[-1] - offsets[0]) for offsets, _ in (src, dst))
        self._text = grown(self._text, self._offsets[self.count] + most_bytes)
        while True:
            ends = self._encode_keys(*keys)
            self._offsets = grown(self._offsets, self.count + 1)
            known = (self._offsets, self._text)
            self._text_count = _append_new_texts(ends, (src, dst), *known, self._text_count)
            collisions = _bump_collisions(keys[0], ends[0::2], *src, *known)
            collisions += _bump_collisions(keys[1], ends[1::2], *dst, *known)
            if not collisions:
                return ends

    def seal(self) -> None:
        """Free the slots, which only ``encode`` needs."""
        del self._slots

    def decode(self, vertices: np.ndarray) -> pa.Array:
        """Return the user's ids. ``encode`` may run meanwhile, since it only appends."""
        if self._is_text:
            return self.all_texts().take(to_arrow(vertices)).cast(self.type)
        return to_arrow(self._keys.take(vertices)).cast(self.type)

    def find(self, user_id: int | str) -> int | None:
        """Return the number of the vertex with this id, or None. It scans all vertices."""
        return index_of(user_id, self.all_texts() if self._is_text else self._keys[: self.count])

    def all_texts(self) -> pa.Array:
        count = self._text_count  # Read it first: another thread may lengthen the arrays.
        buffers = [None, pa.py_buffer(self._offsets), pa.py_buffer(self._text)]
        return pa.Array.from_buffers(pa.large_string(), count, buffers)

    def _double(self) -> None:
        if self.count >= MOST_VERTICES:
            raise ResourceError(
                f"the graph has more than {MOST_VERTICES:,} vertices; {NO_SUCH_LIMIT}"
            )
        self._bits += 1
        self._slots = np.zeros(1 << self._bits, np.int32)
        self._keys = grown(self._keys, len(self._slots) // 4 * 3)[:MOST_VERTICES]
        _refill(self._slots, self._bits, self._keys, self.count)


@kernel
def _home(key: np.int64, bits: int) -> np.int64:
    """Return a key's first slot. Consecutive ids get consecutive slots, so they never collide."""
    return (key + np.int64(mix(key >> bits))) & ((1 << bits) - 1)


@kernel
def _next_slot(slot: np.int64, key: np.int64, bits: int) -> np.int64:
    """Return the next slot to probe. An odd stride visits all, and leaves a full block at once."""
    return (slot + (np.int64(mix(key)) | 1)) & ((1 << bits) - 1)


@kernel
def _refill(slots: np.ndarray, bits: int, known: np.ndarray, count: int) -> None:
    for number in range(count):
        if number + _AHEAD < count:
            prefetch(slots, _home(np.int64(known[number + _AHEAD]), bits))
        key = np.int64(known[number])
        slot = _home(key, bits)
        while slots[slot]:
            slot = _next_slot(slot, key, bits)
        slots[slot] = number + 1


@kernel
def _number_integers(
    slots: np.ndarray,
    bits: int,
    known: np.ndarray,
    count: int,
    keys: np.ndarray,
    ends: np.ndarray,
    done: int,
) -> tuple[int, int]:
    """Fill ``ends`` from ``done`` on, until the table is full. Returns the new done and count."""
    for end in range(done, len(keys)):
        if end + 2 * _AHEAD < len(keys):  # Many keys need a second probe, so fetch that too.
            later, soon = keys[end + 2 * _AHEAD], keys[end + _AHEAD]
            prefetch(slots, _home(later, bits))
            prefetch(slots, _next_slot(_home(later, bits), later, bits))
            prefetch(known, slots[_home(soon, bits)] - 1)
            prefetch(known, slots[_next_slot(_home(soon, bits), soon, bits)] - 1)
        key = keys[end]
        slot = _home(key, bits)
        while slots[slot] and known[slots[slot] - 1] != key:
            slot = _next_slot(slot, key, bits)
        if not slots[slot]:
            if count == len(known):
                return end, count
            known[count] = key
            count += 1
            slots[slot] = count
        ends[end] = slots[slot] - 1
    return len(keys), count


@kernel
def _number_small_integers(
    slots: np.ndarray,
    known: np.ndarray,
    count: int,
    src: np.ndarray,
    dst: np.ndarray,
    ends: np.ndarray,
    done: int,
) -> tuple[int, int]:
    """Do as ``_number_integers`` while all ids are below the table's size, and so are slots."""
    for end in range(done, len(ends)):
        row, soon = end >> 1, (end >> 1) + _AHEAD
        if soon < len(src):
            prefetch(slots, dst[soon] if end & 1 else src[soon])
        key = dst[row] if end & 1 else src[row]
        if not slots[key]:
            if count == len(known):
                return end, count
            known[count] = key
            count += 1
            slots[key] = count
        ends[end] = slots[key] - 1
    return len(ends), count


@kernel
def _append_new_texts(
    ends: np.ndarray,
    texts: tuple[_Texts, _Texts],
    known_offsets: np.ndarray,
    known_data: np.ndarray,
    count: int,
) -> int:
    """Keep the text of each vertex from ``count`` on, which ``ends`` first names in rising order.
    Returns the new count."""
    for end in range(len(ends)):
        if ends[end] == count:
            offsets, data = texts[end & 1]
            at = known_offsets[count]
            for byte in range(offsets[end >> 1], offsets[(end >> 1) + 1]):
                known_data[at] = data[byte]
                at += 1
            count += 1
            known_offsets[count] = at
    return count


@kernel
def _bump_collisions(
    keys: np.ndarray,
    numbers: np.ndarray,
    offsets: np.ndarray,
    data: np.ndarray,
    known_offsets: np.ndarray,
    known_data: np.ndarray,
) -> int:
    """Add one to the key of each text that is not the text of its vertex. Returns how many."""
    collisions, last = 0, len(keys) - 1
    for row in range(len(keys)):
        prefetch(known_offsets, numbers[min(row + 2 * _AHEAD, last)])
        prefetch(known_data, known_offsets[numbers[min(row + _AHEAD, last)]])
        first, at = offsets[row], known_offsets[numbers[row]]
        size = offsets[row + 1] - first
        differs = size != known_offsets[numbers[row] + 1] - at
        for byte in range(0 if differs else size):
            differs |= data[np.uint64(first + byte)] != known_data[np.uint64(at + byte)]
        keys[row] += differs
        collisions += differs
    return collisions
