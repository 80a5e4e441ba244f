"""Compare Arrow values of any type by keyed 64-bit digests.

Spark has fewer types than Arrow and returns the nearest, so a column is first cast to a plain type.
Among 10 million text ids, two get one digest in about 3 runs in a million. That shows as a wrong
count of vertices, and the next run has another key.
"""

import secrets

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from eulerstr_spark.core.arrays import text_buffers
from eulerstr_spark.core.jit import kernel, mix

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


def plain_type(kind: pa.DataType) -> pa.DataType:
    """Return the one layout to which a column is cast before it is compared."""
    if isinstance(kind, pa.BaseExtensionType):
        return plain_type(kind.storage_type)
    if types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if kind in (pa.string(), pa.string_view(), pa.null()):
        return pa.large_string()
    if kind in (pa.binary(), pa.binary_view()) or types.is_fixed_size_binary(kind):
        return pa.large_binary()
    if types.is_struct(kind):
        return pa.struct([(field.name, plain_type(field.type)) for field in kind])
    if types.is_nested(kind):  # a list of any layout, or a map, which is a list of pairs
        return pa.large_list(plain_type(kind.field(0).type))
    return kind


def can_stand_for(stored: pa.DataType, listed: pa.DataType) -> bool:
    """Tell whether a result may hold as ``stored`` what the input has as ``listed``."""
    if stored == listed:
        return True
    stored, listed = plain_type(stored), plain_type(listed)
    if types.is_nested(listed):
        return (stored.id, stored.num_fields) == (listed.id, listed.num_fields) and all(
            can_stand_for(stored.field(i).type, listed.field(i).type)
            for i in range(listed.num_fields)
        )
    if listed == pa.date32() and stored == pa.large_string():
        return True  # a stored result may hold a date partition as the folder spelled it
    if listed == pa.uint64() and types.is_decimal(stored):
        return stored.scale == 0
    if types.is_unsigned_integer(listed) or types.is_duration(listed):
        return stored == listed or types.is_signed_integer(stored)
    return stored == listed or any(
        family(stored) and family(listed)
        for family in (types.is_timestamp, types.is_date, types.is_time, types.is_decimal)
    )
