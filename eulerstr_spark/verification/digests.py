"""Keyed 64-bit digests of Arrow values of any type."""

import secrets

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.jit import kernel, mix
from eulerstr_spark.core.strings import text_buffers

# Drawn anew by each process, so that no fault can escape twice for the same reason.
KEY = np.uint64(secrets.randbits(64))
NULL = np.uint64(secrets.randbits(64))


def keys() -> tuple[int, int]:
    return int(KEY), int(NULL)


def use_keys(given: tuple[int, int]) -> None:
    """Take over the driver's keys in a task, so that their digests can be compared."""
    global KEY, NULL
    KEY, NULL = map(np.uint64, given)


def digest(values: pa.Array) -> np.ndarray:
    """Return one uint64 for each value, whose type must come from ``plain_type``.

    Equal values get equal digests. Unequal integers never do, and other unequal values
    only by a chance of about 2**-64.
    """
    digests = _of_present(values)
    if values.null_count:
        return np.where(values.is_null().to_numpy(zero_copy_only=False), NULL, digests)
    return digests


def combine(*columns: np.ndarray) -> np.ndarray:
    """Return one digest for each row of several columns, in which their order matters."""
    rows = np.full(len(columns[0]), KEY)
    for column in columns:
        _absorb(rows, column.view(np.uint64))
    return rows


def _of_present(values: pa.Array) -> np.ndarray:
    kind = values.type
    if pa.types.is_large_string(kind) or pa.types.is_large_binary(kind):
        bounds, data = text_buffers(values, np.int64)
        return _fold(data, bounds, KEY)
    if pa.types.is_large_list(kind):
        lengths = pc.list_value_length(values).fill_null(0).to_numpy()
        return _fold(digest(values.flatten()), np.append(0, np.cumsum(lengths)), KEY)
    if pa.types.is_struct(kind):
        return combine(np.zeros(len(values), np.uint64), *map(digest, values.flatten()))
    if pa.types.is_decimal(kind):
        return _of_present(values.cast(pa.large_string()))
    if pa.types.is_floating(kind):
        numbers = values.to_numpy(zero_copy_only=False).astype(np.float64)
        numbers[np.isnan(numbers)] = np.nan  # the JVM does not keep a NaN's other bits
        return numbers.view(np.uint64)
    if pa.types.is_boolean(kind):
        return _of_present(values.cast(pa.uint8()))
    width = kind.byte_width
    bits = np.frombuffer(
        values.buffers()[1] or b"", f"u{width}", len(values), width * values.offset
    )
    return bits.astype(np.uint64, copy=False)


@kernel
def _absorb(rows: np.ndarray, column: np.ndarray) -> None:
    """Mix a column into the rows' digests. Distinct values give one row distinct digests."""
    for i in range(len(rows)):
        rows[i] = mix(rows[i] ^ column[i])


@kernel
def _fold(items: np.ndarray, bounds: np.ndarray, key: np.uint64) -> np.ndarray:
    """Hash each range ``items[bounds[i]:bounds[i + 1]]`` by itself, under ``key``."""
    digests = np.empty(len(bounds) - 1, np.uint64)
    for i in range(len(digests)):
        state = mix(key ^ np.uint64(bounds[i + 1] - bounds[i]))
        for item in items[bounds[i] : bounds[i + 1]]:
            state = mix(state ^ np.uint64(item))
        digests[i] = state
    return digests
