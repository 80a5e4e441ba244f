"""Convert cells to ids and numbers, and refuse any that would not be exact."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_int64, view
from eulerstr_spark.core.strings import (
    excerpt,
    first_true,
    is_empty,
    matching,
    offsets_of,
    text_scalar,
    to_mask,
)
from eulerstr_spark.readers.text.rows import Rows


def canonical_integers(strings: pa.Array) -> pa.Array | None:
    """Cast to int64, or return None if some value is not plain, as 007, +7 and -0 are not."""
    try:
        integers = strings.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    strings = strings.drop_null() if strings.null_count else strings
    offsets, codes = offsets_of(strings), view(strings.buffers()[2], np.uint8)
    unusual = np.flatnonzero(codes.take(offsets[:-1]) < ord("1"))
    if len(unusual) and not matching(strings.take(to_arrow(unusual)), "^(0$|-[1-9])").all():
        return None
    return integers


def first_misfit(values: pa.Array, kind: pa.DataType) -> int:
    """Find the first value that cannot be cast, by bisection. Return 0 if all can."""
    low, high = 0, len(values) + 1
    while high - low > 1:
        middle = (low + high) // 2
        try:
            values[low:middle].cast(kind)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low if low < len(values) else 0


def cast_column(rows: Rows, values: pa.Array, kind: pa.DataType, complaint: str) -> pa.Array:
    """Cast the values, or raise ``complaint`` with the first misfit in place of its ``{}``."""
    try:
        return values.cast(kind)
    except pa.ArrowInvalid:
        row = first_misfit(values, kind)
        raise rows.error(row, complaint.replace("{}", excerpt(values[row].as_py()), 1)) from None


def vertex_numbers(rows: Rows, values: pa.Array, lowest: int, highest: int | None) -> pa.Array:
    """Parse the ids of a format that numbers its vertices, and check their declared range."""
    numbers = to_int64(cast_column(rows, values, pa.int64(), "the vertex {} is not a whole number"))
    if highest is not None:
        row = first_true((numbers < lowest) | (numbers > highest))
        if row is not None:
            raise rows.error(row, f"vertex {numbers[row]} is not among the {highest:,} declared")
    return to_arrow(numbers)


def numbers(rows: Rows, values: pa.Array) -> pa.Array:
    """Parse the values as integers if all are, and otherwise as floats."""
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.int64())
    return cast_column(rows, values, pa.float64(), "the value {} is not a number")


def typed_or_text(text: pa.Array, *kinds: str) -> pa.Array:
    """Cast text to the first type that fits it, with null for a blank. Otherwise keep it."""
    trimmed = pc.ascii_trim_whitespace(text)
    for kind in kinds:
        with suppress(pa.ArrowInvalid):
            return pc.if_else(to_arrow(is_empty(trimmed)), text_scalar(None), trimmed).cast(kind)
    return text


def endpoint_ids(rows: Rows, name: str) -> pa.Array:
    """Return a column as integers or strings, and refuse it if any is missing."""
    ids = rows.columns.get(name, pa.nulls(len(rows)))
    if ids.null_count:
        row = int(to_mask(ids.is_null()).argmax())
        raise rows.error(row, f"the endpoint {name!r} is null or missing")
    if ids.type == pa.uint64() or (pa.types.is_decimal(ids.type) and ids.type.scale == 0):
        signed = cast_column(
            rows, ids, pa.int64(), "the id {} does not fit a signed 64-bit integer"
        )
        return ids if ids.type == pa.uint64() else signed
    if getattr(ids.type, "storage_type", ids.type) == pa.binary(16):
        return _uuid_text(getattr(ids, "storage", ids))
    if ids.type in (pa.binary(), pa.large_binary()):
        ids = cast_column(rows, ids, pa.string(), "the id {} is not UTF-8 text")
    if ids.type == pa.string():
        if (empty := first_true(is_empty(ids))) is not None:
            raise rows.error(empty, f"the endpoint {name!r} is empty")
    elif not pa.types.is_integer(ids.type):
        if len(ids) == 0:
            return pa.nulls(0, pa.int64())
        cause = f"the endpoint {name!r} has the type {ids.type}, and ids must be integers or text"
        row = first_misfit(ids, pa.int64()) if pa.types.is_floating(ids.type) else 0
        raise rows.error(row, f"{cause}: cast it, or choose columns with --src and --dst")
    return ids


def _uuid_text(ids: pa.Array) -> pa.Array:
    """Spell ids of sixteen bytes as UUIDs are usually written, with four hyphens."""
    data = view(ids.buffers()[1], np.uint8)[16 * ids.offset :][: 16 * len(ids)]
    digits = np.frombuffer(data.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    spelled = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1))
    offsets = np.arange(len(ids) + 1, dtype=np.int32) * 36
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(spelled.ravel())]
    return pa.Array.from_buffers(pa.string(), len(ids), buffers)


def plain_layout(values: pa.Array) -> pa.Array:
    """Undo what is only a choice of layout in memory."""
    if pa.types.is_dictionary(values.type):
        values = plain_layout(values.dictionary).take(values.indices)
    if values.type in (pa.large_string(), pa.string_view()):
        values = values.cast(pa.string())
    if values.type == pa.string():
        values.validate(full=True)  # Parquet's reader lets invalid UTF-8 through
    return values


def common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType | None:
    """Return a type that holds the values of both, if there is one."""
    if one == other or pa.types.is_null(other):
        return one
    if pa.types.is_integer(one) and pa.types.is_integer(other):
        return pa.int64()
    try:
        schemas = [pa.schema([("value", kind)]) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None if pa.types.is_nested(one) or pa.types.is_nested(other) else pa.string()
