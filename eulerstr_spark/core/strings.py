"""Work on Arrow strings by their buffers, since pyarrow's own converters import pandas."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import view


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
