"""Between NumPy and Arrow, by buffer. Arrow's own converters import pandas, which is slow."""

import numpy as np
import pyarrow as pa

_PIECE = 1 << 15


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
    for first in range(0, len(places), _PIECE):
        piece = slice(first, first + _PIECE)
        values.take(places[piece], out=result[piece], mode="clip")
    return result
