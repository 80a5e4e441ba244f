"""Numbers and text between NumPy and Arrow, by buffer. Arrow's converters import pandas."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_CHUNK = 1 << 15


def to_arrow(values: np.ndarray) -> pa.Array:
    """View numbers, or pack booleans, as an Arrow array."""
    if values.dtype == np.bool_:
        kind, data = pa.bool_(), np.packbits(values, bitorder="little")
    else:
        kind, data = pa.from_numpy_dtype(values.dtype), np.ascontiguousarray(values)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])


def to_int64(values: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Return integers without nulls as a read-only array, which is a view if they are int64."""
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    if values.type != pa.int64():
        values = values.cast(pa.int64())
    return view(values.buffers()[1], np.int64)[values.offset : values.offset + len(values)]


def widened(values: pa.Array) -> pa.Array:
    """Give text 64-bit offsets, since a buffer or a partition may hold more than 2 GB of it."""
    wider = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}.get(values.type)
    return values if wider is None else values.cast(wider)


def view(buffer: pa.Buffer | None, dtype: type) -> np.ndarray:
    """View a buffer as an array. It is always read-only, so that a kernel is compiled only once."""
    data = b"" if buffer is None else buffer
    array: np.ndarray = np.frombuffer(data, dtype, len(data) // np.dtype(dtype).itemsize)
    array.flags.writeable = False
    return array


def grown(array: np.ndarray, size: int) -> np.ndarray:
    """Return ``array``, or a copy with room for ``size`` items. The new room holds zeros."""
    if size <= len(array):
        return array
    larger = np.zeros(max(size, 2 * len(array)), array.dtype)
    larger[: len(array)] = array
    return larger


def ramps(lengths: np.ndarray) -> np.ndarray:
    """Count from 0 up to each length in turn: ``[2, 3]`` gives ``[0, 1, 0, 1, 2]``."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def interleaved(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    both = np.empty(2 * len(even), np.result_type(even, odd))
    both[0::2], both[1::2] = even, odd
    return both


def gathered(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return ``values[places]``, without NumPy's copy of all the ``places`` as int64."""
    result = np.empty(len(places), values.dtype)
    for first in range(0, len(places), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        values.take(places[chunk], out=result[chunk], mode="clip")
    return result


def text_array(values: Sequence[str | None]) -> pa.Array:
    encoded = [b"" if value is None else value.encode(errors="replace") for value in values]
    present = np.packbits(np.array([value is not None for value in values], bool), None, "little")
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [pa.py_buffer(item) for item in (present, offsets, b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def text_scalar(value: str | None) -> pa.Scalar:
    return text_array([value])[0]


def split_lines(data: bytes) -> pa.Array:
    """View UTF-8 text that ends in a line feed as its lines, each with its line feed."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    offsets = np.concatenate([[0], ends], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(ends), buffers)


def offsets_of(strings: pa.Array) -> np.ndarray:
    """Return where each value starts in the array's data buffer, and where the last one ends."""
    return text_buffers(strings)[0]


def text_buffers(strings: pa.Array, width: type = np.int32) -> tuple[np.ndarray, np.ndarray]:
    """View an array's offsets, which are int64 in Arrow's large types, and its bytes."""
    _, offsets, data = strings.buffers()
    return view(offsets, width)[strings.offset :][: len(strings) + 1], view(data, np.uint8)


def joined(strings: pa.Array) -> pa.Buffer:
    """Return the values end to end, without a copy."""
    offsets = offsets_of(strings)
    return strings.buffers()[2].slice(offsets[0], offsets[-1] - offsets[0])


def is_empty(strings: pa.Array) -> np.ndarray:
    offsets = offsets_of(strings)
    return offsets[1:] == offsets[:-1]


def to_mask(flags: pa.Array) -> np.ndarray:
    """Return booleans as a writable NumPy array; null is false."""
    mask = np.zeros(len(flags), bool)
    if len(flags):
        bits = np.unpackbits(view(flags.buffers()[1], np.uint8), bitorder="little")
        mask |= bits[flags.offset : flags.offset + len(flags)].view(bool)
    return mask & to_mask(flags.is_valid()) if flags.null_count else mask


def matching(strings: pa.Array, pattern: str) -> np.ndarray:
    return to_mask(pc.match_substring_regex(strings, pattern))


def first_true(mask: np.ndarray) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def excerpt(value: object) -> str:
    """Quote a value for a message, cut to 60 characters."""
    shown = repr(value)
    return shown if len(shown) <= 60 else f"{shown[:56]} ..."


def literal_pattern(text: str) -> str:
    """Return a pattern for exactly this text, as Arrow's regular expressions take it."""
    return "".join(rf"\x{{{ord(character):x}}}" for character in text)
