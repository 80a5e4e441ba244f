"""Number the user's vertex ids 0, 1, 2, ... in order of first appearance."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import grown, interleaved, to_arrow, to_int64
from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.hashing import hash_texts, index_of
from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.core.refusals import NO_SUCH_LIMIT
from eulerstr_spark.core.strings import text_buffers

MOST_VERTICES = (1 << 31) - 2  # Numbers are int32, and one is kept for the hub.
_AHEAD = 16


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

    @property
    def text_bytes(self) -> int:
        return 8 * self.count + int(self._offsets[self.count]) if self._is_text else 0

    def encode(self, src: pa.Array, dst: pa.Array) -> np.ndarray:
        """Number the edges' *ends*: ``ends[2 * e]`` and ``ends[2 * e + 1]`` are edge e's
        vertices."""
        ends = np.empty(2 * len(src), np.int32)
        if self._is_text:
            texts = (text_buffers(src), text_buffers(dst))
            keys = interleaved(hash_texts(*texts[0]), hash_texts(*texts[1])).view(np.int64)
            most_bytes = sum(int(offsets[-1] - offsets[0]) for offsets, _ in texts)
            self._text = grown(self._text, self._offsets[self.count] + most_bytes)
            self._offsets = grown(self._offsets, self.count + len(ends) + 1)
        else:
            integers = (to_int64(src), to_int64(dst))
            self._key_bits |= int(np.bitwise_or(*map(np.bitwise_or.reduce, integers)))
            if self._key_bits >> 31 and self._keys.dtype != np.int64:
                self._keys = self._keys.astype(np.int64)

        done = 0
        while True:
            table = (self._slots, self._bits, self._keys, self.count)
            if self._is_text:
                known = (self._offsets, self._text)
                done, self.count = _number_texts(*table, keys, ends, done, texts, known)
            elif self._key_bits >> self._bits:
                done, self.count = _number_integers(*table, interleaved(*integers), ends, done)
            else:
                direct = (self._slots, self._keys, self.count)
                done, self.count = _number_small_integers(*direct, *integers, ends, done)
            if done == len(ends):
                return ends
            self._double()

    def decode(self, vertices: np.ndarray) -> pa.Array:
        """Return the user's ids. ``encode`` may run meanwhile, since it only appends."""
        if self._is_text:
            return self.all_texts().take(to_arrow(vertices)).cast(self.type)
        return to_arrow(self._keys.take(vertices)).cast(self.type)

    def find(self, user_id: int | str) -> int | None:
        """Return the number of the vertex with this id, or None. It scans all vertices."""
        return index_of(user_id, self.all_texts() if self._is_text else self._keys[: self.count])

    def all_texts(self) -> pa.Array:
        count = self.count  # Read it first: another thread may replace the arrays by longer ones.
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
        if end + 2 * _AHEAD < len(keys):
            prefetch(slots, _home(keys[end + 2 * _AHEAD], bits))
            prefetch(known, slots[_home(keys[end + _AHEAD], bits)] - 1)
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
def _number_texts(
    slots: np.ndarray,
    bits: int,
    known: np.ndarray,
    count: int,
    keys: np.ndarray,
    ends: np.ndarray,
    done: int,
    texts: tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    known_texts: tuple[np.ndarray, np.ndarray],
) -> tuple[int, int]:
    """Do as ``_number_integers`` for hashes of text. Only equal bytes make the same vertex."""
    known_offsets, known_data = known_texts
    (src_offsets, src_data), (dst_offsets, dst_data) = texts
    for end in range(done, len(keys)):
        if end + 3 * _AHEAD < len(keys):
            prefetch(slots, _home(keys[end + 3 * _AHEAD], bits))
            soon = slots[_home(keys[end + 2 * _AHEAD], bits)] - 1
            prefetch(known, soon)
            prefetch(known_offsets, soon)
            prefetch(known_data, known_offsets[max(slots[_home(keys[end + _AHEAD], bits)] - 1, 0)])
        key, row, is_dst = keys[end], end >> 1, end & 1
        first = dst_offsets[row] if is_dst else src_offsets[row]
        size = (dst_offsets[row + 1] if is_dst else src_offsets[row + 1]) - first
        slot = _home(key, bits)
        while slots[slot]:
            number = slots[slot] - 1
            at = known_offsets[number]
            if known[number] == key and known_offsets[number + 1] - at == size:
                differs = 0
                for byte in range(size):
                    given = dst_data[first + byte] if is_dst else src_data[first + byte]
                    differs |= known_data[at + byte] ^ given
                if not differs:
                    break
            slot = _next_slot(slot, key, bits)
        if not slots[slot]:
            if count == len(known):
                return end, count
            at = known_offsets[count]
            for byte in range(size):
                known_data[at + byte] = dst_data[first + byte] if is_dst else src_data[first + byte]
            known[count], known_offsets[count + 1] = key, at + size
            count += 1
            slots[slot] = count
        ends[end] = slots[slot] - 1
    return len(keys), count
